"""One run on a noisy bowl, through each entry point."""

from __future__ import annotations

import math
import random
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from deap import algorithms, base, tools
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem

import noisyopt
from noisyopt.core.arrays import Floats
from noisyopt_deap import BudgetSpent, OCBASelector
from noisyopt_pymoo import OCBACallback

LOW, HIGH, VARIABLES = -1.0, 2.0, 2

Noise = Callable[[float, np.random.Generator], float]

# Each gives one replication with this mean.
NOISES: dict[str, Noise] = {
    "normal": lambda mean, rng: mean + rng.normal(0, 0.3),
    "exponential": lambda mean, rng: mean * rng.exponential(),
    "log-normal": lambda mean, rng: mean * rng.lognormal() / math.exp(0.5),
    "Student (3)": lambda mean, rng: mean + 0.2 * rng.standard_t(3),
    "0/1": lambda mean, rng: float(rng.random() < mean),
}


class Cost(base.Fitness):
    weights = (-1.0,)


class Vector(list[Any]):
    def __init__(self, genes: Any) -> None:
        super().__init__(genes)
        self.fitness = Cost()


def bowl(x: Any) -> float:
    """From 0.3 at the origin toward 1."""
    return 1 - 0.7 / (1 + float(np.dot(x, x)))


def _alone(noise: Noise, budget: int, seed: int, **baseline: Any) -> tuple[Any, Any]:
    rng, bounds = np.random.default_rng([seed, 1]), [(LOW, HIGH)] * VARIABLES
    result = noisyopt.minimize(
        lambda x: noise(bowl(x), rng), bounds=bounds, budget=budget, rng=seed, **baseline
    )
    return result.x, result


def _on_streams(noise: Noise, budget: int, seed: int, **baseline: Any) -> tuple[Any, Any]:
    """Half of the calls take their noise from our stream, and the others from one of their own."""
    own, bounds = np.random.default_rng([seed, 1]), [(LOW, HIGH)] * VARIABLES

    def cost(x: Floats, rng: np.random.Generator) -> float:
        return noise(bowl(x), rng if rng.random() < 0.5 else own)

    result = noisyopt.minimize(cost, bounds=bounds, budget=budget, rng=seed, **baseline)
    return result.x, result


def _deap(noise: Noise, budget: int, seed: int, **baseline: Any) -> tuple[Any, Any]:
    random.seed(seed)
    rng, toolbox, size = np.random.default_rng([seed, 1]), base.Toolbox(), _population(budget)
    selector = OCBASelector(toolbox, budget=budget)
    toolbox.register("evaluate", lambda x: (noise(bowl(x), rng),))
    toolbox.register("mate", tools.cxBlend, alpha=0.5)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.3, indpb=0.7)
    toolbox.register("select", selector)
    population = [Vector(rng.uniform(LOW, HIGH, VARIABLES).tolist()) for _ in range(size)]
    with suppress(BudgetSpent):
        algorithms.eaMuPlusLambda(population, toolbox, size, size, 0.5, 0.5, budget, verbose=False)
    selection = selector.cleanup(population, **baseline)
    return selection.best, selection


def _pymoo(noise: Noise, budget: int, seed: int, **baseline: Any) -> tuple[Any, Any]:
    rng = np.random.default_rng([seed, 1])
    problem = FunctionalProblem(VARIABLES, lambda x: noise(bowl(x), rng), xl=LOW, xu=HIGH)
    algorithm, callback = GA(_population(budget)), OCBACallback(**baseline)
    result = minimize(problem, algorithm, ("n_eval", budget), seed=seed, callback=callback)
    return result.X, result.data["ocba"]


def _population(budget: int) -> int:
    return 20 if budget > 200 else 8


ENTRY_POINTS = {
    "minimize": _alone,
    "minimize, shared streams": _on_streams,
    "DEAP": _deap,
    "pymoo": _pymoo,
}


def run(entry_point: str, noise: str, budget: int, seed: int, **baseline: Any) -> tuple[float, Any]:
    """The true value of the answer, and the result."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        x, result = ENTRY_POINTS[entry_point](NOISES[noise], budget, seed, **baseline)
    return bowl(x), result
