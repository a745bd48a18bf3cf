"""What the benchmark needs of a simulation."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

Floats = NDArray[np.float64]

_JUDGING = 2**16  # scenarios


@dataclass(frozen=True)
class Problem(ABC):
    """Smaller is better. Every method searches the box, and starts from its centre."""

    bounds: Sequence[tuple[float, float]]

    @abstractmethod
    def costs(self, x: Floats, seeds: Sequence[int]) -> Floats:
        """One call for each row."""

    @abstractmethod
    def mean(self, x: Floats, thinned: int = 1) -> float:
        """On the scenarios that judge every answer, or on one in so many of them."""

    def from_cube(self, shares: Floats) -> Floats:
        low, high = np.transpose(self.bounds)
        return low + (high - low) * np.clip(shares, 0, 1)


@dataclass(frozen=True)
class Model(Problem):
    """``scenario`` turns rows of so many uniform ``draws`` into what ``cost`` meets."""

    draws: int
    scenario: Callable[[Floats], Floats]
    cost: Callable[[Floats, Floats], Floats]

    def costs(self, x: Floats, seeds: Sequence[int]) -> Floats:
        different, which = np.unique(np.array(seeds, np.uint64), return_inverse=True)
        uniforms = [np.random.default_rng(seed).random(self.draws) for seed in different.tolist()]
        return self.cost(x, self.scenario(np.array(uniforms))[which])

    def mean(self, x: Floats, thinned: int = 1) -> float:
        return float(self.cost(x[None], self._judging[: _JUDGING // thinned]).mean())

    def judged(self, x: Floats) -> Floats:
        """The cost in each of the scenarios that judge every answer."""
        return self.cost(x[None], self._judging)

    @cached_property
    def _judging(self) -> Floats:
        uniforms = qmc.Sobol(self.draws, seed=0).random(_JUDGING).clip(1e-12)
        return np.asfortranarray(self.scenario(uniforms))
