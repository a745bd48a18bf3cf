"""The peers. Each starts at the centre and returns its recommendation, not its luckiest point."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from benchmarks.search.bbob import LIMIT, Problem, Vector

SIGMA = 2.0  # the step size that pycma's authors use on BBOB
_COLLAPSED = 1e-11  # pycma's own tolerance on the spread


def _pycma_strategy(problem: Problem, seed: int, population: int | None) -> Any:
    import cma

    options = {"bounds": [-LIMIT, LIMIT], "seed": seed, "verbose": -9, "popsize": population}
    if population is None:
        del options["popsize"]
    return cma.CMAEvolutionStrategy(np.zeros(problem.dimension), SIGMA, options)


def _run_until_it_stops(strategy: Any, problem: Problem, surrogate: bool = False) -> float:
    """Returns the level of its last ten generations."""
    from cma.fitness_models import SurrogatePopulation

    modelled, medians = SurrogatePopulation(problem), []
    while problem.remaining >= strategy.popsize and not strategy.stop():
        points = strategy.ask()
        values = modelled(points) if surrogate else [problem(x) for x in points]
        strategy.tell(points, values)
        if surrogate:  # as cma.fmin_lq_surr2 does
            strategy.inject([modelled.model.xopt])
        medians.append(np.median(values))
    return float(np.mean(medians[-10:]))


def pycma_alone(problem: Problem, seed: int, per_variable: int | None = None) -> Vector:
    """One run, with the default population or with so many candidates for each variable."""
    strategy = _pycma_strategy(problem, seed, per_variable and per_variable * problem.dimension)
    _run_until_it_stops(strategy, problem)
    return strategy.result.xfavorite


def pycma_restarts(problem: Problem, seed: int, surrogate: bool = False) -> Vector:
    """IPOP. Of all runs, the one whose last ten generations looked best gives its mean."""
    runs: list[tuple[float, Vector]] = []
    population = None
    while population is None or problem.remaining >= population:
        strategy = _pycma_strategy(problem, seed + 7919 * len(runs), population)
        runs.append((_run_until_it_stops(strategy, problem, surrogate), strategy.result.xfavorite))
        population = 2 * strategy.popsize
    return min(runs, key=lambda run: run[0])[1]


class _OutOfBudgetError(Exception):
    pass


def pycma_noise_handler(problem: Problem, seed: int, aggregate: Any = np.mean) -> Vector:
    """The loop of NoiseHandler's documentation, with up to 30 evaluations a point."""
    import cma

    def capped(x: Vector) -> float:
        if problem.remaining == 0:
            raise _OutOfBudgetError
        return problem(x)

    strategy = _pycma_strategy(problem, seed, None)
    handler = cma.NoiseHandler(problem.dimension, maxevals=[1, 1, 30], aggregate=aggregate)
    with suppress(_OutOfBudgetError):
        while strategy.stds.max() > _COLLAPSED:
            points, values = strategy.ask_and_eval(
                capped, evaluations=handler.evaluations, aggregation=aggregate
            )
            strategy.tell(points, values)
            strategy.sigma *= handler(points, values, capped, strategy.ask)
    return strategy.result.xfavorite


def cmaes_lr_adapt(problem: Problem, seed: int) -> Vector:
    from cmaes import CMA

    bounds = np.tile([-LIMIT, LIMIT], (problem.dimension, 1))
    strategy = CMA(np.zeros(problem.dimension), SIGMA, bounds=bounds, seed=seed, lr_adapt=True)
    while problem.remaining >= strategy.population_size:
        points = [strategy.ask() for _ in range(strategy.population_size)]
        strategy.tell([(x, problem(x)) for x in points])
    return np.clip(strategy.mean, -LIMIT, LIMIT)


def run_peer(name: str, problem: Problem, seed: int) -> Vector:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return PEERS[name](problem, seed)


PEERS: dict[str, Callable[[Problem, int], Vector]] = {
    "pycma": pycma_alone,
    "pycma, 8d": partial(pycma_alone, per_variable=8),
    "pycma, restarts": pycma_restarts,
    "pycma, NoiseHandler, median": partial(pycma_noise_handler, aggregate=np.median),
    "lq-CMA-ES": partial(pycma_restarts, surrogate=True),
    "cmaes, lr_adapt": cmaes_lr_adapt,
}
