"""The replications of one proposal's candidates."""

from __future__ import annotations

import copy
from collections.abc import Callable

import numpy as np

from noisyopt.core import rules
from noisyopt.core.arrays import Floats, Ints, owners_of
from noisyopt.models.stream_effect import StreamEffect
from noisyopt.sampling.batch import Algorithm, Batch, Budget
from noisyopt.search.observations import Samples, Scatter, tamed
from noisyopt.search.strategies.base import Context, Gauging
from noisyopt.search.summary import Summary

_BLOCK = 4  # candidates on one stream: with many more, a step would fit that stream


class Replications:
    """``samples`` has the values as they came, and ``statistics`` what candidates are ranked by.

    That is the merit, if there is one, less the effect of any stream that they share. It is of the
    calls that succeed, unless a candidate is ruled out. Candidates bring their totals from the log.
    Each has its first call on its entry of ``chosen_streams``, if those are given.
    """

    def __init__(
        self,
        context: Context,
        rows: Floats,
        budget: Budget,
        stream_effect: StreamEffect | None,
        scored: Callable[[Samples, bool], Samples],
    ) -> None:
        self._scored, self._estimand = scored, context.estimand
        self.rows, self._space, self._log, self._budget = rows, context.space, context.log, budget
        self._stream_effect, self._merit = stream_effect, context.merit
        self.chosen_streams: Ints | None = None
        self.statistics, self.failures = context.log.recall(rows)
        self._recalled = int(np.count_nonzero(self.statistics.counts))
        self._known = int(self.statistics.dof.sum())
        self.samples: list[Samples] = []
        self.calls = 0
        self._first_owners = np.empty(0, np.int64)
        self.first_streams: Ints | None = None  # of each candidate, if they share any
        # The first value here of each candidate, and its last one in a later batch.
        self._firsts, self._lasts = np.full((2, len(rows)), np.nan)

    @property
    def repeats(self) -> int:
        """The values of candidates that had one already."""
        return max(int(self.statistics.dof.sum()) - self._known, 0)

    @property
    def new_candidates(self) -> int:
        return len(self.rows) - self._recalled

    def is_replicated(self, more: int = 0) -> bool:
        """Whether, with so many more repeats, the candidates' own variances show the noise."""
        return bool(2 * (self.statistics.dof.sum() + more) > max(len(self.rows), 8))

    def extremes(self, count: int, gauging: Gauging) -> Ints:
        """So many repeats that measure the noise."""
        firsts = self._firsts
        if gauging.trimming and (summary := Summary.of(firsts)):
            firsts = np.where(summary.is_outlier(firsts), np.nan, firsts)
        repeats = rules.extremes(firsts, count)
        return repeats * (repeats.any() and np.ptp(firsts[repeats > 0]) >= gauging.beyond)

    @property
    def scatter(self) -> Scatter | None:
        """Equation (5) of docs/cross-entropy.md."""
        statistics = self.statistics
        if self.is_replicated():
            (squares, dof), known = statistics.scatter, statistics.means < np.inf
            noise = squares / dof * float(np.mean(1 / statistics.counts[known]))
            return Scatter(noise, float(statistics.means[known].var()))
        if not (twice := (known := np.isfinite(self._firsts)) & np.isfinite(self._lasts)).any():
            return None
        # What a stream shares counts too: it may hide a jump that a narrow search would never meet.
        changes = abs(self._firsts[twice] - self._lasts[twice])
        distances = abs(self._firsts[twice] - np.median(self._firsts[known]))
        # The worst may lie on a wall, where any noise looks small. So the most telling counts.
        shares = (changes / (np.maximum(distances, changes) + 1e-300)) ** 2
        which = (shares * changes).argmax()
        telling = changes[which] ** 2, distances[which] ** 2
        return Scatter(*map(float, (*telling, changes.min(), changes.max(), distances.max())))

    def replicate(self, extra: Ints) -> Algorithm[Floats]:
        batch = self.batch(extra)
        try:
            yield batch
        finally:  # a batch that is cut short still counts
            self.record(batch)
        return batch.values

    def batch(self, extra: Ints) -> Batch:
        owners, outputs = owners_of(extra), self._merit.constraints.outputs if self._merit else None
        points, width = self._space.points(self.rows[owners]), self._estimand.width(outputs)
        return Batch(points, self._streams(owners), owners, width)

    def preview(self, batch: Batch) -> None:
        """Add a batch to ``statistics`` alone. Other replications will ``record`` its calls."""
        values = self._samples_of(batch, learn=False).values
        values = self._merit.lagrangian.merits(values) if self._merit else values
        self._note(batch, values)
        if effect := copy.copy(self._stream_effect):
            values = effect.removed_from(values, batch.streams, self.statistics.means[batch.owners])
        self.statistics.add(batch.owners, np.where(values < np.inf, values, np.nan))

    def write_to_log(self) -> None:
        for samples in self.samples:
            self._log.add(samples)
        if self._merit and self.samples:
            # Later repeats were picked by their values, which would bias the variance.
            self._merit.learn_noise(self._first_owners, self.samples[0].values)

    def record(self, batch: Batch) -> None:
        self.samples.append(self._samples_of(batch, learn=not self.samples))
        owners, values, streams = batch.owners, self.samples[-1].values, batch.streams
        self.calls += len(owners)
        self._log.has_failed |= bool(batch.retried)
        if self._merit:
            if len(self.samples) == 1:
                self._merit.adapt(values)
                self._first_owners = owners
            values = self._merit.lagrangian.merits(values)
        self._note(batch, values)
        if self._stream_effect:
            if self.first_streams is None:
                firsts = owners.searchsorted(np.arange(len(self.rows)))
                # A candidate that is ruled out has no call, so its place may lie past the end.
                self.first_streams = streams[firsts % len(owners)]
            values = self._stream_effect.removed_from(
                values, streams, self.statistics.means[owners]
            )
        self._log.count_calls(self.statistics, self.failures, owners, values)

    def _samples_of(self, batch: Batch, *, learn: bool) -> Samples:
        calls = Samples(self.rows[batch.owners], tamed(batch.values), batch.streams)
        return self._scored(calls, learn)

    def _note(self, batch: Batch, values: Floats) -> None:
        owners, places = np.unique(batch.owners, return_index=True)
        new = np.isnan(self._firsts[owners])
        self._firsts[owners[new]], self._lasts[owners[~new]] = (
            values[places[new]],
            values[places[~new]],
        )

    def _streams(self, owners: Ints) -> Ints:
        places = np.arange(len(owners))
        if self._stream_effect is None:
            streams, own = np.empty_like(places), np.ones(len(owners), bool)
            if self.chosen_streams is not None and not self.samples:
                called, firsts = np.unique(owners, return_index=True)
                streams[firsts], own[firsts] = self.chosen_streams[called], False
            # A stream that went unused would cost its instance a turn.
            taken = places[: own.sum()] if self._estimand.instances else places[own]
            count = len(taken) if self._estimand.instances else len(owners)
            streams[own] = self._budget.reserve_streams(count) + taken
            return streams
        # A candidate's n-th replication in this batch shares a stream with its neighbours' n-th.
        rounds = places - np.searchsorted(owners, owners)
        order = rounds.argsort(kind="stable")
        sizes, firsts = np.bincount(rounds), np.searchsorted(rounds[order], rounds[order])
        pairs, blocks = (places - firsts) // 2, np.maximum(sizes // _BLOCK, 1)
        within = pairs * blocks[rounds[order]] // ((sizes[rounds[order]] + 1) // 2)
        streams = np.empty_like(places)
        streams[order] = (blocks.cumsum() - blocks)[rounds[order]] + within
        return self._budget.reserve_streams(int(blocks.sum())) + streams
