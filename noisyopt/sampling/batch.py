"""What passes between an algorithm and whoever runs its replications."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from noisyopt.core.arrays import Floats, Ints

T = TypeVar("T")


@dataclass
class Batch:
    """Replications that may run in any order: one at each point, on the stream beside it.

    ``values`` is filled in as they finish, so that a batch which is cut short loses nothing. They
    are signed so that smaller is better; ``inf`` marks an infeasible point, and NaN no value.
    ``owners`` numbers the candidates: replications of one candidate have the same number.
    """

    points: Any  # a sequence, or an array with a row for each point
    streams: Ints
    owners: Ints
    values: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.values = np.full(len(self.streams), np.nan)

    def __len__(self) -> int:
        return len(self.streams)


# An algorithm yields batches, finds their values filled in when it resumes, and returns its answer.
Algorithm = Generator[Batch, None, T]


@dataclass
class Budget:
    """A run's account of calls and streams. Algorithms read it; the sampler charges it."""

    limit: int
    spent: int = 0
    streams_used: int = 0

    @property
    def remaining(self) -> int:
        return self.limit - self.spent

    def reserve_streams(self, count: int) -> int:
        """The first of ``count`` consecutive streams that nothing has used yet."""
        self.streams_used += count
        return self.streams_used - count
