"""The replications of one proposal's candidates."""

from __future__ import annotations

import copy

import numpy as np

from noisyopt.core.arrays import Floats, Ints, owners_of
from noisyopt.sampling.batch import Algorithm, Batch, Budget
from noisyopt.search.models.stream_effect import StreamEffect
from noisyopt.search.observations import Samples
from noisyopt.search.strategies.base import Context


class Replications:
    """``samples`` has the values as they came, and ``statistics`` what candidates are ranked by.

    That is the merit, if there is one, less the effect of any stream that they share. It is of the
    calls that succeed, unless a candidate is ruled out. Candidates bring their totals from the log.
    Each has its first call on its entry of ``chosen_streams``, if those are given.
    """

    def __init__(
        self, context: Context, rows: Floats, budget: Budget, stream_effect: StreamEffect | None
    ) -> None:
        self.rows, self._space, self._log, self._budget = rows, context.space, context.log, budget
        self._stream_effect, self._merit = stream_effect, context.merit
        self.chosen_streams: Ints | None = None
        self.statistics, self.failures = context.log.recall(rows)
        self._known = int(self.statistics.dof.sum())
        self.samples: list[Samples] = []
        self.calls = 0
        self._owners: list[Ints] = []
        self.first_streams: Ints | None = None  # of each candidate, if they share any
        # Candidates on one stream. With many more than variables, a step would fit that stream.
        self._block = 4 if context.space.width < 6 else 8

    @property
    def repeats(self) -> int:
        """The values of candidates that had one already."""
        return max(int(self.statistics.dof.sum()) - self._known, 0)

    def replicate(self, extra: Ints) -> Algorithm[Floats]:
        batch = self.batch(extra)
        try:
            yield batch
        finally:  # a batch that is cut short still counts
            self.record(batch)
        return batch.values

    def batch(self, extra: Ints) -> Batch:
        owners, outputs = owners_of(extra), self._merit.constraints.outputs if self._merit else None
        return Batch(self._space.points(self.rows[owners]), self._streams(owners), owners, outputs)

    def preview(self, batch: Batch) -> None:
        """Add a batch to ``statistics`` alone. Other replications will ``record`` its calls."""
        values = self._merit.lagrangian.merits(batch.values) if self._merit else batch.values
        if effect := copy.copy(self._stream_effect):
            values = effect.removed_from(values, batch.streams, self.statistics.means[batch.owners])
        self.statistics.add(batch.owners, np.where(values < np.inf, values, np.nan))

    def write_to_log(self) -> None:
        for samples in self.samples:
            self._log.add(samples)
        if self._merit and self.samples:
            self._merit.learn_noise(np.concatenate(self._owners), Samples.join(self.samples).values)

    def record(self, batch: Batch) -> None:
        owners, values, streams = batch.owners, batch.values, batch.streams
        self.samples.append(Samples(self.rows[owners], values, streams))
        self.calls += len(owners)
        self._log.has_failed |= bool(batch.retried)
        if self._merit:
            if not self._owners:
                self._merit.adapt(values)
            self._owners.append(owners)
            values = self._merit.lagrangian.merits(values)
        if self._stream_effect:
            if self.first_streams is None:
                firsts = owners.searchsorted(np.arange(len(self.rows)))
                # A candidate that is ruled out has no call, so its place may lie past the end.
                self.first_streams = streams[firsts % len(owners)]
            values = self._stream_effect.removed_from(
                values, streams, self.statistics.means[owners]
            )
        self._log.count_calls(self.statistics, self.failures, owners, values)

    def _streams(self, owners: Ints) -> Ints:
        places = np.arange(len(owners))
        if self._stream_effect is None:
            streams = self._budget.reserve_streams(len(owners)) + places
            if self.chosen_streams is not None and not self.samples:
                called, firsts = np.unique(owners, return_index=True)
                streams[firsts] = self.chosen_streams[called]
            return streams
        # A candidate's n-th replication in this batch shares a stream with its neighbours' n-th.
        rounds = places - np.searchsorted(owners, owners)
        order = rounds.argsort(kind="stable")
        sizes, firsts = np.bincount(rounds), np.searchsorted(rounds[order], rounds[order])
        pairs, blocks = (places - firsts) // 2, np.maximum(sizes // self._block, 1)
        within = pairs * blocks[rounds[order]] // ((sizes[rounds[order]] + 1) // 2)
        streams = np.empty_like(places)
        streams[order] = (blocks.cumsum() - blocks)[rounds[order]] + within
        return self._budget.reserve_streams(int(blocks.sum())) + streams
