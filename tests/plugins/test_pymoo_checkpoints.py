"""Copying, storing and resuming a run that has the callback."""

import pickle
from pathlib import Path

import dill
import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.optimize import minimize

from noisyopt_pymoo import OCBACallback
from tests.plugins.pymoo_sphere import HANDLED, Sphere, run


@pytest.mark.parametrize("name", ["GA", "DE", "CMAES"])
def test_save_history_changes_nothing_and_copies_stay_small(name):
    def problem():
        sphere = Sphere()
        sphere.exclude_from_serialization = ["values", "batches"]
        return sphere

    result = run(problem(), HANDLED[name](), ("n_gen", 16), save_history=True)
    assert result.F[0] == run(problem(), HANDLED[name](), ("n_gen", 16)).F[0]
    assert len(result.history) == 16
    assert len(pickle.dumps(result.history[-1].ocba_resampler.elite)) < 50_000


@pytest.mark.parametrize("name", ["GA", "ES", "DE", "PSO"])
def test_a_checkpoint_resumes_to_the_same_answer(name):
    algorithm = HANDLED[name]()
    algorithm.setup(Sphere(), termination=("n_eval", 400), callback=OCBACallback(), seed=1)
    for _ in range(4):
        algorithm.next()
    checkpoint, state = dill.dumps(algorithm), np.random.get_state()  # noqa: NPY002
    expected = algorithm.run()
    np.random.set_state(state)  # noqa: NPY002
    resumed = dill.loads(checkpoint)
    result = minimize(resumed.problem, resumed, copy_algorithm=False)
    assert (result.F[0], result.algorithm.evaluator.n_eval) == (expected.F[0], 400)


def test_a_version_1_checkpoint_still_loads():
    saved = pickle.loads((Path(__file__).parent / "data" / "pymoo-v1.pickle").read_bytes())
    problem, survival = Sphere(), saved["survival"]
    survival.resampler.problem = problem
    population = Population.new(X=np.array(saved["X"]), F=np.array(saved["F"]))
    for individual, data in zip(population, saved["data"], strict=True):
        individual.data = data
    survival.do(problem, population, n_survive=3)
    assert sum(problem.batches) == 10
    for individual, values in zip(population, saved["values"], strict=True):
        expected = np.mean(values + problem.values.get(individual.X.tobytes(), []))
        assert individual.F[0] == pytest.approx(expected)
    assert run(problem, GA(pop_size=10), ("n_gen", 2), saved["callback"]).data["ocba"].nfev == 30
