"""One run of any scheme on any problem, and the values that its answer is held against."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from benchmarks.simulations import models, simopt
from benchmarks.simulations.peers import PEERS, Calls
from benchmarks.simulations.problem import Floats, Problem

TUNED: dict[str, Problem] = models.TUNED | simopt.TUNED
UNTUNED: dict[str, Problem] = models.UNTUNED | simopt.UNTUNED
PROBLEMS = TUNED | UNTUNED

_RANDOM_POINTS, _THINNED = 128, 16


def true_cost(scheme: str, name: str, streams: str, budget: int, seed: int) -> float:
    """A scheme that is no peer is whichever noisyopt this process imports."""
    problem, shared = PROBLEMS[name], streams == "shared"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if scheme in PEERS:
            x = problem.from_cube(PEERS[scheme](Calls(problem, budget, shared, seed)))
        else:
            x = answer(problem, budget=budget, crn=shared, rng=seed)
    return problem.mean(x)


def answer(problem: Problem, **settings: Any) -> Floats:
    """The search is that of ``minimize``, and a batch at a time is quicker to simulate."""
    import noisyopt

    optimizer = noisyopt.Optimizer(bounds=problem.bounds, **settings)
    while not optimizer.done:
        optimizer.tell(problem.costs(optimizer.ask(), optimizer.seeds))
    return optimizer.result().x


def reference_cost(kind: str, name: str) -> float:
    """That of a "random" point on average, or the "best" that a search without noise finds."""
    problem = PROBLEMS[name]
    points = problem.from_cube(qmc.Sobol(len(problem.bounds), seed=0).random(_RANDOM_POINTS))
    means = [problem.mean(x, _THINNED) for x in points]
    if kind == "random":
        return float(np.mean(means))
    best = points[np.argmin(means)]
    for thinned, method, calls in ((_THINNED, "Powell", 4000), (1, "Nelder-Mead", 1000)):
        best = optimize.minimize(
            problem.mean, best, (thinned,), method, bounds=problem.bounds, options={"maxfev": calls}
        ).x
    return problem.mean(best)
