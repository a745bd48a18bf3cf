"""Noisy BBOB problems, and the suites that are made of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import cocoex
import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

FUNCTIONS = (1, 2, 6, 8, 14, 15, 17, 19)
LIMIT = 5.0

NOISES: dict[str, Callable[[float, np.random.Generator], float]] = {
    "additive": lambda f, rng: f + rng.standard_normal(),
    "multiplicative": lambda f, rng: f * (1 + rng.standard_normal()) + 0.01 * rng.standard_normal(),
    "student-2": lambda f, rng: f + rng.standard_t(2),
    "none": lambda f, rng: f,
}


@dataclass(frozen=True)
class Case:
    function: int
    dimension: int
    noise: str
    budget: int

    def __str__(self) -> str:
        return f"f{self.function} {self.dimension}-D {self.noise} {self.budget}"


class Problem:
    """One instance of a case. Its noise is private, so common random numbers cannot cancel it."""

    def __init__(self, case: Case, seed: int) -> None:
        self.dimension = case.dimension
        self.budget = case.budget
        self.calls = 0
        self._function = cocoex.BareProblem("bbob", case.function, case.dimension, seed)
        self._optimum = self._function.best_value()
        self._noise = NOISES[case.noise]
        self._rng = np.random.default_rng([seed, case.function, case.dimension])

    def regret(self, x: Vector) -> float:
        return float(self._function(x) - self._optimum)

    def __call__(self, x: Vector) -> float:
        self.calls += 1
        return self._noise(self.regret(x), self._rng)

    @property
    def remaining(self) -> int:
        return self.budget - self.calls


def _suite(sizes: list[tuple[int, int]], noises: tuple[str, ...]) -> list[Case]:
    return [
        Case(function, dimension, noise, budget)
        for (dimension, budget), noise, function in product(sizes, noises, FUNCTIONS)
    ]


_GAUSSIAN = ("additive", "multiplicative")
SUITES = {
    "10-D": _suite([(10, 20_000)], _GAUSSIAN),
    "2-D": _suite([(2, 200), (2, 2_000)], _GAUSSIAN),
    "5-D": _suite([(5, 500), (5, 5_000)], _GAUSSIAN),
    "40-D": _suite([(40, 20_000)], _GAUSSIAN),
    "heavy-tailed": _suite([(10, 10_000)], ("student-2",)),
}
ABLATION_SUITE = [Case(f, 5, _GAUSSIAN[i % 2], 2_000) for i, f in enumerate(FUNCTIONS)]
