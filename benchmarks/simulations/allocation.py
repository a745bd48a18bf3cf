"""What OCBA-m adds over equal allocation inside a search."""

from __future__ import annotations

from functools import cache
from itertools import product

import numpy as np

import noisyopt
from benchmarks.harness import median_and_wins, print_table
from benchmarks.simulations import models
from benchmarks.simulations.problem import Floats, Problem
from benchmarks.simulations.runs import answer
from benchmarks.simulations.study import FIRST_SEED, FLOOR, Study

_MODELS = models.TUNED | models.UNTUNED
_SMALL = [name for name, problem in _MODELS.items() if len(problem.bounds) <= 3]
_SEEDS, _LEVELS, _THINNED = range(FIRST_SEED, FIRST_SEED + 12), 12, 4
_CASES = {
    "By default, 100 calls": ([*models.UNTUNED], 100),
    "Ten replications": ([*models.UNTUNED], 4_000),
    "Choices": (_SMALL, 2_000),
}


@cache
def _best_on_the_grid(name: str) -> float:
    problem = _MODELS[name]
    levels = np.array([*product(range(_LEVELS), repeat=len(problem.bounds))])
    return min(problem.mean(x, _THINNED) for x in problem.from_cube(levels / (_LEVELS - 1)))


def _among_choices(problem: Problem, **settings: object) -> Floats:
    """Each variable is one of a dozen levels, whose order the search is not told."""
    shares = np.linspace(0, 1, _LEVELS).tolist()
    bounds = {axis: noisyopt.Categorical(shares) for axis in range(len(problem.bounds))}
    optimizer = noisyopt.Optimizer(bounds=bounds, method="ce", **settings)
    while not optimizer.done:
        x = problem.from_cube(np.array([[*point.values()] for point in optimizer.ask()]))
        optimizer.tell(problem.costs(x, optimizer.seeds))
    return problem.from_cube(np.array([*optimizer.result().x.values()]))


def cost(case: str, allocation: str, name: str, seed: int) -> float:
    """Every other seed shares streams."""
    problem, budget = _MODELS[name], _CASES[case][1]
    settings = {"budget": budget, "allocation": allocation, "crn": bool(seed % 2), "rng": seed}
    if case == "Choices":
        return problem.mean(_among_choices(problem, **settings), _THINNED) - _best_on_the_grid(name)
    method = noisyopt.CrossEntropy(replications=10) if case == "Ten replications" else "auto"
    return problem.mean(answer(problem, method=method, **settings))


def report(study: Study) -> None:
    rows, rng = [], np.random.default_rng(0)
    for case, (names, _) in _CASES.items():
        best, random = np.transpose([study.scale(name) for name in names])[..., None]
        jobs = [(case, a, n, s) for a in ("ocba-m", "equal") for n in names for s in _SEEDS]
        costs = np.reshape(study.collect(cost, jobs), (2, len(names), -1))
        ocba, equal = ((costs - best * (case != "Choices")) / (random - best)).reshape(2, -1)
        picks = rng.integers(len(ocba), size=(2000, len(ocba)))
        low, high = np.quantile(
            ocba[picks].mean(axis=1) / equal[picks].mean(axis=1), [0.025, 0.975]
        )
        ratio = f"{ocba.mean() / equal.mean():.2f} ({low:.2f} to {high:.2f})"
        by_run = median_and_wins(np.maximum(ocba, FLOOR) / np.maximum(equal, FLOOR))
        rows.append([case, 100 * ocba.mean(), 100 * equal.mean(), ratio, *by_run])
    header = ["", "OCBA-m", "Equal", "Ratio of means", "Median", "Wins"]
    print_table("Mean regret, in % of a random point's", header, rows)
