"""The calls of some genomes, as the rows of a regression."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.selection.population.memory import Memory

NO_STREAM = -1


class Cells(NamedTuple):
    """One for each recent call on a shared stream, and one for the mean of a genome's others.

    They are in the order of their ``owners``, which number the genomes. ``values`` has a column for
    each output.
    """

    owners: Ints
    seeds: Ints
    counts: Floats
    values: Floats

    @classmethod
    def of(cls, keys: Sequence[Hashable], memory: Memory) -> Cells:
        cells = []
        for owner, key in enumerate(keys):
            size, means, _, _ = memory.records[key]
            calls = memory.calls.get(key, {})
            cells += [(owner, seed, 1, *row) for seed, row in calls.items()]
            if (rest := size - len(calls)) > 0:
                if parts := [*calls.values(), *filter(None, [memory.effects.get(key)])]:
                    columns = zip(means, *parts, strict=True)
                    means = tuple((size * mean - sum(taken)) / rest for mean, *taken in columns)
                cells.append((owner, NO_STREAM, rest, *means))
        table = np.array(cells, float)
        return cls(*table[:, :2].T.astype(np.int64), table[:, 2], table[:, 3:])

    def means(self, values: Floats) -> Floats:
        """For each genome, of a value for each cell."""
        sums = np.bincount(self.owners, self.counts * values)
        return np.asarray(sums / np.bincount(self.owners, self.counts))

    def sharing(self, fitted: int) -> tuple[Ints, Ints]:
        """All pairs of a cell and one of the first ``fitted`` that are on one stream."""
        seeds = self.seeds[:, None]
        rows, columns = np.nonzero((seeds == self.seeds[:fitted]) & (seeds != NO_STREAM))
        return rows, columns
