"""Numeric variables as axes on which the search starts from a standard normal, with no bounds."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from noisyopt.core.arrays import Floats
from noisyopt.search.space.grid import Grid
from noisyopt.search.variables import Integer, Real

_FIRST_SPREAD = 0.2  # of the range
_WIDEST_SPREAD = 0.25  # of the range: a wider one would only fold back on itself
_OPEN_REACH = 1e30  # first spreads: an objective that falls for ever stops short of overflow
_BEND = 0.2  # first spreads


class Axes:
    """Maps positions to values. A position beyond a bound is reflected by a smooth bend.

    An optimum on a bound thus becomes an ordinary minimum, which the search can reach exactly.
    """

    def __init__(
        self,
        variables: Sequence[Real | Integer],
        starts: Sequence[float | None],
        scales: Sequence[float | None],
    ) -> None:
        self._grid = grid = Grid(variables)
        self.whole = grid.whole  # whether each moves in steps
        self._log = np.array([variable.log for variable in variables], bool)
        self._any_log = self._log.any()
        # Half a step more on each side gives the end values their fair share.
        below = np.where(self._log, np.minimum(grid.steps, grid.least), grid.steps) / 2
        low, high = map(self._to_linear, (grid.least - below, grid.greatest + grid.steps / 2))
        start, scale = np.array(starts, float), np.array(scales, float)  # None becomes NaN
        with np.errstate(invalid="ignore"):
            self._origin = np.where(np.isnan(start), low / 2 + high / 2, self._to_linear(start))
        scale[self._log] = np.log1p(scale[self._log] / np.exp(self._origin[self._log]))
        span = high - low
        self.open = span == np.inf
        least_unit = np.where(self.whole, 2 * grid.steps, 1.0)
        open_unit = np.where(self._log, 1.0, np.maximum(abs(self._origin) / 2, least_unit))
        default = np.where(span < np.inf, _FIRST_SPREAD * span, open_unit)
        self._unit = np.minimum(np.where(np.isnan(scale), default, scale), _WIDEST_SPREAD * span)
        self.low = np.maximum((low - self._origin) / self._unit, -_OPEN_REACH)
        self.high = np.minimum((high - self._origin) / self._unit, _OPEN_REACH)
        self.high[self._log] = np.minimum(self.high, (700 - self._origin) / self._unit)[self._log]
        self.widest_spread: Floats = _WIDEST_SPREAD * (self.high - self.low)
        # At the least spread, about one whole variable leaves its value in a draw.
        leaving = min(0.25, 1 / max(int(self.whole.sum()), 1))
        self._least_steps = self.whole * 0.5 / float(special.ndtri(1 - leaving / 2))

    def __len__(self) -> int:
        return len(self._origin)

    def values(self, positions: Floats, *, rounded: bool = True) -> Floats:
        return self.values_within(self.fold(positions), rounded=rounded)

    def values_within(self, folded: Floats, *, rounded: bool = True) -> Floats:
        """Unless they are ``rounded``, whole variables lie between their steps."""
        values, grid = self._origin + self._unit * folded, self._grid
        if self._any_log:
            values[..., self._log] = np.exp(values[..., self._log])
        return grid.nearest(values) if rounded else values.clip(grid.least, grid.greatest)

    def slopes(self, values: Floats) -> Floats:
        """How fast each value grows with its position."""
        return np.asarray(self._unit * np.where(self._log, values, 1.0))

    def step_lengths(self, values: Floats) -> Floats:
        """Of one step of each whole variable, on its axis. They are 0 for the others."""
        return np.asarray(self._grid.steps / self.slopes(values))

    def folded(self, values: Floats) -> Floats:
        """Undo ``values_within``."""
        return (self._to_linear(values) - self._origin) / self._unit

    def fold(self, positions: Floats) -> Floats:
        """The positions brought within ``low`` and ``high``."""
        if ((positions > self.low + _BEND) & (positions < self.high - _BEND)).all():
            return positions
        positions = self.reflect(positions)
        below = np.maximum(self.low + _BEND - positions, 0)
        above = np.maximum(positions - self.high + _BEND, 0)
        return np.asarray(positions + (below**2 - above**2) / (4 * _BEND))

    def reflect(self, positions: Floats) -> Floats:
        """The positions between the two mirrors that stand for the same values."""
        low, high = self.low - _BEND, self.high + _BEND
        while ((positions < low) | (positions > high)).any():
            positions = positions + 2 * np.maximum(low - positions, 0)
            positions = positions - 2 * np.maximum(positions - high, 0)
        return positions

    def clip(self, position: Floats) -> Floats:
        """The nearest position between the two mirrors."""
        return np.minimum(np.maximum(position, self.low - _BEND), self.high + _BEND)

    def unfold(self, folded: Floats) -> Floats:
        """The nearest positions that ``fold`` takes to these."""
        below = np.clip(folded - self.low, 0, _BEND)
        above = np.clip(self.high - folded, 0, _BEND)
        root = math.sqrt(_BEND)
        return np.asarray(folded - (root - np.sqrt(below)) ** 2 + (root - np.sqrt(above)) ** 2)

    def least_spread(self, position: Floats) -> Floats:
        """The spread at which whole variables still try their neighbours."""
        if not self._grid.any_whole:
            return np.asarray(self._least_steps)
        return np.asarray(self._least_steps * self.step_lengths(self.values(position)))

    def _to_linear(self, values: Floats) -> Floats:
        linear = np.array(values, float)
        if self._any_log:
            linear[..., self._log] = np.log(linear[..., self._log])
        return linear
