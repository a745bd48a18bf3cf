"""An ``_evaluate`` that takes ``rng`` or ``seed``, and calls that would not be independent."""

import multiprocessing

import dill
import numpy as np
import pymoo
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.callback import CallbackCollection
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from noisyopt import plot
from noisyopt_pymoo import OCBACallback, OCBASurvival
from tests.plugins import workshop
from tests.plugins.pymoo_sphere import HANDLED
from tests.plugins.workshop import Shop, UnseededShop, VectorisedShop


class Recorded(Problem):
    """The stock is the first objective, and the shortage a second one or a constraint."""

    def __init__(self, **shape):
        super().__init__(n_var=3, xl=0, xu=2, **shape)
        self.batches = []

    def _evaluate(self, x, out, *args, seed, **kwargs):
        self.batches.append(list(zip(map(tuple, x), seed, strict=True)))
        demands = [np.random.default_rng(each).exponential(workshop.DEMANDS) for each in seed]
        stock, short = x.sum(axis=1), np.maximum(demands - x, 0).sum(axis=1)
        out["F"] = np.column_stack([stock, short]) if self.n_obj > 1 else stock + 4 * short
        if self.n_ieq_constr:
            out["G"] = short - 0.5

    @property
    def calls(self):
        return [call for batch in self.batches for call in batch]


def run(problem, algorithm=None, calls=120, seed=1, callback=None):
    hook = callback or OCBACallback()
    return minimize(problem, algorithm or GA(12), ("n_eval", calls), seed=seed, callback=hook)


def answer(result):
    return result.X.tolist(), result.F.round(9).tolist(), round(result.data["ocba"].stderr, 9)


@pytest.mark.parametrize("name", ["GA", "steady GA", "ES", "BRKGA", "DE", "PSO", "CMAES"])
def test_adding_the_parameter_is_the_only_change(name):
    result = run(problem := Recorded(), HANDLED[name](), 200)
    assert len(set(problem.calls)) == result.algorithm.evaluator.n_eval == 200
    assert len({seed for _, seed in problem.calls}) < 200 / 2
    assert abs(result.F[0] - workshop.expected_cost(result.X)) < 1.5 * np.ptp(
        result.data["ocba"].ci
    )


def test_the_seed_decides_the_run_however_it_is_evaluated_or_hooked():
    expected, hidden = answer(run(Shop())), OCBACallback()
    assert answer(run(VectorisedShop())) == answer(run(Recorded())) == expected
    assert answer(run(Shop(), callback=CallbackCollection(OCBACallback()))) == expected
    assert answer(run(Shop(), callback=lambda algorithm: hidden(algorithm))) == expected
    assert answer(run(Shop(), seed=2)) != expected


class Runner:
    """As pymoo's own runners, whose module has moved, it leaves its workers out of a pickle."""

    def __init__(self, run_all):
        self.run_all = run_all

    def __call__(self, function, points):
        return self.run_all(function, points)

    def __getstate__(self):
        return {}


def dask_runner(client):
    parallel = pytest.importorskip("pymoo.parallelization.dask")
    return parallel.DaskParallelization(client)


@pytest.mark.slow
def test_a_run_is_the_same_on_processes_and_on_dask(dask_client):
    expected = answer(run(Shop(), calls=60))
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert answer(run(Shop(elementwise_runner=Runner(pool.map)), calls=60)) == expected
    assert answer(run(Shop(elementwise_runner=dask_runner(dask_client)), calls=60)) == expected


@pytest.mark.slow
def test_dask_merges_no_calls(dask_client):
    problem, point = UnseededShop(elementwise_runner=dask_runner(dask_client)), np.zeros((1, 3))
    algorithm = GA(12, sampling=point.repeat(12, axis=0), eliminate_duplicates=False)
    algorithm.setup(problem, callback=OCBACallback())
    population = algorithm.evaluator.eval(problem, algorithm.ask())
    assert len(np.unique(population.get("F"))) == 12


@pytest.mark.skipif(pymoo.__version__ < "0.6.2", reason="it draws from the global generator there")
def test_a_checkpoint_resumes_to_the_same_answer():
    algorithm = GA(12)
    algorithm.setup(Shop(), termination=("n_eval", 150), seed=1, callback=OCBACallback())
    checkpoints = []
    for _ in range(3):
        checkpoints.append(dill.dumps(algorithm))
        algorithm.next()
    expected = answer(algorithm.run())
    for resumed in map(dill.loads, checkpoints):
        assert answer(resumed.run()) == expected
        assert resumed.callback.history == algorithm.callback.history


def test_crn_reaches_the_first_population():
    class Optional(Recorded):
        def _evaluate(self, x, out, *args, seed=None, **kwargs):
            super()._evaluate(x, out, seed=seed or [None] * len(x))

    for crn, fewest, most in [(None, 1, 1), (True, 2, 4), (False, 12, 12)]:
        run(problem := Optional(), calls=60, callback=OCBACallback(crn=crn))
        assert fewest <= len({seed for _, seed in problem.batches[0]}) <= most
    with pytest.raises(ValueError, match="`rng` or `seed`"):
        run(UnseededShop(), callback=OCBACallback(crn=True))


def test_the_survival_alone_gives_streams_in_full_batches():
    algorithm = GA(12, survival=OCBASurvival(extra=9, step=4))
    minimize(problem := Recorded(), algorithm, ("n_gen", 3), seed=1)
    assert len(set(problem.calls)) == 3 * 12 + 2 * 8
    assert {len(batch) % 4 for batch in problem.batches} == {0}


@pytest.mark.slow
def test_a_front_and_a_noisy_limit_share_streams_too():
    front = run(Recorded(n_obj=2), NSGA2(16), 400, callback=(callback := OCBACallback()))
    assert len(front.X) >= 6
    assert len(callback.history[-1]["fun"]) == 2
    assert plot.progress(callback).get_xlabel() == "Calls"
    limited = run(Recorded(n_ieq_constr=1), calls=600)
    assert limited.data["ocba"].success
    assert (workshop.DEMANDS * np.exp(-limited.X / workshop.DEMANDS)).sum() <= 0.5


@pytest.mark.slow
def test_noise_that_a_batch_shares_in_part_does_not_narrow_the_interval():
    class OneDay(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = x[:, 0] + rng.normal() + rng.normal(0, 0.2, len(x))

    runs, covered = 40, 0
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        result = run(OneDay(n_var=1, xl=0, xu=1), GA(6), 60, seed)
        low, high = result.data["ocba"].ci
        covered += low <= result.X[0] <= high
    assert covered / runs > 0.95 - 3.5 * (0.95 * 0.05 / runs) ** 0.5


def test_the_history_is_drawn_and_the_table_shows_x():
    result = run(Shop(), callback=(callback := OCBACallback()))
    history, winner = callback.history, result.data["ocba"]
    assert [entry["nit"] for entry in history] == list(range(1, len(history) + 1))
    assert history[-1]["nfev"] + winner.nfev == 120
    [line] = plot.progress(callback).lines
    assert line.get_ydata().tolist() == [entry["fun"] for entry in history]
    assert f"{result.X[0]:.6g}" in str(winner)
    assert winner.to_dict()["best"] == result.X.tolist()
