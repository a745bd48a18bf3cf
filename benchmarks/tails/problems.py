"""Eight small simulations, each judged by the tail of its cost and not by the mean."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import optimize

from benchmarks.simulations import models
from benchmarks.simulations.problem import Floats, Model

LEVEL = 0.95
STATISTICS = "quantile", "cvar"


def _orders(x: Floats, s: Floats) -> Floats:
    """Five orders, each with a price for what is left over and for what is lacking."""
    return np.maximum(x - s, 0) @ [1, 2, 1.5, 0.5, 1] + np.maximum(s - x, 0) @ [4, 5, 6, 3, 2]


_ALL = models.TUNED | models.UNTUNED
TUNED = {name: _ALL[name] for name in ("tandem queue", "appointments", "project")}
TUNED["orders"] = replace(_ALL["worst days"], bounds=[(0, 400)] * 5, cost=_orders)
UNTUNED = {n: _ALL[n] for n in ("reorder point", "seat limits", "flexible plant", "staffing")}
PROBLEMS = TUNED | UNTUNED


def of_sample(statistic: str, costs: Floats) -> float:
    if statistic == "quantile":
        return float(np.quantile(costs, LEVEL))
    worst = round((1 - LEVEL) * len(costs))
    return float(np.partition(costs, -worst)[-worst:].mean())


def calls(model: Model, x: Floats, rng: np.random.Generator, count: int = 1) -> Floats:
    return model.cost(x[None], model.scenario(rng.random((count, model.draws))))


def true_value(problem: str, statistic: str, x: Floats) -> float:
    return of_sample(statistic, PROBLEMS[problem].judged(x))


def best_value(problem: str, statistic: str) -> float:
    """By Nelder-Mead on the judging scenarios. The quantile's search starts at the CVaR's end."""
    x, bounds = np.mean(PROBLEMS[problem].bounds, axis=1), PROBLEMS[problem].bounds
    for each in ("cvar", statistic, statistic):
        found = optimize.minimize(
            lambda x, each=each: true_value(problem, each, x),
            x,
            method="Nelder-Mead",
            bounds=bounds,
            options={"adaptive": len(x) > 2, "maxfev": 150 * len(x), "xatol": 1e-2, "fatol": 1e-3},
        )
        x = found.x
    return float(found.fun)
