"""Noisy BBOB problems, and the suites that are made of them."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import cocoex
import numpy as np
from numpy.typing import NDArray

from benchmarks.search.noises import COCO_NOISES, NOISES

Vector = NDArray[np.float64]

FUNCTIONS = (1, 2, 6, 8, 14, 15, 17, 19)  # that the defaults are tuned on
UNTUNED_FUNCTIONS = tuple(sorted(set(range(1, 25)) - set(FUNCTIONS)))
LIMIT = 5.0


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
        # As in COCO, the optimal value is added back, so that no method can count on its being 0.
        self._offset = self._optimum if case.noise in COCO_NOISES else 0.0
        self._rng = np.random.default_rng([seed, case.function, case.dimension])

    def regret(self, x: Vector) -> float:
        return float(self._function(x) - self._optimum)

    def __call__(self, x: Vector) -> float:
        self.calls += 1
        return self._offset + self._noise(self.regret(x), self.dimension, self._rng)

    @property
    def remaining(self) -> int:
        return self.budget - self.calls


def _suite(
    sizes: list[tuple[int, int]], noises: tuple[str, ...], functions: tuple[int, ...] = FUNCTIONS
) -> list[Case]:
    return [
        Case(function, dimension, noise, budget)
        for (dimension, budget), noise, function in product(sizes, noises, functions)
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

STANDARD_NOISES = (*COCO_NOISES, "additive")
DIMENSIONS, CALLS_A_VARIABLE = (3, 6, 10, 20), (200, 1_000)


def standard_suite(functions: tuple[int, ...]) -> list[Case]:
    sizes = [(d, d * calls) for d, calls in product(DIMENSIONS, CALLS_A_VARIABLE)]
    return _suite(sizes, STANDARD_NOISES, functions)
