"""Looking over the whole space for places that may lie in basins of their own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from noisyopt.core.arrays import Floats
from noisyopt.search.distributions.discrete import latin_hypercube
from noisyopt.search.strategies.base import Context
from noisyopt.search.strategies.ce.runs import Run
from noisyopt.search.strategies.ce.staged import Script, measure

STOPS = 24  # on the line along each axis: more find narrower valleys
_OPEN_REACH = 2.5  # first spreads, along an axis that has no bound
_PROMISING = 0.2  # the share of a survey's points that may start a search
_SCOUT_SPREAD = 0.35  # of the distance between a survey's points: less stays in smaller basins
_ALONG = np.array([0.0, 0.25, 0.5, 0.75])  # the way from a start to a known basin
_HEIGHT = 0.2  # of the way up to the survey's median: more passes over ripples, and basins
_CONFIRMATIONS = 3  # of a hill under noise: more are fooled less, and miss more
_PLATEAU = 0.55  # of the way from a basin up to the median, below which a survey has no points
_NEAR_ENOUGH = 2.0  # spreads of the lead's values


class Start(NamedTuple):
    position: Floats
    spreads: Floats


class Survey:
    """Its points run from 0 to 1 on each axis. Choices and orders stay as the lead has them."""

    def __init__(self, context: Context, lead: Run) -> None:
        self._context, self._lead, self._genes = context, lead, lead.strategy.distribution.mode()
        axes = context.space.axes
        self._low = np.where(axes.open, np.maximum(axes.low, -_OPEN_REACH), axes.low)
        self._sides = np.where(axes.open, np.minimum(axes.high, _OPEN_REACH), axes.high) - self._low
        self._least = self._median = np.inf

    def starts(self, count: int, known: list[Run]) -> Script[list[Start]]:
        """Good points with no better neighbour, the best first."""
        points = latin_hypercube(count, d := len(self._sides), self._context.rng)
        values = yield from self._measure(points)
        order = values.argsort(kind="stable")
        # The second least, since the very least may be an outlier.
        self._least = values[order[1]]
        self._median = values[order[np.count_nonzero(values < np.inf) // 2]]
        best = order[: int(_PROMISING * count)]
        levels = np.concatenate([values, [run.level for run in known]])
        nearest = cdist(points[best], np.vstack([points, self._centres(known)])).argsort(axis=1)
        alone = best[values[best] < levels[nearest[:, 1 : d + 2]].min(axis=1)]
        spreads = _SCOUT_SPREAD * self._sides * count ** (-1 / d)
        return [Start(position, spreads) for position in self._positions(points[alone])]

    @property
    def is_plateau(self) -> bool:
        """Whether the survey missed the lead's own basin, and so may have missed others."""
        level = self._lead.level
        return bool(0 < _PLATEAU * (self._median - level) < self._least - level < np.inf)

    def is_cut_off(self, start: Start, known: list[Run]) -> Script[bool]:
        """Whether a hill lies on the way to the nearest known basin.

        It must rise above the noise; and, while calls are dear, above mere ripples.
        """
        centres, point = self._centres(known), self._points(start.position)
        path = point + _ALONG[:, None] * (centres[cdist(point[None], centres).argmin()] - point)
        height = 0.0 if self._lead.converged else _HEIGHT
        foot, tops = -np.inf, np.full(len(path) - 1, np.inf)
        for _ in range(_CONFIRMATIONS if self._context.noise.seen else 1):
            values = yield from self._measure(path)
            foot, tops = max(foot, values[0]), np.minimum(tops, values[1:])
            if foot == np.inf or tops.max() <= foot + max(
                height * (self._median - foot), self._lead.noise
            ):
                return False
        return True

    def along_axes(self) -> Script[Start | None]:
        """The lead's position, moved on each axis whose line has another valley about as deep."""
        lead, d = self._lead, len(self._sides)
        centre, margin = self._points(lead.gaussian.mean), _NEAR_ENOUGH * lead.spread
        stops = (np.arange(STOPS) + self._context.rng.random((d, 1))) / STOPS
        points = np.tile(centre, (d, STOPS, 1))
        points[np.arange(d), :, np.arange(d)] = stops
        lines = yield from self._measure(points.reshape(-1, d))
        bottoms, places = np.empty((2, d))
        for axis, values in enumerate(lines.reshape(d, STOPS)):
            here, hill = stops[axis].searchsorted(centre[axis]), lead.level + 2 * margin
            left = _beyond_hills(values[:here][::-1], hill)[::-1]
            valleys = np.concatenate([left, _beyond_hills(values[here:], hill)])
            bottoms[axis], places[axis] = valleys.min(), stops[axis, valleys.argmin()]
        # Valleys that are only about as deep are worth a try where none is deeper.
        moved = np.where(
            bottoms < lead.level + margin * (bottoms.min() >= lead.level), places, centre
        )
        if (moved == centre).all():
            return None
        return Start(self._positions(moved), self._sides / STOPS / 2)

    def _centres(self, known: list[Run]) -> Floats:
        return self._points(np.array([run.gaussian.mean for run in known]))

    def _points(self, positions: Floats) -> Floats:
        return np.asarray((self._context.space.axes.fold(positions) - self._low) / self._sides)

    def _positions(self, points: Floats) -> Floats:
        return self._context.space.axes.unfold(self._low + self._sides * points)

    def _measure(self, points: Floats) -> Script[Floats]:
        space, genes = self._context.space, np.tile(self._genes, (len(points), 1))
        genes[:, space.axis_columns] = self._positions(points)
        return measure(self._context, space.rows(genes))


def _beyond_hills(values: Floats, hill: float) -> Floats:
    """``inf`` until the values have risen above this level and begun to fall again."""
    return np.where(np.maximum.accumulate(values) > np.maximum(values, hill), values, np.inf)
