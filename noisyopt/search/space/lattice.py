"""Points on a grid that meet linear inequalities: the nearest one, or the reason why none does."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from zlib import crc32

import numpy as np
from scipy import optimize

from noisyopt.core.arrays import Bools, Floats
from noisyopt.search.space.grid import Grid

_SWEEPS = 100  # of the projection, each of which meets one inequality or reaches one more bound
_SPARE_MOVES = 20  # of the walk, beyond one a variable
_MOST_NODES = 2000  # of the solver: a limit on its time would let runs differ
_MOST_ENTRIES, _MOST_WORK = 2_000_000, 40_000_000  # of the walk's table, and of all its moves
_SOLVED, _INFEASIBLE = 0, 2  # the solver's statuses
_DIGITS = 8  # of a limit, which leave an equality no band
_TIE_BREAK = 1e-3  # steps


@dataclass(frozen=True)
class Inequalities:
    """``gradients @ row + offsets >= 0``. The offsets may have a row for each point."""

    gradients: Floats
    offsets: Floats

    def slacks(self, rows: Floats) -> Floats:
        return np.asarray(rows @ self.gradients.T + self.offsets)

    def projected(self, rows: Floats, grid: Grid, spreads: Floats) -> Floats:
        """Rows that meet them between the grid's points, at a distance in units of ``spreads``.

        Each sweep shares one inequality's shortfall among the variables that can still move. With
        a single total, that ends at the nearest point.
        """
        rows, points = rows.clip(grid.least, grid.greatest), np.arange(len(rows))
        lengths = np.linalg.norm(self.gradients * spreads, axis=1)
        lengths[lengths == 0] = np.inf  # no move would change these
        for _ in range(_SWEEPS if len(lengths) else 0):
            slacks = self.slacks(rows)
            worst = (slacks / lengths).argmin(axis=1)
            normals, lacking = self.gradients[worst], np.maximum(-slacks[points, worst], 0)
            if (lacking / lengths[worst] <= 1e-6).all():
                break
            free = np.where(normals > 0, rows < grid.greatest, rows > grid.least)
            ways = normals * free * spreads**2
            gains = (ways * normals).sum(axis=1)
            rows += ways * (lacking / np.where(gains > 0, gains, np.inf))[:, None]
            rows = rows.clip(grid.least, grid.greatest)
        return rows

    def rounded(self, wanted: Floats, grid: Grid) -> Floats:
        """The grid's nearest rows, with single steps added until they meet them, if those do.

        Each step is the one that mends most for its distance from what is ``wanted``, so a total is
        shared by the largest remainders. An inequality with a real variable is left to that one.
        """
        rows, steps = grid.nearest(wanted), grid.steps[grid.whole]
        counted = ~self.gradients[:, ~grid.whole & (grid.least < grid.greatest)].any(axis=1)
        effects = self.gradients[counted][:, grid.whole] * steps
        units = _largest(effects)
        effects, slacks = effects / units[:, None], self.slacks(rows)[:, counted] / units
        wanting = np.flatnonzero((slacks < 0).any(axis=1))
        parts = math.ceil(len(wanting) * effects.size / _MOST_ENTRIES)
        for part in np.array_split(wanting, parts) if parts else ():
            aims, room = (
                np.hstack([high - rows[part], rows[part] - low])[:, np.tile(grid.whole, 2)]
                / np.tile(steps, 2)
                for low, high in ((wanted[part],) * 2, (grid.least, grid.greatest))
            )
            aims += _TIE_BREAK * np.array([_lots(row, aims.shape[1]) for row in wanted[part]])
            moves = _walk(slacks[part], np.hstack([effects, -effects]).T, aims, room.round())
            rows[np.ix_(part, grid.whole)] += steps * np.subtract(*np.hsplit(moves, 2))
        return grid.nearest(rows)

    def solved(self, wanted: Floats, grid: Grid) -> Floats | None:
        """A row with few steps from this one, by an integer program."""
        start = grid.nearest(wanted)
        leaning = (wanted.clip(grid.least, grid.greatest) - start) / _units(grid)
        # The solver may print if an equality's band is about as wide as its own tolerance.
        digits = 10 ** (_DIGITS - np.ceil(np.log10(np.maximum(abs(self.offsets), 1))))
        exact = Inequalities(self.gradients, np.rint(self.offsets * digits) / digits)
        found = exact._program(start, grid, np.append(1 - leaning, 1 + leaning))
        if found.x is None:
            return None
        return grid.nearest(start + np.subtract(*np.split(found.x, 2)) * _units(grid))

    def conflict(self, grid: Grid, sources: Sequence[int]) -> list[int]:
        """Sources of inequalities that no row meets together, though one does if any is left out.

        It is empty unless the solver proves that.
        """
        start = grid.nearest(np.zeros(len(grid.steps)))

        def is_empty(kept: list[int]) -> bool:
            among: Bools = np.isin(sources, kept)
            some = Inequalities(self.gradients[among], self.offsets[among])
            free = np.zeros(2 * len(start))
            if not kept or (status := some._program(start, grid, free).status) in (
                _SOLVED,
                _INFEASIBLE,
            ):
                return bool(kept) and status == _INFEASIBLE
            # Its presolve sees that even numbers have no odd sum, but may print if it finds one.
            return bool(some._program(start, grid, free, presolve=True).status == _INFEASIBLE)

        kept = sorted(set(sources))
        size = len(kept) if is_empty(kept) else 0
        kept = kept[:size]
        while size := size // 2:  # leaving out whole blocks first keeps a long list quick
            for block in [kept[first : first + size] for first in range(0, len(kept), size)]:
                if is_empty(rest := [each for each in kept if each not in block]):
                    kept = rest
        return kept

    def _program(
        self,
        start: Floats,
        grid: Grid,
        costs: Floats,
        *,
        presolve: bool = False,
    ) -> optimize.OptimizeResult:
        """Its unknowns are each variable's steps up from the start, and then its steps down."""
        effects, whole = self.gradients * _units(grid), np.tile(grid.whole, 2)
        effects /= (sizes := _largest(effects))[:, None]
        room = np.append(grid.greatest - start, start - grid.least) / np.tile(_units(grid), 2)
        return optimize.milp(
            costs,
            integrality=whole,
            bounds=optimize.Bounds(0, np.where(whole, room.round(), room)),
            constraints=(np.hstack([effects, -effects]), -self.slacks(start) / sizes, np.inf),
            options={"node_limit": _MOST_NODES, "mip_rel_gap": 0.2, "presolve": presolve},
        )


