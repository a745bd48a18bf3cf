"""Looking over the whole space for places that may lie in basins of their own."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from noisyopt.core.arrays import Floats
from noisyopt.search.strategies.base import Context, Plan
from noisyopt.search.strategies.runs import Run
from noisyopt.search.strategies.staged import Script, measure

_OPEN_REACH = 2.5  # first spreads, along an axis that has no bound
_PROMISING = 0.2  # the share of a survey's points that may start a search
_NEIGHBOURS = 1  # beyond the number of axes: a start must be better than so many
_SCOUT_SPREAD = 0.35  # of the distance between a survey's points
_STOPS, _TOL = 24, 2.0
_CONFIRMATIONS = 3
_ALONG = np.array([0.0, 0.25, 0.5, 0.75])  # the way from a start to a known basin


class Survey:
    """A Latin hypercube over the axes. Choices and orders stay as they are in ``genes``."""

    def __init__(self, context: Context, genes: Floats, count: int) -> None:
        self._context, self._genes = context, genes
        axes, rng = context.space.axes, context.rng
        self._low = np.where(axes.open, np.maximum(axes.low, -_OPEN_REACH), axes.low)
        self._sides = np.where(axes.open, np.minimum(axes.high, _OPEN_REACH), axes.high) - self._low
        self._points = latin_hypercube(count, len(axes), rng)
        self.spreads = _SCOUT_SPREAD * self._sides * count ** (-1 / len(axes))

    def starts(self, known: list[Run]) -> Script[Floats]:
        """The positions of good points with no better neighbour, the best first (Törn, Viitanen)."""
        values = yield from measure(self._context, self._rows(self._points))
        self._median = float(np.sort(values)[np.count_nonzero(values < np.inf) // 2])
        self._least = float(np.sort(values)[1])
        best = values.argsort(kind="stable")[: int(_PROMISING * len(values))]
        points = np.vstack([self._points, self._centres(known)])
        levels = np.concatenate([values, [run.level for run in known]])
        nearest = cdist(points[best], points).argsort(axis=1)[:, 1 : points.shape[1] + _NEIGHBOURS + 1]
        alone = values[best] < levels[nearest].min(axis=1)
        return self._positions(points[best[alone]])

    def across_axes(self, lead: Run) -> Script[Floats | None]:
        """The lead's position, with each axis moved to a deeper valley if its line has one."""
        centre, d = self._centres([lead])[0], len(self._sides)
        stops = (np.arange(_STOPS) + self._context.rng.random((d, 1))) / _STOPS
        points = np.tile(centre, (d, _STOPS, 1))
        points[np.arange(d), :, np.arange(d)] = stops
        lines = yield from measure(self._context, self._rows(points.reshape(-1, d)))
        moved, bar = centre.copy(), lead.level + _TOL * lead.spread
        for axis, values in enumerate(lines.reshape(d, _STOPS)):
            here = stops[axis].searchsorted(centre[axis])
            sides = values[:here][::-1], values[here:]
            left, right = (np.where(np.maximum.accumulate(s) > np.maximum(s, bar + 2 * lead.spread), s, np.inf) for s in sides)
            beyond_hills = np.concatenate([left[::-1], right])
            if beyond_hills.min() < bar:
                moved[axis] = stops[axis, beyond_hills.argmin()]
        self.line_spreads = self._sides / _STOPS / 2
        return self._positions(moved) if (moved != centre).any() else None

    def flatness(self, level: float) -> float:
        return (self._least - level) / (self._median - level) if level < self._median < np.inf else 0.0

    def is_cut_off(self, start: Floats, known: list[Run], height: float) -> Script[bool]:
        """Whether the way to the nearest known basin does not all go down (Ursem's hill test)."""
        context, centres = self._context, self._centres(known)
        point = (context.space.axes.fold(start) - self._low) / self._sides
        nearest = centres[cdist(point[None], centres).argmin()]
        path = point + _ALONG[:, None] * (nearest - point)
        worst, best = -np.inf, np.inf  # of the start's values, and of each other point's
        for _ in range(_CONFIRMATIONS if context.noise.seen else 1):
            values = yield from measure(context, self._rows(path))
            worst, best = max(worst, values[0]), np.minimum(best, values[1:])
            if worst == np.inf or np.max(best) <= worst + height * max(self._median - worst, 0):
                return False
        return True

    def _centres(self, known: list[Run]) -> Floats:
        means = np.array([run.gaussian.mean for run in known])
        return np.asarray((self._context.space.axes.fold(means) - self._low) / self._sides)

    def _positions(self, points: Floats) -> Floats:
        return self._context.space.axes.unfold(self._low + self._sides * points)

    def _rows(self, points: Floats) -> Floats:
        space, genes = self._context.space, np.tile(self._genes, (len(points), 1))
        genes[:, space.axis_columns] = self._positions(points)
        return space.rows(genes)


def latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> Floats:
    strata = rng.permuted(np.broadcast_to(np.arange(count)[:, None], (count, dimension)), axis=0)
    return np.asarray((strata + rng.random((count, dimension))) / count)
