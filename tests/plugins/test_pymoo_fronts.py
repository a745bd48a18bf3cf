"""The callback with several objectives."""

import pickle
from pathlib import Path

import dill
import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from noisyopt_pymoo import OCBACallback, OCBASurvival

RAYS = np.column_stack([np.linspace(0, 1, 16), np.linspace(1, 0, 16)])
HANDLED = {
    "NSGA2": lambda: NSGA2(16),
    "NSGA3": lambda: NSGA3(RAYS),
    "SMSEMOA": lambda: SMSEMOA(16),
    "SPEA2": lambda: SPEA2(16),
}


class Line(Problem):
    """The front is where x[1] is 0; or, with ``limit_noise``, where it is 0.3."""

    def __init__(self, deviations=0.1, limit_noise=None):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=int(limit_noise is not None), xl=0, xu=1)
        self.deviations, self.limit_noise = deviations, limit_noise
        self.rng, self.values, self.calls = np.random.default_rng(0), {}, 0

    @staticmethod
    def truth(x):
        return np.column_stack([x[:, 0] + x[:, 1], 1 - x[:, 0] + x[:, 1]])

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self.rng.normal(self.truth(x), self.deviations)
        if self.limit_noise is not None:
            out["G"] = self.rng.normal(0.3 - x[:, 1], self.limit_noise)
        self.calls += len(x)
        for point, values in zip(x, out["F"], strict=True):
            self.values.setdefault(point.tobytes(), []).append(values)


def run(problem, algorithm, termination=("n_eval", 600), **settings):
    return minimize(problem, algorithm, termination, callback=OCBACallback(**settings), seed=1)


def assert_honest(result):
    front = result.data["ocba"]
    assert np.array_equal(result.F, front.means)
    assert np.array_equal(result.opt.get("stderr"), front.stderrs)
    errors = (result.F - Line.truth(result.X)) / front.stderrs
    assert abs(errors.mean()) < 4 / errors.size**0.5


@pytest.mark.slow
@pytest.mark.filterwarnings("error:.*only the final clean-up")
@pytest.mark.parametrize("name", HANDLED)
def test_the_callback_alone_serves(name):
    problem = Line()
    result = run(problem, HANDLED[name]())
    assert_honest(result)
    assert len(result.X) >= 5
    assert np.median(result.X[:, 1]) < 0.1
    assert problem.calls == result.algorithm.evaluator.n_eval == 600
    assert 600 - len(problem.values) - result.data["ocba"].nfev > 10


@pytest.mark.parametrize("name", ["NSGA2", "NSGA3", "SMSEMOA"])
def test_f_holds_the_means_and_without_noise_the_search_is_unchanged(name):
    problem = Line()
    for individual in run(problem, HANDLED[name](), ("n_gen", 5), cleanup_budget=0).pop:
        assert np.allclose(individual.F, np.mean(problem.values[individual.X.tobytes()], axis=0))
    expected = minimize(Line(0.0), HANDLED[name](), ("n_gen", 6), seed=1)
    result = run(Line(0.0), HANDLED[name](), ("n_gen", 6))
    assert np.array_equal(result.pop.get("F"), expected.pop.get("F"))
    assert not result.data["ocba"].stderrs.any()


def test_another_algorithm_gets_the_clean_up_and_a_warning():
    with pytest.warns(UserWarning, match="only the final clean-up"):
        result = run(Line(), MOEAD(RAYS, n_neighbors=4), ("n_eval", 200))
    assert_honest(result)
    assert result.algorithm.evaluator.n_eval <= 200


@pytest.mark.slow
@pytest.mark.parametrize("limit_noise", [0.0, 0.1])
def test_the_front_keeps_its_constraint(limit_noise):
    result = run(Line(0.02, limit_noise), NSGA2(16), ("n_eval", 1000))
    assert_honest(result)
    assert len(result.X) >= 5
    assert (result.X[:, 1] < 0.3).sum() <= (limit_noise > 0)
    assert np.median(result.X[:, 1]) < 0.5
    assert result.data["ocba"].feasibilities.min() >= 0.95


def test_the_survival_works_alone():
    problem = Line()
    result = minimize(problem, NSGA2(16, survival=OCBASurvival(extra=9)), ("n_gen", 4), seed=1)
    assert problem.calls == result.algorithm.evaluator.n_eval > 4 * 16 + 3 * 9


def test_history_and_a_checkpoint_change_nothing():
    algorithm = NSGA3(RAYS)
    algorithm.setup(
        Line(), termination=("n_eval", 250), callback=OCBACallback(), seed=1, save_history=True
    )
    for _ in range(3):
        algorithm.next()
    resumed = dill.loads(dill.dumps(algorithm)).run()
    assert np.array_equal(resumed.F, run(Line(), NSGA3(RAYS), ("n_eval", 250)).F)


def test_a_version_1_checkpoint_still_loads():
    saved = pickle.loads((Path(__file__).parent / "data" / "pymoo-front-v1.pickle").read_bytes())
    problem, survival = Line(limit_noise=0.1), saved["survival"]
    survival.resampler.problem = problem
    population = Population.new(**{name: np.array(saved[name]) for name in "XFG"})
    for individual, data in zip(population, saved["data"], strict=True):
        individual.data = data
    survival.do(problem, population, n_survive=3)
    assert problem.calls == 10
    for individual, values in zip(population, saved["values"], strict=True):
        expected = np.mean(values + problem.values.get(individual.X.tobytes(), []), axis=0)
        assert np.allclose(individual.F, expected)


def test_kn_is_refused_at_the_first_generation():
    with pytest.raises(ValueError, match="one objective"):
        run(problem := Line(), NSGA2(16), cleanup="kn++", delta=0.1)
    assert problem.calls == 16
