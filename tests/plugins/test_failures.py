"""An infinitely bad value that strikes by chance loses neither the run nor its best genome."""

import math
import random

import numpy as np
import pytest
from deap import algorithms
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from noisyopt_pymoo import OCBACallback

CHANCE = 0.05


@pytest.mark.slow
@pytest.mark.parametrize("weight", [1.0, -1.0])
def test_deap(onemax, weight):
    for _ in range(4):
        problem = onemax(bits=20, weight=weight)
        problem.evaluate = lambda each, working=problem.evaluate: (
            (-weight * math.inf,) if random.random() < CHANCE else working(each)
        )
        population = problem.population(40)
        algorithms.eaSimple(population, problem.toolbox, 0.6, 0.3, 25, verbose=False)
        winner = problem.selector.cleanup(population, 300)
        assert winner.success
        assert sum(winner.best) >= 18
        assert abs(winner.fun - weight * sum(winner.best)) < 3.9 * winner.stderr
        assert 0 < winner.failure_rate < 3 * CHANCE
        assert "mean of the calls that succeed" in winner.message


class Flaky(Problem):
    def __init__(self, objectives, seed):
        super().__init__(n_var=2, n_obj=objectives, xl=-2, xu=2)
        self.rng = np.random.default_rng(seed)

    def truth(self, x):
        return np.column_stack([((x - centre) ** 2).sum(axis=1) for centre in range(self.n_obj)])

    def _evaluate(self, x, out, *args, **kwargs):
        failed = self.rng.random((len(x), 1)) < CHANCE
        out["F"] = np.where(failed, np.inf, self.rng.normal(self.truth(x), 0.1))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning:pymoo")
@pytest.mark.parametrize(("algorithm", "objectives"), [(GA, 1), (NSGA2, 2)])
@pytest.mark.parametrize("seed", range(4))
def test_pymoo(algorithm, objectives, seed):
    problem = Flaky(objectives, seed)
    result = minimize(problem, algorithm(20), ("n_eval", 800), seed=seed, callback=OCBACallback())
    assert result.data["ocba"].success
    assert abs(result.F - problem.truth(np.atleast_2d(result.X))).max() < 0.4
    assert problem.truth(np.atleast_2d(result.X)).sum(axis=1).min() < objectives - 0.7
