"""A fixed set of points, and the bridge from a procedure's stages to the sampler's batches."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from noisyopt.core.arrays import Floats, Ints, owners_of
from noisyopt.core.statistics import RunningStatistics
from noisyopt.sampling.batch import Algorithm, Batch
from noisyopt.selection.stages import Stages

T = TypeVar("T")

Points = Callable[[Ints], Any]  # from candidates' numbers to what the objective is given


class Candidates:
    """Replication j of candidate i runs on stream j·k + i, or on stream j if all share it."""

    def __init__(self, points: Points, k: int, first_stream: int = 0, crn: bool = False) -> None:
        self.statistics = RunningStatistics(k)
        self.asked: Ints = np.zeros(k, np.int64)
        self._points = points
        self._first_stream = first_stream
        self._crn = crn

    def run(self, stages: Stages[T]) -> Algorithm[T]:
        try:
            extra = next(stages)
            while True:
                extra = stages.send((yield from self.replicate(extra)))
        except StopIteration as finished:
            outcome: T = finished.value
            return outcome

    def replicate(self, extra: Ints) -> Algorithm[Floats]:
        owners = owners_of(extra)
        replications = np.arange(len(owners)) + (self.asked + extra - extra.cumsum())[owners]
        self.asked += extra
        batch = Batch(self._points(owners), self._streams(owners, replications), owners)
        try:
            yield batch
        finally:  # a batch that is cut short still counts
            self._record(batch)
        return batch.values

    def _streams(self, owners: Ints, replications: Ints) -> Ints:
        if self._crn:
            return self._first_stream + replications
        return self._first_stream + replications * len(self.asked) + owners

    def _record(self, batch: Batch) -> None:
        self.statistics.add(batch.owners, batch.values)


class BatchMeans(Candidates):
    """Each value that a procedure sees is the mean of ``size`` consecutive replications."""

    def __init__(self, points: Points, k: int, size: int, crn: bool = False) -> None:
        super().__init__(points, k, crn=crn)
        self._size = size

    def replicate(self, extra: Ints) -> Algorithm[Floats]:
        return self._means((yield from super().replicate(extra * self._size)))

    def _record(self, batch: Batch) -> None:
        self.statistics.add(batch.owners[:: self._size], self._means(batch.values))

    def _means(self, values: Floats) -> Floats:
        """A batch with a missing value has no mean, unless it shows its design to be infeasible."""
        batches = values.reshape(-1, self._size)
        return np.where((batches == np.inf).any(axis=1), np.inf, batches.mean(axis=1))
