"""Noisy BBOB problems, and the suites that are made of them."""

from __future__ import annotations

from collections.abc import Callable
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
    """A noisy function that counts its calls. Its noise is private, so no stream can cancel it."""

    def __init__(
        self,
        regret: Callable[[Vector], float],
        observe: Callable[[float], float],
        dimension: int,
        budget: int,
    ) -> None:
        self.regret, self._observe = regret, observe
        self.dimension, self.budget, self.calls = dimension, budget, 0

    def __call__(self, x: Vector) -> float:
        self.calls += 1
        return self._observe(self.regret(x))

    @property
    def remaining(self) -> int:
        return self.budget - self.calls


def instance(case: Case, seed: int) -> Problem:
    function = cocoex.BareProblem("bbob", case.function, case.dimension, seed)
    optimum, noise = function.best_value(), NOISES[case.noise]
    # As in COCO, the optimal value is added back, so that no method can count on its being 0.
    offset = optimum if case.noise in COCO_NOISES else 0.0
    rng = np.random.default_rng([seed, case.function, case.dimension])
    return Problem(
        lambda x: float(function(x) - optimum),
        lambda regret: offset + noise(regret, case.dimension, rng),
        case.dimension,
        case.budget,
    )


def _suite(
    sizes: list[tuple[int, int]], noises: tuple[str, ...], functions: tuple[int, ...] = FUNCTIONS
) -> list[Case]:
    return [
        Case(function, dimension, noise, budget)
        for (dimension, budget), noise, function in product(sizes, noises, functions)
    ]


_GAUSSIAN = ("additive", "multiplicative")
SUITES = {"10-D": _suite([(10, 20_000)], _GAUSSIAN), "5-D": _suite([(5, 5_000)], _GAUSSIAN)}

STANDARD_NOISES = (*COCO_NOISES, "additive")
DIMENSIONS, CALLS_A_VARIABLE = (3, 6, 10, 20), (200, 1_000)


def standard_suite(
    functions: tuple[int, ...],
    dimensions: tuple[int, ...] = DIMENSIONS,
    calls_a_variable: tuple[int, ...] = CALLS_A_VARIABLE,
) -> list[Case]:
    sizes = [(d, d * calls) for d, calls in product(dimensions, calls_a_variable)]
    return _suite(sizes, STANDARD_NOISES, functions)
