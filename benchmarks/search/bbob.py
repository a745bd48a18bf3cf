"""Noisy BBOB problems, and the suite that is made of them."""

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

_DIMENSIONS, _CALLS_A_VARIABLE = (3, 6, 10, 20), (200, 1_000)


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


def standard_suite(functions: tuple[int, ...]) -> list[Case]:
    sizes = product(_DIMENSIONS, _CALLS_A_VARIABLE)
    return [
        Case(function, d, noise, d * calls)
        for (d, calls), noise, function in product(sizes, (*COCO_NOISES, "additive"), functions)
    ]
