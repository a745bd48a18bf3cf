"""Deterministic constraints, and the way back to a point that meets them."""

from __future__ import annotations

from typing import Any

import numpy as np

from noisyopt.core.arrays import Bools, Floats
from noisyopt.core.projection import shortest_step
from noisyopt.search.space.genes import Space
from noisyopt.search.space.lattice import Inequalities, single_moves, transfers
from noisyopt.search.space.ranges import described, read_ranges

_DIFFERENCE = 1e-7  # first spreads: the step of finite differences
_ITERATIONS = 30
_ROUNDING = 1e-12  # of the size of a sum's terms: 3 · 0.1 is to count as at most 0.3
_SOLVED = 4  # feasible rows of a batch, up to which the solver helps out: each takes milliseconds
_MOST_NAMED = 10  # constraints in one message
_MOST_TRANSFERS = 400  # that count as neighbours: all those of 20 variables


class Constraints:
    """The constraints of a problem.

    If no point meets the linear ones, ``conflict`` says why. With whole variables that is an error.
    With real ones alone it has always been a result without success, which programs may rely on.
    """

    def __init__(self, constraints: Any, space: Space) -> None:
        self._ranges, self._space, self._grid = read_ranges(constraints, space), space, space.grid
        self._real = np.flatnonzero(~space.axes.whole)
        self._is_linear = all(each.fun is None for each in self._ranges)
        self._linear, sources = self._linear_part()
        self.conflict = self._conflict_among(sources)
        if self.conflict and self._grid.any_whole:
            raise ValueError(f"constraints: {self.conflict}")

    def __bool__(self) -> bool:
        return bool(self._ranges)

    @property
    def description(self) -> list[Any]:
        return [[each.low, each.source, each.high] for each in self._ranges]

    def hold(self, rows: Floats) -> Bools:
        """For one row, or for each of several."""
        return np.asarray((self.slacks(rows) >= 0).all(axis=-1))

    def slacks(self, rows: Floats) -> Floats:
        """How far inside each side of each constraint one row lies, or each of several."""
        linear = self._linear.slacks(rows)
        if self._is_linear or not rows.size:
            return linear
        others = [self._function_slacks(row) for row in np.atleast_2d(rows)]
        return np.concatenate([linear, np.reshape(others, (*rows.shape[:-1], -1))], axis=-1)

    def relaxed_slacks(self, rows: Floats) -> Floats:
        """The same for rows near the first, which may lie between the grid's points."""
        if self._is_linear or not self._grid.any_whole:
            return self.slacks(rows)
        return self._linearised(self._grid.nearest(rows[:1])).slacks(rows)

    def relaxed(self, rows: Floats, spreads: Floats | None = None) -> Floats:
        """Rows that meet them, or nearly so, if the grid is left aside."""
        inequalities = self._linearised(self._grid.nearest(rows))
        return inequalities.projected(rows, self._grid, self._space.spans(rows[0], spreads))

    def repair(self, rows: Floats, spreads: Floats | None = None) -> tuple[Floats, Floats]:
        """Rows moved to a feasible point nearby, and their violations.

        The rows may lie between the grid's points, which tells how best to round them. Distances
        are in units of ``spreads``. A row that cannot be repaired is only rounded.
        """
        wanted, rows = rows, self._grid.nearest(rows) if self._grid.any_whole else rows
        if not self._ranges:
            return rows, np.zeros(len(rows))
        violations = np.nan_to_num(np.maximum(-self.slacks(rows), 0).sum(axis=1), nan=np.inf)
        if not len(wanting := np.flatnonzero(violations)):
            return rows, violations
        rows, spreads = rows.copy(), np.ones(len(self._space.axes)) if spreads is None else spreads

        def accept(places: Any, moved: Floats) -> None:
            for index, row, slacks in zip(places, moved, self.slacks(moved), strict=True):
                found = row if (slacks >= 0).all() else self._project(row, slacks, spreads)
                if found is not None:
                    rows[index], violations[index] = found, 0

        if self._grid.any_whole:
            inequalities = self._linearised(rows[wanting])
            spans = self._space.spans(rows[wanting[0]], spreads)
            between = inequalities.projected(wanted[wanting], self._grid, spans)
            accept(wanting, inequalities.rounded(between, self._grid))
        if len(self._real) and len(wanting := np.flatnonzero(violations)):
            accept(wanting, rows[wanting])
        if self._grid.any_whole and len(self._linear.offsets):
            wanting = np.flatnonzero(violations)
            for index in wanting[: max(_SOLVED - len(rows) + len(wanting), 0)]:
                if (row := self._linear.solved(wanted[index], self._grid)) is not None:
                    accept([index], row[None])
        return rows, violations

    def feasible(self, rows: Floats, repairs: int | None = None) -> Floats:
        """The rows that meet them, and then the others that can be repaired.

        Real variables take long to repair, so with any of those only so many rows are.
        """
        holds = self.hold(nearest := self._grid.nearest(rows))
        repaired, violations = self.repair(rows[~holds][: repairs if len(self._real) else None])
        return np.vstack([nearest[holds], repaired[violations == 0]])

    def neighbours(self, row: Floats) -> Floats:
        """Feasible rows with one step more or less, or with one passed between two variables."""
        moved = [single_moves(row, self._grid), transfers(row, self._grid, _MOST_TRANSFERS)]
        rows = self.feasible(np.vstack(moved), repairs=2 * len(row))
        return np.asarray(rows[(rows != row).any(axis=1)])

    def fitted_space(self) -> Space:
        """A total can leave each count far less room than its bounds do."""
        space, grid, middle = self._space, self._grid, self._space.start.copy()
        closed = grid.greatest - grid.least < np.inf
        middle[closed] = grid.least[closed] / 2 + grid.greatest[closed] / 2
        if not space.axes.whole.any() or (self.relaxed_slacks(middle[None]) >= 0).all():
            return space
        return space.around(self.relaxed(middle[None])[0])

    def _function_slacks(self, row: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.concatenate(
                [
                    each.slacks(np.asarray(each.fun(self._space.point(row)), float).ravel())
                    for each in self._ranges
                    if each.fun
                ]
            )

    def _linear_part(self) -> tuple[Inequalities, list[tuple[int, int]]]:
        """With the range, and the row in it, that each inequality comes from."""
        gradients, offsets, sources = [np.empty((0, self._space.width))], [np.empty(0)], []
        for number, each in enumerate(self._ranges):
            if each.matrix is not None:
                ends = each.slacks(np.zeros(count := len(each.matrix)))
                gradients.append(np.vstack([each.matrix, -each.matrix])[ends < np.inf])
                offsets.append(ends[ends < np.inf])
                sources += [
                    (number, side % count) for side in np.flatnonzero(ends < np.inf).tolist()
                ]
        matrix, ends, grid = np.vstack(gradients), np.concatenate(offsets), self._grid
        on_grid = ~matrix[:, ~grid.whole & (grid.least < grid.greatest)].any(axis=1)
        sizes = abs(ends) + abs(matrix) @ (grid.steps + abs(self._space.start))
        return Inequalities(matrix, ends + _ROUNDING * on_grid * sizes), sources

    def _linearised(self, rows: Floats) -> Inequalities:
        """Exact at each of these rows, with the slopes that functions have at the first."""
        if self._is_linear:
            return self._linear
        grid, row, slacks = self._grid, rows[0], self.slacks(rows)
        nudges = np.where(grid.whole, grid.steps, _DIFFERENCE * self._space.spans(row))
        nudges *= np.where(row + nudges > grid.greatest, -1, 1)
        gradients = np.zeros((slacks.shape[1], len(row)))
        with np.errstate(invalid="ignore"):
            for column in np.flatnonzero(grid.numeric & (grid.least < grid.greatest)):
                nudged = grid.nearest(row + nudges * (np.arange(len(row)) == column))
                gradients[:, column] = (self.slacks(nudged) - slacks[0]) / nudges[column]
        gradients[~np.isfinite(gradients)] = 0
        offsets = np.nan_to_num(slacks, nan=-1e9, posinf=1e9, neginf=-1e9) - rows @ gradients.T
        return Inequalities(gradients, offsets)

    def _conflict_among(self, sources: list[tuple[int, int]]) -> str:
        linear, space = self._linear, self._space
        if not sources:
            return ""
        near = linear.projected(space.start[None], self._grid, space.spans(space.start))
        near = linear.rounded(near, self._grid) if self._grid.any_whole else near
        if (linear.slacks(near) >= 0).all():
            return ""
        numbers = {source: number for number, source in enumerate(dict.fromkeys(sources))}
        conflict = set(linear.conflict(self._grid, [numbers[source] for source in sources]))
        rows = [source for source, number in numbers.items() if number in conflict]
        texts = [described(self._ranges[each], row, space) for each, row in rows[:_MOST_NAMED]]
        texts += [f"and {len(rows) - _MOST_NAMED:,} more"] * (len(rows) > _MOST_NAMED)
        together = "these together: " if len(texts) > 1 else ""
        values = "bounds and steps" if self._grid.any_whole else "bounds"
        return f"nothing within the {values} meets {together}{'; '.join(texts)}" if rows else ""

    def _project(self, row: Floats, slacks: Floats, spreads: Floats) -> Floats | None:
        """Take the shortest step that meets the linearised constraints, until the real ones do."""
        if not len(real := self._real):
            return None
        space = self._space
        axes, limited = space.axes, slacks != np.inf
        position, units = space.folded(row[None])[0], spreads[real] / spreads[real].max()
        low, high, identity = axes.low[real], axes.high[real], np.eye(len(position))[real]
        row = row.copy()

        def slacks_at(position: Floats) -> Floats:
            row[space.axis_columns] = axes.values_within(position)
            return np.asarray(self.slacks(row)[limited])

        slacks = slacks[limited]
        for _ in range(_ITERATIONS):
            here = position[real]
            nudges = np.where(here < low / 2 + high / 2, 1, -1) * _DIFFERENCE * (1 + abs(here))
            nudged = [slacks_at(position + step) for step in identity * nudges[:, None]]
            if not np.isfinite([slacks, *nudged]).all():
                return None
            gradients = np.vstack([((nudged - slacks) / nudges[:, None]).T, identity[:, real]])
            step = shortest_step(
                np.vstack([gradients, -identity[:, real]]) * units,
                np.concatenate([slacks, here - low, high - here]),
            )
            if step is None:
                return None
            position[real] = np.clip(here + step * units, low, high)
            slacks = slacks_at(position)
            if (slacks >= 0).all():
                return row
        return None
