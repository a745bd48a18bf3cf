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
    each output. So has ``squares``, the scatter within a cell in which streams have no part.
    """

    owners: Ints
    seeds: Ints
    counts: Floats
    dof: Floats
    values: Floats
    squares: Floats

    @classmethod
    def of(cls, keys: Sequence[Hashable], memory: Memory) -> Cells:
        cells = []
        for owner, key in enumerate(keys):
            size, means, squares, _ = memory.records[key]
            calls, effects = memory.calls.get(key, {}), memory.effects.get(key)
            if not (calls or effects):
                cells.append((owner, NO_STREAM, size, size - 1, *means, *squares))
                continue
            none = (0.0,) * len(means)
            cells += [(owner, seed, 1, 0, *row, *none) for seed, row in calls.items()]
            if (rest := size - len(calls)) > 0:
                columns = zip(means, *calls.values(), effects or none, strict=True)
                means = tuple((size * mean - sum(taken)) / rest for mean, *taken in columns)
                cells.append((owner, NO_STREAM, rest, 0, *means, *none))
        table = np.array(cells, float)
        return cls(*table[:, :2].T.astype(np.int64), *table[:, 2:4].T, *np.hsplit(table[:, 4:], 2))

    def output(self, output: int, sign: float) -> Cells:
        return self._replace(values=sign * self.values[:, output], squares=self.squares[:, output])

    def means(self, values: Floats) -> Floats:
        """For each genome, of a value for each cell."""
        sums = np.bincount(self.owners, self.counts * values)
        return np.asarray(sums / np.bincount(self.owners, self.counts))

    def sharing(self, fitted: int) -> tuple[Ints, Ints]:
        """All pairs of a cell and one of the first ``fitted`` that are on one stream."""
        shared = np.flatnonzero(self.seeds != NO_STREAM)
        seeds, inside = self.seeds[shared], int(shared.searchsorted(fitted))
        rows, columns = np.divmod(np.flatnonzero(seeds[:, None] == seeds[:inside]), max(inside, 1))
        return shared[rows], shared[columns]
