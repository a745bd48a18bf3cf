"""Earlier calls as a strategy sees them, and the points that they favour."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.search.observations import Samples, distinct
from noisyopt.search.space.genes import Space

# The elite's size, as a multiple of the root of the number of points. More averages more noise
# away, and reaches further from the best.
_ELITE = 1.0


class Evidence:
    """``calls`` all worked and meet the deterministic constraints, and smaller is better in them.

    Their order is random, and their streams are below 0, so that no new call shares one. ``rows``
    are their different points, and ``owners`` tells which of those each call was at. ``limits`` has
    the low and the high of each noisy constraint.
    """

    def __init__(self, calls: Samples, space: Space, limits: Floats) -> None:
        self.calls, self._space, self.limits = calls, space, limits
        self.rows, self.owners = distinct(calls.rows)
        self._counts = np.bincount(self.owners)
        shares = calls.outputs.T / self._counts[self.owners]
        means = np.transpose([np.bincount(self.owners, each) for each in shares])
        self._ranking = ranking(means.astype(float), limits)

    @property
    def best(self) -> Floats:
        """The row with the best mean, which under noise owes much to luck."""
        return np.asarray(self.rows[self._ranking[0]])

    @cached_property
    def elite(self) -> tuple[Floats, Floats]:
        """The best rows, and weights that add up to 1 and fall with the rank."""
        count = math.ceil(min(_ELITE * math.sqrt(len(self.rows)), len(self.rows) / 4))
        leading = self._ranking[:count]
        weights = np.log((count + 1) / np.arange(1, count + 1)) * np.sqrt(self._counts[leading])
        return self.rows[leading], weights / weights.sum()

    @property
    def centre(self) -> Floats:
        """The elite's mean on each axis and its commonest choices, with the best row's orders."""
        space, (rows, weights) = self._space, self.elite
        centre = rows[0].copy()
        if len(rows) > 1:
            centre[space.axis_columns] = space.axes.values_within(weights @ space.folded(rows))
        for column in space.choice_columns:
            options, which = np.unique(rows[:, column], return_inverse=True)
            centre[column] = options[np.bincount(which, weights).argmax()]
        return np.asarray(centre)


def ranking(outputs: Floats, limits: Floats) -> Ints:
    """Of rows of outputs, best first. Those that break the limits go last, by how far they do."""
    return np.lexsort((outputs[:, 0], excesses(outputs, limits)))


def excesses(outputs: Floats, limits: Floats) -> Floats:
    """How far each row of outputs lies beyond the limits, in units of each output's range."""
    (low, high), limited = limits.T, outputs[:, 1:]
    beyond, ranges = np.maximum(low - limited, limited - high), np.ptp(limited, axis=0)
    return np.asarray((np.maximum(beyond, 0) / np.where(ranges > 0, ranges, 1.0)).sum(axis=1))
