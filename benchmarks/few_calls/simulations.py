"""Real simulations. Every answer is judged on the same replications, which no search has seen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from benchmarks.simulations.simopt import TUNED
from noisyopt import Integer, Real
from noisyopt.testbed.inventory import inventory_cost

Point = dict[str, Any]


@dataclass(frozen=True)
class Model:
    """``best`` has the least mean over the ``judging`` replications that a fine search found.

    Those cannot tell apart points that differ by less than ``floor``.
    """

    bounds: dict[str, Any]
    draw: Callable[[Point, np.random.Generator], float]
    best: tuple[float, ...]
    judging: int
    floor: float


def _inventory(x: Point, rng: np.random.Generator) -> float:
    return inventory_cost(x["s"], x["s"] + x["gap"], rng)


def _clinic(x: Point, rng: np.random.Generator) -> float:
    from examples.simpy_clinic.clinic import daily_cost

    return daily_cost(x, rng)


def _simopt(name: str, x: Point, rng: np.random.Generator) -> float:
    return TUNED[name].mean_of(np.array([*x.values()], float), [rng.integers(2**62)], 1)


MODELS = {
    "inventory": Model({"s": Real(0, 100), "gap": Real(0, 100)}, _inventory, (26, 36), 1000, 0.03),
    "clinic": Model(
        {"nurses": Integer(1, 8), "doctors": Integer(1, 12)}, _clinic, (3, 5), 1000, 10
    ),
    "SSCONT-1": Model(
        {"s": Real(0, 2000), "gap": Real(0, 2000)},
        partial(_simopt, "SSCONT-1"),
        (562.5, 163.3),
        600,
        0.5,
    ),
    "PARAMESTI-1": Model(
        {"a": Real(0.1, 10), "b": Real(0.1, 10)},
        partial(_simopt, "PARAMESTI-1"),
        (2.019, 5.083),
        2000,
        0.002,
    ),
}


@cache
def judged(name: str, values: tuple[float, ...]) -> float:
    model = MODELS[name]
    x = dict(zip(model.bounds, values, strict=True))
    draws = (model.draw(x, np.random.default_rng([1, i])) for i in range(model.judging))
    return sum(draws) / model.judging


def regret(name: str, x: Point) -> float:
    return judged(name, tuple(x.values())) - judged(name, MODELS[name].best)
