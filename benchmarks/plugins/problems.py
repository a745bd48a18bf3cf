"""Cheap problems whose true regret is known. Each is minimised, and its optimum is 0."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from noisyopt import Selection

LEVELS = ("low", "medium", "high")
REACH = 5.12  # real variables lie within this of 0


class Outcome(NamedTuple):
    """A run's true regret, how far its reported value flatters, and whether its interval holds."""

    regret: float
    flattery: float
    covered: float = float("nan")


@dataclass(frozen=True)
class Problem:
    """``regret`` works along the last axis. ``floor`` stands in for any smaller regret."""

    regret: Callable[[Any], Any]
    size: int
    binary: bool
    deviations: tuple[float, float, float]  # of the normal noise at each level
    floor: float


_WEIGHTS, _PROFITS = np.random.default_rng(0).integers(1, 21, (2, 50))
_CAPACITY = int(_WEIGHTS.sum()) // 2


def _best_profit() -> int:
    best = np.zeros(_CAPACITY + 1, int)
    for weight, profit in zip(_WEIGHTS, _PROFITS, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
    return int(best[-1])


_BEST_PROFIT = _best_profit()


def _knapsack(x: Any) -> Any:
    """Each unit of excess weight costs as much as any item is worth."""
    return _BEST_PROFIT - x @ _PROFITS + 20 * np.maximum(x @ _WEIGHTS - _CAPACITY, 0)


def _rastrigin(x: Any) -> Any:
    return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=-1)


PROBLEMS = {
    "onemax": Problem(lambda x: 100 - x.sum(axis=-1), 100, True, (0.5, 2.0, 6.0), 0.5),
    "knapsack": Problem(_knapsack, 50, True, (2.0, 10.0, 30.0), 0.5),
    "sphere": Problem(lambda x: (x**2).sum(axis=-1), 10, False, (0.05, 0.5, 5.0), 1e-3),
    "rastrigin": Problem(_rastrigin, 5, False, (0.3, 2.0, 10.0), 1e-3),
}

# Regression: the squared error on a mini-batch of rows, whose labels carry fresh noise.
BATCHES = (64, 16, 4)
ROWS = np.linspace(-1, 1, 256)
TARGETS = ROWS**4 + ROWS**3 + ROWS**2 + ROWS
LABEL_NOISE = 0.3
REGRESSION_FLOOR = 1e-3


def floor_of(name: str) -> float:
    return PROBLEMS[name].floor if name in PROBLEMS else REGRESSION_FLOOR


def judge(regret: float, winner: Selection) -> Outcome:
    assert winner.fun is not None
    assert winner.ci is not None
    return Outcome(regret, regret - winner.fun, float(winner.ci[0] <= regret <= winner.ci[1]))
