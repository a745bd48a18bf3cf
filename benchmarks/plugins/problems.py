"""Cheap problems whose true regret is known. Each is minimised, and its optimum is 0."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

LEVELS = ("low", "medium", "high")
REACH = 5.12  # real variables lie within this of 0
MOST = 20  # integer variables lie between 0 and this


class Outcome(NamedTuple):
    regret: float


@dataclass(frozen=True)
class Problem:
    """``regret`` works along the last axis. ``floor`` stands in for any smaller regret."""

    regret: Callable[[Any], Any]
    size: int
    genes: str  # "bits", "reals", "integers" or "order"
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


def _ones_by_block(x: Any) -> Any:
    return np.reshape(x, (*x.shape[:-1], -1, 4)).sum(axis=-1)


def _royal_road(x: Any) -> Any:
    """A block of four bits counts only when all are set."""
    return (_ones_by_block(x) < 4).sum(axis=-1)


def _traps(x: Any) -> Any:
    """Short of all four, each bit of a block that is set makes it worse."""
    return ((_ones_by_block(x) + 1) % 5).sum(axis=-1)


_GRID = np.indices((4, 5)).reshape(2, -1).T
_DISTANCES = np.linalg.norm(_GRID[:, None] - _GRID, axis=-1)


def _tour(x: Any) -> Any:
    return _DISTANCES[x, np.roll(x, 1, axis=-1)].sum(axis=-1) - len(_GRID)


_LOTTERY = np.random.default_rng(1).normal(size=2**16)
_LOTTERY -= _LOTTERY.min()


def _unrelated(x: Any) -> Any:
    return _LOTTERY[x @ 2 ** np.arange(16)]


_DRAW = np.random.default_rng(2)
_MEMBERS, _TABLES = _DRAW.permutation(60).reshape(20, 3), _DRAW.normal(size=(20, 8))
_TABLES -= _TABLES.min(axis=1, keepdims=True)
_AXES = np.linalg.qr(_DRAW.normal(size=(8, 8)))[0] * np.logspace(-0.5, 0.5, 8)
_CENTRE, _DEMANDS = _DRAW.uniform(-2, 2, 8), _DRAW.integers(3, MOST - 2, 15)
_DURATIONS, _URGENCIES = _DRAW.uniform(0.2, 2, (2, 20))


def _tables(x: Any) -> Any:
    """Blocks of three scattered bits, each with a random table of costs."""
    return _TABLES[np.arange(20), x[..., _MEMBERS] @ (1, 2, 4)].sum(axis=-1)


def _valley(x: Any) -> Any:
    return (((x - _CENTRE) @ _AXES) ** 2).sum(axis=-1)


def _staffing(x: Any) -> Any:
    """Half of a shift's surplus carries over to the next. A shortage costs three times as much."""
    surplus = x - _DEMANDS
    surplus = surplus + np.maximum(np.roll(surplus, 1, axis=-1), 0) / 2
    return np.maximum(surplus, -3 * surplus).sum(axis=-1)


def _completion(x: Any) -> Any:
    return (_DURATIONS[x].cumsum(axis=-1) * _URGENCIES[x]).sum(axis=-1)


_LEAST_COMPLETION = _completion(np.argsort(_DURATIONS / _URGENCIES))  # Smith's rule

TUNED = {
    "onemax": Problem(lambda x: 100 - x.sum(axis=-1), 100, "bits", (0.5, 2.0, 6.0), 0.5),
    "knapsack": Problem(_knapsack, 50, "bits", (2.0, 10.0, 30.0), 0.5),
    "sphere": Problem(lambda x: (x**2).sum(axis=-1), 10, "reals", (0.05, 0.5, 5.0), 1e-3),
    "rastrigin": Problem(_rastrigin, 5, "reals", (0.3, 2.0, 10.0), 1e-3),
    "royal road": Problem(_royal_road, 64, "bits", (0.3, 1.0, 2.5), 0.5),
    "traps": Problem(_traps, 40, "bits", (0.5, 2.0, 5.0), 0.5),
    "tour": Problem(_tour, 20, "order", (0.5, 2.0, 6.0), 0.4),
    "unrelated": Problem(_unrelated, 16, "bits", (0.3, 1.0, 3.0), 0.1),
}
HELD_OUT = {
    "tables": Problem(_tables, 60, "bits", (0.5, 2.0, 6.0), 0.1),
    "valley": Problem(_valley, 8, "reals", (0.2, 2.0, 10.0), 1e-3),
    "staffing": Problem(_staffing, 15, "integers", (1.0, 5.0, 15.0), 0.5),
    "schedule": Problem(
        lambda x: _completion(x) - _LEAST_COMPLETION, 20, "order", (1.0, 5.0, 15.0), 0.1
    ),
}
PROBLEMS = TUNED | HELD_OUT

# Regression: the squared error on a mini-batch of rows, whose labels carry fresh noise.
BATCHES = (64, 16, 4)
ROWS = np.linspace(-1, 1, 256)
TARGETS = ROWS**4 + ROWS**3 + ROWS**2 + ROWS
LABEL_NOISE = 0.3
REGRESSION_FLOOR = 1e-3


def floor_of(name: str) -> float:
    return PROBLEMS[name].floor if name in PROBLEMS else REGRESSION_FLOOR
