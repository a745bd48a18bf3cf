"""One search for a tail: by single calls, or by batches that the user makes by hand."""

from __future__ import annotations

import numpy as np

import noisyopt
from benchmarks.simulations.problem import Floats
from benchmarks.tails.problems import LEVEL, PROBLEMS, calls, of_sample, true_value


def reached(problem: str, statistic: str, budget: int, batch: int, seed: int) -> float:
    """The true value of the answer. A ``batch`` of 1 leaves the statistic to noisyopt."""
    model = PROBLEMS[problem]

    def cost(x: Floats, rng: np.random.Generator) -> float:
        costs = calls(model, x, rng, batch)
        return float(costs[0]) if batch == 1 else of_sample(statistic, costs)

    settings = {"bounds": model.bounds, "budget": budget // batch, "rng": seed}
    if batch == 1:
        settings["objective"] = (noisyopt.CVaR if statistic == "cvar" else noisyopt.Quantile)(LEVEL)
    return true_value(problem, statistic, noisyopt.minimize(cost, **settings).x)
