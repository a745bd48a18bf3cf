"""One generation: its draws, the distinct candidates among them, and their replications."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.sampling.batch import Batch, Budget
from noisyopt.search.memory import Samples
from noisyopt.search.space import Space
from noisyopt.selection.candidates import Candidates

BLOCK = 8  # candidates on one stream: with many more, a generation would fit that stream


class Generation(Candidates):
    """Draws that violate a constraint are no candidates, and so are never simulated.

    Under common random numbers, ``statistics`` holds values from which the luck of their stream
    has been taken out. ``samples`` keeps them as they came.
    """

    def __init__(
        self,
        space: Space,
        genes: Floats,
        rows: Floats,
        violations: Floats,
        budget: Budget,
        *,
        crn: bool,
    ) -> None:
        self.genes, self.violations, self.crn = genes, violations, crn
        self._feasible = violations == 0
        rows = rows[self._feasible]
        self.rows, self._candidate_of = (
            distinct(rows) if space.discrete else (rows, np.arange(len(rows)))
        )
        self.samples: list[Samples] = []
        self._budget = budget
        super().__init__(lambda owners: space.points(self.rows[owners]), len(self.rows))

    @property
    def means(self) -> Floats:
        """The mean of each draw: ``inf`` if it is infeasible or has no value."""
        means = np.full(len(self.genes), np.inf)
        means[self._feasible] = self.statistics.means[self._candidate_of]
        return means

    def _streams(self, owners: Ints, replications: Ints) -> Ints:
        places = np.arange(len(owners))
        if not self.crn:
            return self._budget.reserve_streams(len(owners)) + places
        # A candidate's n-th replication in this batch shares a stream with its neighbours' n-th.
        rounds = places - np.searchsorted(owners, owners)
        order = rounds.argsort(kind="stable")
        sizes, firsts = np.bincount(rounds), np.searchsorted(rounds[order], rounds[order])
        pairs, blocks = (places - firsts) // 2, np.maximum(sizes // BLOCK, 1)
        within = pairs * blocks[rounds[order]] // ((sizes[rounds[order]] + 1) // 2)
        streams = np.empty_like(places)
        streams[order] = (blocks.cumsum() - blocks)[rounds[order]] + within
        return self._budget.reserve_streams(int(blocks.sum())) + streams

    def _record(self, batch: Batch) -> None:
        self.samples.append(Samples(self.rows[batch.owners], batch.values, batch.streams))
        self.statistics.add(batch.owners, self._without_luck(batch) if self.crn else batch.values)

    def _without_luck(self, batch: Batch) -> Floats:
        """Each value, less what the others on its stream gave above what was expected of them."""
        finite = np.isfinite(batch.values)
        if not finite.any():
            return batch.values
        values, blocks = batch.values[finite], batch.streams[finite] - batch.streams.min()
        expected = self.statistics.means[batch.owners[finite]]
        known = expected < np.inf
        sizes, known_sizes = np.bincount(blocks), np.bincount(blocks, known)
        # Earlier means are the better guide, if a block has enough of them.
        guides = known | (2 * known_sizes < sizes)[blocks]
        surprises = guides * (values - np.where(known, expected, values.mean()))
        luck = np.bincount(blocks, surprises)[blocks] / np.bincount(blocks, guides)[blocks]
        adjusted = batch.values.copy()
        adjusted[finite] = np.where(known & (sizes[blocks] == 1), np.nan, values - luck)
        return adjusted


def distinct(rows: Floats) -> tuple[Floats, Ints]:
    """The different rows, in the order in which they came, and which of them each row is."""
    numbers: dict[bytes, int] = {}
    which = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows], np.int64)
    return rows[np.unique(which, return_index=True)[1]], which
