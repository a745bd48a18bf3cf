"""What a search keeps of its past, in bounded space."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.statistics import RunningStatistics

_ARCHIVE_NUMBERS = 2_000_000
_POOL_BYTES = 30_000_000
_POOL_ENTRY_BYTES = 250  # besides its row
_LEADERS = 6
_CAUTION = 2.0  # standard errors


@dataclass(frozen=True)
class Samples:
    """Single replications: each one's row, value and stream."""

    rows: Floats
    values: Floats
    streams: Ints


class Archive:
    """The latest replications, generation by generation."""

    def __init__(self) -> None:
        self.generations: deque[Samples] = deque()
        self._numbers = 0

    def add(self, samples: Samples) -> None:
        self.generations.append(samples)
        self._numbers += _footprint(samples)
        while self._numbers > _ARCHIVE_NUMBERS and len(self.generations) > 1:
            self._numbers -= _footprint(self.generations.popleft())


def _footprint(samples: Samples) -> int:
    return samples.rows.size + 2 * len(samples.values) + 64


class Pool:
    """The statistics of a discrete space's points, so that one which comes again builds on them."""

    def __init__(self, width: int) -> None:
        self._entries: dict[bytes, tuple[int, float, float]] = {}
        self._capacity = _POOL_BYTES // (_POOL_ENTRY_BYTES + 8 * width)

    def __len__(self) -> int:
        return len(self._entries)

    def recall(self, rows: Floats, statistics: RunningStatistics) -> None:
        for index, row in enumerate(rows):
            if entry := self._entries.get(row.tobytes()):
                statistics.counts[index], statistics.means[index], statistics.squares[index] = entry

    def keep(self, rows: Floats, statistics: RunningStatistics) -> None:
        columns = statistics.counts.tolist(), statistics.means.tolist(), statistics.squares.tolist()
        for row, entry in zip(rows, zip(*columns, strict=True), strict=True):
            self._entries.pop(key := row.tobytes(), None)  # so that the stalest comes first
            self._entries[key] = entry
        if len(self._entries) > self._capacity:
            self._entries = dict(list(self._entries.items())[-self._capacity // 2 :])


class Leaders:
    """The few points that have looked best, after allowing for luck. Best first."""

    def __init__(self, width: int) -> None:
        self.rows = np.empty((0, width))
        self.means = np.empty(0)
        self._scores = np.empty(0)

    def offer(self, rows: Floats, statistics: RunningStatistics, noise: float) -> None:
        """``noise`` is the variance of one replication. A point's newest statistics count."""
        scores = statistics.means + _CAUTION * np.sqrt(noise / np.maximum(statistics.counts, 1))
        stays = ~(self.rows[:, None] == rows).all(axis=2).any(axis=1)
        scores = np.concatenate([self._scores[stays], scores])
        best = scores.argsort(kind="stable")[:_LEADERS]
        best = best[scores[best] < np.inf]
        self.rows = np.concatenate([self.rows[stays], rows])[best]
        self.means = np.concatenate([self.means[stays], statistics.means])[best]
        self._scores = scores[best]
