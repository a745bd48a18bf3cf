"""A thousand variables, against separable CMA-ES. There are no bounds, which slow the peers."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import rosen

import noisyopt
from benchmarks.harness import geometric_mean, median_and_wins, print_table
from benchmarks.search.bbob import Problem, Vector
from benchmarks.search.noises import NOISES
from benchmarks.search.peers import SIGMA
from benchmarks.search.study import Study, logs

DIMENSION, BUDGET, _SEEDS = 1_000, 100_000, 2
_WEIGHTS = np.logspace(0, 4, DIMENSION)
_FUNCTIONS: dict[str, Callable[[Vector], float]] = {
    "sphere": lambda z: z @ z,
    "ellipsoid": lambda z: _WEIGHTS @ z**2,
    "Rosenbrock": lambda z: rosen(z + 1),
}
_CASES = [f"{f}, {noise}" for f in _FUNCTIONS for noise in ("additive", "moderate Gaussian")]


def _ours(problem: Problem, seed: int) -> Vector:
    return noisyopt.minimize(problem, np.zeros(DIMENSION), scale=SIGMA, budget=BUDGET, rng=seed).x


def _separable(problem: Problem, seed: int, population: int | None = None) -> Vector:
    import cma

    options = {"CMA_diagonal": True, "seed": seed, "verbose": -9}
    options |= {"popsize": population} if population else {}
    strategy = cma.CMAEvolutionStrategy(np.zeros(DIMENSION), SIGMA, options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while problem.remaining >= strategy.popsize:
            points = strategy.ask()
            strategy.tell(points, [problem(x) for x in points])
    return strategy.result.xfavorite


def _cmaes(problem: Problem, seed: int) -> Vector:
    from cmaes import SepCMA

    strategy = SepCMA(np.zeros(DIMENSION), SIGMA, seed=seed)
    while problem.remaining >= strategy.population_size:
        points = [strategy.ask() for _ in range(strategy.population_size)]
        strategy.tell([(x, problem(x)) for x in points])
    return strategy.mean


_SCHEMES: dict[str, Callable[[Problem, int], Vector]] = {
    "noisyopt": _ours,
    "cmaes, SepCMA": _cmaes,
    "pycma, diagonal": _separable,
    "pycma, diagonal, population 100": partial(_separable, population=100),
}


def regret(scheme: str, case: str, seed: int) -> float:
    name, noise = case.split(", ")
    rng = np.random.default_rng(seed)
    function, best = _FUNCTIONS[name], rng.uniform(-4, 4, DIMENSION)
    problem = Problem(
        lambda x: float(function(x - best)),
        lambda f: NOISES[noise](f, DIMENSION, rng),
        DIMENSION,
        BUDGET,
    )
    return problem.regret(_SCHEMES[scheme](problem, seed))


def report(study: Study) -> None:
    tables = [logs(study.table(regret, name, _CASES, study.seeds[:_SEEDS])) for name in _SCHEMES]
    by_case = np.mean(tables, axis=2).T
    rows = zip([*_CASES, "All"], np.exp([*by_case, by_case.mean(axis=0)]).tolist(), strict=True)
    print_table("Regret in 1,000 variables", ["", *_SCHEMES], ([name, *row] for name, row in rows))
    ratios = dict(zip(_SCHEMES, np.exp(tables[0] - np.array(tables)), strict=True))
    del ratios["noisyopt"]
    leads = ([peer, geometric_mean(each), *median_and_wins(each)] for peer, each in ratios.items())
    print_table("Ours over each peer's", ["Peer", "Ratio", "Median", "Wins"], leads)
