"""The samples of recent genomes, by key."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

_POPULATIONS = 4  # how many of the largest population the memory holds

Row = tuple[float, ...]  # a number for each output: the objectives, then the constraints


class Samples(NamedTuple):
    """One genome's values: how many, their means and squared deviations, and the first's date."""

    size: int
    means: Row
    squares: Row
    since: int

    @classmethod
    def of(cls, values: Row, since: int) -> Samples:
        return cls(1, values, (0.0,) * len(values), since)

    def plus(self, values: Row) -> Samples:
        size = self.size + 1
        steps = (
            _welford(size, *each) for each in zip(self.means, self.squares, values, strict=True)
        )
        means, squares = zip(*steps, strict=True)
        return Samples(size, means, squares, self.since)


def _welford(size: int, mean: float, squares: float, value: float) -> tuple[float, float]:
    """An infinite value marks the genome infeasible for good."""
    deviation = value - mean
    if not math.isfinite(deviation):
        return value if math.isinf(value) else mean, 0.0
    mean += deviation / size
    return mean, squares + deviation * (value - mean)


class Memory:
    """Samples in order of their last use. Those from before ``horizon`` are out of date."""

    def __init__(self) -> None:
        self.records: dict[Hashable, Samples] = {}
        self.generation = 0
        self.horizon = 0
        self._capacity = 0

    def is_current(self, key: Hashable) -> bool:
        return key in self.records and self.records[key].since >= self.horizon

    def add(self, key: Hashable, values: Row) -> None:
        known = self.records.pop(key, None)
        if known is None or known.since < self.horizon:
            self.records[key] = Samples.of(values, self.generation)
        else:
            self.records[key] = known.plus(values)

    def keep(self, keys: Sequence[Hashable]) -> None:
        """Mark these as in use, and drop the longest unused beyond a few populations."""
        records = self.records
        for key in keys:
            if key in records:
                records[key] = records.pop(key)
        self._capacity = max(self._capacity, _POPULATIONS * len(keys))
        for key in list(records)[: max(len(records) - self._capacity, 0)]:
            del records[key]

    def state(self) -> dict[str, Any]:
        return {
            "generation": self.generation,
            "horizon": self.horizon,
            "capacity": self._capacity,
            "records": [
                (key, size, list(means), list(squares), since)
                for key, (size, means, squares, since) in self.records.items()
            ],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.generation, self.horizon = state["generation"], state["horizon"]
        self._capacity = state["capacity"]
        self.records = {
            key: Samples(size, tuple(means), tuple(squares), since)
            for key, size, means, squares, since in state["records"]
        }
