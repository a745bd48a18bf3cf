"""Making an optimizer's search, which is made again for every replay."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.sampling.batch import Budget, Recorded
from noisyopt.sampling.encoding import json_form
from noisyopt.sampling.instances import instance_order, with_instances
from noisyopt.sampling.streams import seeds_of
from noisyopt.search.driver import Search
from noisyopt.search.result import Result
from noisyopt.search.settings import SearchSettings

Told = tuple[Any, Ints, Floats]  # some points, their streams and their signed values


class Searches:
    """``stopped_at`` is the count of calls at which the callback stopped the search, if it did."""

    def __init__(self, settings: SearchSettings, key: int, maximize: bool) -> None:
        self.settings, self.key = settings, key
        self.signs = np.where(settings.wanted.flags(maximize), -1.0, 1.0)
        self._order = instance_order(key, len(settings.instances))
        self.outputs = self.signs.size if self.signs.ndim else None
        self.stopped_at: int | None = None
        self._is_replaying = False

    def begin(self, told: Sequence[Told]) -> tuple[Search, Budget]:
        """A search that inherits these."""
        recorded = recorded_of(told)
        budget = Budget(self.settings.budget, len(recorded))
        budget.streams_used = int(recorded.streams.max(initial=-1)) + 1
        settings = replace(self.settings, callback=self.settings.callback and self._call_back)
        search = Search(settings, budget, self.key, float(self.signs.flat[0]))
        if len(recorded):
            search.inherit(recorded)
        return search, budget

    def seeds(self, streams: Sequence[int] | Ints) -> list[int]:
        streams = np.asarray(streams)
        return list(with_instances(seeds_of(self.key, streams), streams, self._order).tolist())

    def instance(self, seed: int) -> Any:
        """None if there are none."""
        instances = self.settings.instances
        return instances[seed % len(instances)] if instances else None

    @contextmanager
    def replaying(self) -> Iterator[None]:
        """The callback is not called again."""
        self._is_replaying = True
        try:
            yield
        finally:
            self._is_replaying = False

    def _call_back(self, result: Result, budget: int) -> bool:
        callback = self.settings.callback
        if not self._is_replaying and callback is not None and callback(result, budget):
            self.stopped_at = result.nfev
        return bool(result.nfev == self.stopped_at)


def recorded_of(told: Sequence[Told]) -> Recorded:
    return Recorded(
        [point for points, _, _ in told for point in json_form(points)],
        np.concatenate([np.empty(0, np.int64), *(streams for _, streams, _ in told)]),
        np.concatenate([values for _, _, values in told] or [np.empty(0)]),
    )
