"""How far each variable can move from the answer before the loss exceeds its margin of error.

A search's calls crowd near its answer, and thin out further away. So each move is judged by the
narrowest of several response surfaces that reaches it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from noisyopt.core.arrays import Bools, Floats
from noisyopt.models.surface import OutputFit, locality_of, polynomial_in
from noisyopt.report.findings import Entry, Leeway
from noisyopt.search.observations import Samples
from noisyopt.search.space.constraints import Constraints
from noisyopt.search.space.frame import Frame
from noisyopt.search.space.genes import Space
from noisyopt.search.variables import Integer, Real, Variable

_REACH = 2.0  # squared spreads, as for the search's own surface
_FARTHEST = 2.0  # spreads from the answer, up to which a surface judges a move
_NARROWEST = 1 / 256  # of the calls' span: the least spread
_STEPS = 80  # on each side, which grow evenly from the least spread to the whole span
_OVERSHOOT = 0.03  # of the span, that a range may go beyond it: a bound itself is seldom called
_ROUNDING = 1e-6  # of the values' own spread: a loss that is none
_CLEAR = 3.0  # standard errors, from which a loss is not put down to the fit

_WORSE, _UNSURE, _UNKNOWN = "loses too much", "may lose too much", "was not tried"


class Neighbourhood:
    """The calls around the ``answer``, which is a row. The first output is to be minimised.

    ``limits`` are a result's ``constraints``, one for each other output.
    """

    def __init__(
        self,
        space: Space,
        constraints: Constraints,
        calls: Samples,
        answer: Floats,
        limits: Sequence[Entry],
    ) -> None:
        self._space, self._constraints, self._limits = space, constraints, limits
        self._calls, self._answer = calls, answer
        self._frame = frame = Frame.first(space).holding(np.vstack([calls.rows, answer]), None)
        [self._centre] = frame.coordinates(answer[None])
        self._offsets = frame.coordinates(calls.rows) - self._centre
        self._polynomial = polynomial_in(len(self._centre))
        latest = self._offsets[len(self._offsets) // 2 :]
        self._spreads = np.maximum(np.sqrt((latest**2).mean(axis=0)), 2 * _NARROWEST)
        self._fits: dict[int, list[OutputFit]] = {}

    def leeway(self, margin: float) -> Iterator[Leeway]:
        """For each variable that is active and can move, but for orders."""
        space, answer = self._space, self._answer
        margin += _ROUNDING * float(self._calls.objective.std())
        columns = [*space.axis_columns, *space.choice_columns]
        active = space.conditions.active(answer)
        for place in np.argsort(columns).tolist():
            if not active[column := int(columns[place])]:
                continue
            index = space.firsts.index(column)
            name = f"x[{index}]" if space.names is None else space.names[index]
            if place < self._frame.axes:
                yield self._along_axis(name, space.variables[index], place, margin)
                continue
            rows = (switched := self._frame.switched(answer))[switched[:, column] != answer[column]]
            rows = rows[[not stop for stop in self._stops(rows, margin)]]
            points = space.points(np.vstack([answer, rows]))
            yield Leeway(name, [point[index if space.names is None else name] for point in points])

    def _along_axis(self, name: str, variable: Variable, axis: int, margin: float) -> Leeway:
        assert isinstance(variable, Real | Integer)
        column, grid = self._space.axis_columns[axis], self._space.grid
        here, tried = self._answer[column], self._calls.rows[:, column]
        span = min(tried.min(), here), max(tried.max(), here)
        ends, stops = [], []
        for side, edge, bound in zip((-1, 1), span, (grid.least, grid.greatest), strict=True):
            coordinates = np.tile(self._centre, (_STEPS, 1))
            coordinates[:, axis] += side * np.geomspace(_NARROWEST / 4, 2, _STEPS)
            values = side * np.unique(side * self._frame.rows(coordinates)[:, column])
            values = values[side * (values - here) > 0]
            rows = np.tile(self._answer, (len(values), 1))
            rows[:, column] = values
            is_untried = side * (values - edge) > _OVERSHOOT * (span[1] - span[0])
            found = self._stops(self._space.merged(rows), margin, is_untried)
            count = next((i for i, stop in enumerate(found) if stop), len(found))
            ends.append(end := float(values[count - 1] if count else here))
            is_bound = math.isclose(end, bound[column], rel_tol=1e-9, abs_tol=1e-12)
            stops.append([*found, "is out of bounds" if is_bound else _UNKNOWN][count])
        whole = min(span[0], ends[0]), max(span[1], ends[1])
        return Leeway(name, ends, stops, whole, float(here), bool(variable.log))

    def _stops(self, rows: Floats, margin: float, is_untried: Bools | bool = False) -> list[str]:
        """Why each row will not do, or an empty text. One standard error is held against it."""
        if not len(rows):
            return []
        changes, errors = self._changes(rows)
        stops = np.full(len(rows), "", object)
        is_lost = changes[:, 0] + errors[:, 0] > margin
        stops[is_lost] = np.where(changes[:, 0] > _CLEAR * errors[:, 0], _WORSE, _UNSURE)[is_lost]
        for output, limit in enumerate(self._limits, start=1):
            means, error = limit["mean"] + changes[:, output], errors[:, output]
            is_risky = (means - error < limit["low"]) | (means + error > limit["high"])
            stops[is_risky & (stops != _WORSE)] = f"risks the limit on {limit['name']}"
        stops[is_untried] = _UNKNOWN
        stops[~self._constraints.hold(rows)] = "breaks a constraint"
        return list(stops)

    def _changes(self, rows: Floats) -> tuple[Floats, Floats]:
        """Of each output from the answer to each row, and their standard errors."""
        offsets = self._frame.coordinates(rows) - self._centre
        distances = abs(offsets / self._spreads)[:, : self._frame.axes].max(axis=1, initial=0)
        doublings = np.ceil(np.log2(np.maximum(distances / _FARTHEST, 1))).astype(int)
        changes, errors = np.empty((2, len(rows), self._calls.outputs.shape[1]))
        for doubling in np.unique(doublings).tolist():
            own = doublings == doubling
            terms = self._polynomial.terms(
                np.vstack([0 * offsets[:1], offsets[own]]) / self._width(doubling)
            )
            terms = terms[1:] - terms[0]
            for output, fit in enumerate(self._fitted(doubling)):
                changes[own, output], errors[own, output] = fit.means(terms), fit.errors(terms)
        return changes, errors

    def _width(self, doubling: int) -> Floats:
        """No wider than the frame, and an option's column is as wide as that."""
        widths: Floats = np.minimum(self._spreads * 2.0**doubling, 1.0)
        widths[self._frame.axes :] = 1.0
        return widths

    def _fitted(self, doubling: int) -> list[OutputFit]:
        if doubling not in self._fits:
            z = self._offsets / self._width(doubling)
            weights = locality_of((z * z).mean(axis=1), _REACH)
            z, calls, weights = z[weights > 0], self._calls[weights > 0], weights[weights > 0]
            self._fits[doubling] = [
                OutputFit(z, values, calls.streams, weights, self._polynomial)
                for values in calls.outputs.T
            ]
        return self._fits[doubling]
