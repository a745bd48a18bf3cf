"""The samples of recent genomes, by key."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from noisyopt.core.statistics import RunningStatistics

_POPULATIONS = 4  # how many of the largest population the memory holds


class Samples(NamedTuple):
    """One genome's values: how many, their mean and squared deviations, and the first's date."""

    size: int
    mean: float
    squares: float
    since: int

    def plus(self, value: float) -> Samples:
        """Welford's update. An infinite value marks the genome infeasible for good."""
        size, deviation = self.size + 1, value - self.mean
        if not math.isfinite(deviation):
            return Samples(size, value if math.isinf(value) else self.mean, 0.0, self.since)
        mean = self.mean + deviation / size
        return Samples(size, mean, self.squares + deviation * (value - mean), self.since)


class Memory:
    """Samples in order of their last use. Those from before ``horizon`` are out of date."""

    def __init__(self) -> None:
        self.records: dict[Hashable, Samples] = {}
        self.generation = 0
        self.horizon = 0
        self._capacity = 0

    def is_current(self, key: Hashable) -> bool:
        return key in self.records and self.records[key].since >= self.horizon

    def add(self, key: Hashable, value: float) -> None:
        known = self.records.pop(key, None)
        if known is None or known.since < self.horizon:
            self.records[key] = Samples(1, value, 0.0, self.generation)
        else:
            self.records[key] = known.plus(value)

    def keep(self, keys: Sequence[Hashable]) -> None:
        """Mark these as in use, and drop the longest unused beyond a few populations."""
        records = self.records
        for key in keys:
            if key in records:
                records[key] = records.pop(key)
        self._capacity = max(self._capacity, _POPULATIONS * len(keys))
        for key in list(records)[: max(len(records) - self._capacity, 0)]:
            del records[key]

    def statistics(self, keys: Iterable[Hashable], sign: float) -> RunningStatistics:
        """These genomes' samples, with means signed so that smaller is better."""
        sizes, means, squares, _ = zip(*(self.records[key] for key in keys), strict=True)
        statistics = RunningStatistics(len(sizes))
        statistics.counts[:], statistics.means[:], statistics.squares[:] = sizes, means, squares
        statistics.means *= sign
        return statistics

    def state(self) -> dict[str, Any]:
        """Means and squares are lists, with an entry for each output of the objective."""
        return {
            "generation": self.generation,
            "horizon": self.horizon,
            "capacity": self._capacity,
            "records": [
                (key, size, [mean], [squares], since)
                for key, (size, mean, squares, since) in self.records.items()
            ],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.generation, self.horizon = state["generation"], state["horizon"]
        self._capacity = state["capacity"]
        self.records = {
            key: Samples(size, mean, squares, since)
            for key, size, (mean,), (squares,), since in state["records"]
        }
