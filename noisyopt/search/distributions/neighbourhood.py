"""Whitened coordinates about a search's best guess, in which local models are fitted."""

from __future__ import annotations

import copy

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.distributions.gaussian import Gaussian
from noisyopt.search.observations import Samples
from noisyopt.search.space.genes import Space

_INSIDE = 0.05  # spreads: more clears a wider cliff, and costs more if chosen by chance


class Neighbourhood:
    """It keeps the distribution as it is now. ``origin`` is the guess's position on the axes."""

    def __init__(self, space: Space, gaussian: Gaussian, genes: Floats) -> None:
        self.space, self.gaussian, self._genes = space, copy.copy(gaussian), genes
        self.origin = space.axes.fold(genes[space.axis_columns])

    def within(self, samples: Samples, latest: int) -> Samples:
        """Those with a value whose choices and orders are near the guess's.

        They differ from it in no more places than the nearest quarter of the ``latest`` do.
        """
        space, usable = self.space, np.isfinite(samples.objective)
        if space.discrete_width and usable.any():
            other = samples.rows != space.merged(space.rows(self._genes[None]))
            places = np.delete(other, space.axis_columns, axis=1).sum(axis=1)
            usable &= places <= np.quantile(places[-latest:], 0.25)
        return samples if usable.all() else samples[usable]

    def offsets(self, rows: Floats) -> Floats:
        return self.gaussian.whiten(self.space.folded(rows, self.origin), self.origin)

    def off_the_bounds(self, row: Floats) -> Floats:
        """The row with each number that is on a bound moved a little way inside."""
        space, margins, row = self.space, _INSIDE * self.gaussian.spreads, row.copy()
        [position] = space.folded(row[None])
        inside = position.clip(space.axes.low + margins, space.axes.high - margins)
        moved, values = inside != position, space.axes.values_within(inside)
        row[space.axis_columns] = np.where(moved, values, row[space.axis_columns])
        return row

    def rows_at(self, offsets: Floats, *, rounded: bool = True) -> Floats:
        rows = self.space.rows(self._genes[None]).repeat(len(offsets), axis=0)
        positions = self.origin + self.gaussian.colour(offsets)
        rows[:, self.space.axis_columns] = self.space.axes.values_within(positions, rounded=rounded)
        return rows
