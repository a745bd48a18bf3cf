"""A box in the space, and coordinates in which a model can measure distances across it."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Bools, Floats
from noisyopt.search.space.genes import Space

_REACH = 2.5  # first spreads to each side, which by default is the whole range
_ROOM = 0.5  # of the width, that an open side is moved out by: more finds far minima sooner
_NEAR_EDGE = 0.85  # from where the best point counts as pressing against a side


class Frame:
    """Each axis runs from -1 to 1 across the box, and each choice has a column for every option.

    An inactive variable has 0 in its columns. ``variable_of`` tells which variable a column belongs
    to, counting the axes first.
    """

    def __init__(self, space: Space, low: Floats, high: Floats) -> None:
        self.space, self.low, self.high = space, low, high
        self._middle, self._half = (low + high) / 2, (high - low) / 2
        self.axes, counts = len(space.axes), space.choice_counts
        self.variables = self.axes + len(counts)
        self.variable_of = np.repeat(np.arange(self.variables), [1] * self.axes + counts.tolist())
        self._first_options = self.axes + counts.cumsum() - counts

    @classmethod
    def first(cls, space: Space) -> Frame:
        """All between the bounds, unless they are open or much wider than ``scale``."""
        axes = space.axes
        low = np.maximum(np.minimum(-_REACH, axes.high - 2 * _REACH), axes.low)
        high = np.minimum(np.maximum(_REACH, axes.low + 2 * _REACH), axes.high)
        whole = axes.high - axes.low < 2.001 * _REACH
        return cls(space, np.where(whole, axes.low, low), np.where(whole, axes.high, high))

    def holding(self, rows: Floats, best: Floats | None) -> Frame:
        """This frame, widened to hold the rows and to leave room around the best one."""
        axes, positions = self.space.axes, self.space.folded(rows, self._middle)
        low, high = self.low, self.high
        if best is not None:
            place = self.coordinates(best[None])[0, : self.axes]
            low = low - 2 * _ROOM * self._half * (place < -_NEAR_EDGE)
            high = high + 2 * _ROOM * self._half * (place > _NEAR_EDGE)
        low = np.maximum(np.minimum(low, positions.min(axis=0)), axes.low)
        high = np.minimum(np.maximum(high, positions.max(axis=0)), axes.high)
        same = (high - low < 2.01 * self._half).all()
        return self if same else Frame(self.space, low, high)

    def holds(self, rows: Floats) -> Bools:
        positions = self.space.folded(rows, self._middle)
        return np.asarray(((positions >= self.low) & (positions <= self.high)).all(axis=1))

    def coordinates(self, rows: Floats) -> Floats:
        space = self.space
        places = (space.folded(rows, self._middle) - self._middle) / self._half
        if self.variables == self.axes:
            return np.asarray(places)
        coordinates = self._joined(places, space.genes(rows)[:, space.choice_columns])
        if space.conditions:
            columns = np.append(space.axis_columns, space.choice_columns)[self.variable_of]
            coordinates *= space.conditions.active(rows)[:, columns]
        return coordinates

    def rows(self, coordinates: Floats, *, rounded: bool = True) -> Floats:
        """The nearest rows within the frame."""
        space = self.space
        places = np.clip(coordinates[:, : self.axes], -1, 1)
        values = space.axes.values_within(self._middle + self._half * places, rounded=rounded)
        if self.axes == space.width:
            return space.merged(values) if rounded else values
        genes = np.zeros((len(coordinates), space.width))
        options = np.split(coordinates, self._first_options, axis=1)[1:]
        for column, each in zip(space.choice_columns, options, strict=True):
            genes[:, column] = each.argmax(axis=1)
        rows = space.rows(genes)
        rows[:, space.axis_columns] = values
        return space.merged(rows) if rounded else rows

    def spread_over(self, shares: Floats) -> Floats:
        """Coordinates for shares from 0 to 1, of which each variable has a column."""
        options = shares[:, self.axes :] * self.space.choice_counts
        return self._joined(2 * shares[:, : self.axes] - 1, options)

    def switched(self, row: Floats) -> Floats:
        """The rows that differ in one choice."""
        here, options = self.coordinates(row[None]), np.eye(len(self.variable_of))[self.axes :]
        rows, columns = np.tile(row, (len(options), 1)), self.space.choice_columns
        rows[:, columns] = self.rows(here + 2 * options)[:, columns]
        rows = self.space.merged(rows)
        return np.asarray(rows[(rows != row).any(axis=1)])

    def _joined(self, places: Floats, options: Floats) -> Floats:
        coordinates = np.zeros((len(places), len(self.variable_of)))
        coordinates[:, : self.axes] = places
        np.put_along_axis(coordinates, self._first_options + options.astype(int), 1.0, axis=1)
        return coordinates
