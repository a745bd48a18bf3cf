"""The callback with exact and noisy constraints."""

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA

from tests.plugins.pymoo_sphere import HANDLED, Sphere, assert_honest, run


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:No design is feasible")
@pytest.mark.parametrize("name", ["GA", "SRES", "BRKGA", "DE", "PSO"])
def test_a_noisy_constraint_is_kept_and_reported(name):
    problem = Sphere(0.1, limit_noise=0.2)
    result = run(problem, HANDLED[name](), ("n_eval", 1200))
    winner = result.data["ocba"]
    (limit,) = winner.constraints
    assert_honest(result, result.X @ result.X)
    assert 0.5 <= result.X[0] < 1.1
    assert (result.G[0], result.CV[0]) == (limit["mean"], 0)
    assert abs(limit["mean"] - (0.5 - result.X[0])) < 4.5 * limit["stderr"]
    assert winner.success == (winner.p_feasible >= 0.95)
    assert sum(problem.batches) == 1200


@pytest.mark.slow
def test_noise_in_g_alone_draws_replications():
    problem = Sphere(0.0, limit_noise=0.3)
    result = run(problem, GA(pop_size=20), ("n_eval", 1200))
    assert 1200 - len(problem.values) - result.data["ocba"].nfev > 50  # watching takes 15
    assert result.X[0] >= 0.5
    assert result.data["ocba"].stderr == 0


def test_a_limit_that_only_luck_keeps_is_not_called_feasible():
    problem = Sphere(limit_noise=0.5)
    problem.xu[0] = 0.3
    with pytest.warns(UserWarning, match="No design is feasible at confidence 0.95"):
        result = run(problem, GA(pop_size=20))
    assert not result.data["ocba"].success
    assert result.X is None


def test_exact_violators_are_never_evaluated_again_and_may_lack_a_value():
    class Partial(Sphere):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)
            out["F"][x[:, 0] < 0] = np.nan

    problem = Partial(limit_noise=0.0)
    assert run(problem, GA(pop_size=20), ("n_eval", 300)).data["ocba"].p_feasible == 1
    repeated = [np.frombuffer(x)[0] for x, values in problem.values.items() if len(values) > 1]
    assert min(repeated) >= 0.5


@pytest.mark.parametrize("noise", [0.0, 1e-6])
def test_equalities_must_be_exact(noise):
    class Stepped(Sphere):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)
            out["H"] = self.rng.normal(x[:, 0] < 1, noise)

    problem = Stepped()
    problem.n_eq_constr = 1
    if noise:
        with pytest.raises(NotImplementedError, match="make H exact"):
            run(problem, GA(pop_size=20))
    else:
        assert 1 <= run(problem, GA(pop_size=20), ("n_eval", 300)).X[0] < 1.5


def test_nothing_feasible_is_reported_as_in_pymoo():
    problem = Sphere(limit_noise=0.0)
    problem.xu[0] = 0.0
    assert run(problem, GA(pop_size=10), ("n_gen", 3)).X is None
