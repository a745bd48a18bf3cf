"""The best point by the fits: first between the grid's points, and then among them."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Bools, Floats
from noisyopt.search.space.constraints import Constraints
from noisyopt.search.space.sqp import constrained_minimum, exact_slacks
from noisyopt.search.strategies.surface.fits import Fits
from noisyopt.selection.cleanup.plan import SafetyMargins

_LONGEST_STEP = 2.0  # widths: more gets there sooner, and trusts the fit further
_CAUTION = 0.7  # standard errors held against a step's gain: more wanders less, and stops short
_DAMPING = 0.006  # the price of a step's squared length, in the objective's range over a width
_MISS_PRICE = 100.0  # of a missed limit against the objective, each in its own range
_ITERATIONS = 30
_ON_LIMIT = 1e-4  # of a constraint's range over a width, by which the solver may miss a margin
_FREE = (
    0.05  # of a constraint's range over a width, by which a point that it does not hold clears it
)
_EXPANSIONS = 12  # rows whose neighbours are weighed: more find better roundings, and take time


class Optimum:
    """The best ``row`` of those that are likely to pass a check, or else the nearest to that.

    ``relaxed`` is the same between the grid's points. ``front`` has the rows that were met, less
    those that another beats both in value and in safety, from the best to the safest.
    """

    def __init__(
        self,
        fits: Fits,
        constraints: Constraints,
        margins: SafetyMargins | None,
        start: Floats,
        barred: Floats,
        reach: float = 1.0,
    ) -> None:
        """``start`` is a feasible row. ``barred`` ones are known to fail."""
        self._fits, self._box, self._constraints = fits, fits.box, constraints
        self._margins, self._barred = margins, {row.tobytes() for row in barred}
        self._binding = 1
        self._binding = max(int(np.sum(self._table(fits.star)[1:].min(axis=1) < 0)), 1)
        self._units = np.ptp(self._table(fits.star), axis=1, keepdims=True)
        self._units[self._units == 0] = 1
        box = fits.box
        self._reach = reach * np.maximum(_LONGEST_STEP * box.widths, box.steps) / box.scales
        self.relaxed = self._relaxed_from(box.centre, np.ones(len(box.widths), bool))
        rows = constraints.repair(self.relaxed[None], box.spreads)[0]
        if (real := box.steps == 0).any() and not real.all():
            rows = constraints.repair(self._relaxed_from(rows[0], real)[None], box.spreads)[0]
        # A rounded row needs steps of its own before it can compete with the polished start.
        rows = self._allowed(rows[constraints.hold(rows)])
        rows = self._search(rows)[0] if len(rows) else rows
        self.front, place = self._search(np.vstack([rows, start]))
        self.row: Floats = self.front[place]
        self.place = place
        self.is_feasible = bool(self.weigh(self.row[None])[1][0] >= -_ON_LIMIT)

    @property
    def is_free(self) -> bool:
        """Whether it clears its margins, and is held back by none of them."""
        depths = self.weigh(np.array([self.row, self.relaxed]))[1]
        return bool(self.place == 0 and depths.min() > _FREE)

    def weigh(self, rows: Floats) -> tuple[Floats, Floats]:
        """Each row's cost, and how far it clears the nearest limit and its margin."""
        table = self._table(self._box.offsets(rows)) / self._units
        return table[0], table[1:].min(axis=0) if self._margins else np.zeros(len(rows))

    def _table(self, z: Floats) -> Floats:
        """The cost of each offset, and then its slacks in the noisy constraints."""
        fits, parts = self._fits, [self._fits.gains(z, _CAUTION)]
        if self._margins:
            noise = fits.variances[1:]
            parts.append(self._margins.slacks(*fits.constraints(z), noise, self._binding).T)
        return np.vstack(parts)

    def _relaxed_from(self, row: Floats, free: Bools) -> Floats:
        box, grid, d = self._box, self._box.space.grid, np.count_nonzero(free)
        [start] = box.offsets(row[None])
        with np.errstate(divide="ignore", invalid="ignore"):
            ends = box.offsets(np.array([grid.least, grid.greatest]))
        low, high = np.fmax(ends[0], -self._reach)[free], np.fmin(ends[1], self._reach)[free]

        def offsets(places: Floats) -> Floats:
            z = np.tile(start, (len(places), 1))
            z[:, free] = places[:, :d]
            return z

        def with_miss(places: Floats) -> Floats:
            """A last coordinate eases the noisy limits, so that there is always a solution."""
            z, miss = offsets(places), places[:, d]
            table = self._table(z) / self._units
            table[0] += _DAMPING * (z**2).sum(axis=1) + _MISS_PRICE * miss
            table[1:] += miss
            return np.vstack([table, exact_slacks(self._constraints, box.rows_at(z))])

        first = np.append(start[free], max(-self.weigh(row[None])[1][0], 0))
        bounds = np.append(low, 0), np.append(high, np.inf)
        found = constrained_minimum(with_miss, first, *bounds, _ITERATIONS).clip(*bounds)
        return np.asarray(box.rows_at(offsets(found[None]))[0])

    def _search(self, rows: Floats) -> tuple[Floats, int]:
        """Pareto local search near the limit, since a cheaper row may lead to a feasible one."""
        expanded: set[bytes] = set()
        costs, depths = self.weigh(rows)
        while True:
            order = np.lexsort((-depths, costs))
            safer = depths[order][1:] > np.maximum.accumulate(depths[order])[:-1]
            rows, costs, depths = (
                each[order[np.append(True, safer)]] for each in (rows, costs, depths)
            )
            place = min(int(depths.searchsorted(-_ON_LIMIT)), len(rows) - 1)
            near = [rows[i] for i in place + np.array([0, -1, -2, 1]) if 0 <= i < len(rows)]
            new = [row for row in near if row.tobytes() not in expanded]
            if not new or len(expanded) == _EXPANSIONS:
                return rows, place
            expanded.add(new[0].tobytes())
            if len(others := self._allowed(self._constraints.neighbours(new[0]))):
                rows = np.vstack([rows, others])
                costs, depths = np.hstack([(costs, depths), self.weigh(others)])

    def _allowed(self, rows: Floats) -> Floats:
        box = self._box
        near = (abs(box.offsets(rows)) <= self._reach + 0.501 * box.steps / box.scales + 1e-6).all(
            1
        )
        near &= np.array([row.tobytes() not in self._barred for row in rows], bool)
        return np.asarray(rows[near])