def single_moves(row: Floats, grid: Grid) -> Floats:
    """The rows that differ by one step in one variable."""
    moves = np.eye(len(row))[grid.whole] * grid.steps
    rows = grid.nearest(row + np.vstack([moves, -moves]))
    return np.asarray(rows[(rows != row).any(axis=1)])


def transfers(row: Floats, grid: Grid, most: int) -> Floats:
    """Up to so many of the rows in which one variable has passed a step to another."""
    givers, takers = (
        np.flatnonzero(grid.whole & (row != end)) for end in (grid.least, grid.greatest)
    )
    count = len(givers) * len(takers)
    pairs = np.arange(count) if count <= most else (_lots(row, most) * count).astype(int)
    givers, takers = givers[pairs // len(takers)], takers[pairs % len(takers)]
    rows = np.tile(row, (len(pairs), 1))
    rows[np.arange(len(pairs)), givers] -= grid.steps[givers]
    rows[np.arange(len(pairs)), takers] += grid.steps[takers]
    return grid.nearest(rows[givers != takers])


def _walk(slacks: Floats, effects: Floats, aims: Floats, room: Floats) -> Floats:
    """How often each point makes each move. The second half of the moves undoes the first.

    Where no move mends anything, the least harmful one is made. None is ever undone, so the walk
    cannot circle.
    """
    made, points, half = np.zeros(aims.shape), np.arange(len(aims)), len(effects) // 2
    for _ in range(min(half + _SPARE_MOVES, _MOST_WORK // effects.size)):
        lacking = np.maximum(-slacks[points], 0).sum(axis=1)
        allowed = (made < room)[points] & (np.roll(made[points], half, axis=1) == 0)
        allowed &= effects.any(axis=1)
        if not (going := (lacking > 0) & allowed.any(axis=1)).any():
            break
        points, lacking, allowed = points[going], lacking[going], allowed[going]
        mended = lacking[:, None] - np.maximum(-slacks[points, None] - effects, 0).sum(axis=2)
        distances = np.maximum(2 * (made - aims)[points] + 1, 0) + _TIE_BREAK
        merits = np.where(mended > 0, mended / distances, mended - _TIE_BREAK * distances)
        moves = np.where(allowed, merits, -np.inf).argmax(axis=1)
        made[points, moves] += 1
        slacks[points] += effects[moves]
    return made


def _lots(row: Floats, count: int) -> Floats:
    """Uniform numbers that depend on the row alone, so that a replayed run draws the same."""
    return np.random.default_rng(crc32(row.tobytes())).random(count)


def _largest(effects: Floats) -> Floats:
    """Of each inequality, as its unit."""
    return np.where(effects.any(axis=1), abs(effects).max(axis=1), 1.0)


def _units(grid: Grid) -> Floats:
    return np.where(grid.whole, grid.steps, 1.0)
