"""Deterministic constraints in SciPy's forms, and the way back to a point that meets them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import issparse

from noisyopt.core import checks
from noisyopt.core.arrays import Floats
from noisyopt.core.projection import shortest_step
from noisyopt.search.space.genes import Space

_EQUALITY = 1e-9  # how nearly an equality must hold; relative, if its right side is above 1
_DIFFERENCE = 1e-7  # first spreads: the step of finite differences
_ITERATIONS = 30


@dataclass(frozen=True)
class _Range:
    """``low <= fun(x) <= high``."""

    fun: Callable[[Any], Any]
    low: Floats
    high: Floats
    source: Any  # the matrix or the function, as it was given

    def slacks(self, x: Any) -> Floats:
        values = np.asarray(self.fun(x), float).ravel()
        if len(self.low) not in (1, len(values)):
            raise ValueError(f"constraints: {len(values)} values for {len(self.low)} limits")
        above, below = values - self.low, self.high - values
        if np.isinf(values).any():  # inf - inf is NaN, but an open side always holds
            infinite = np.isinf(values)
            above[infinite & (values == self.low)] = np.inf
            below[infinite & (values == self.high)] = np.inf
        return np.concatenate([above, below])


class Constraints:
    """The constraints of a problem."""

    def __init__(self, constraints: Any, space: Space) -> None:
        many = isinstance(constraints, list | tuple)
        listed = constraints if many else [] if constraints is None else [constraints]
        self._ranges = [_as_range(constraint, space) for constraint in listed]
        self._space = space
        self._real = np.flatnonzero(~space.axes.whole)

    def __bool__(self) -> bool:
        return bool(self._ranges)

    @property
    def description(self) -> list[Any]:
        return [[each.low, each.source, each.high] for each in self._ranges]

    def hold(self, row: Floats) -> bool:
        return not self._ranges or bool((self.slacks(row) >= 0).all())

    def repair(self, rows: Floats, spreads: Floats | None = None) -> tuple[Floats, Floats]:
        """Rows moved to the nearest feasible point in their real variables, and their violations.

        Distances are in units of ``spreads``. A row that cannot be repaired is left as it was.
        """
        if not self._ranges:
            return rows, np.zeros(len(rows))
        rows, violations = rows.copy(), np.zeros(len(rows))
        spreads = np.ones(len(self._space.axes)) if spreads is None else spreads
        for index, row in enumerate(rows):
            slacks = self.slacks(row)
            if (slacks >= 0).all():
                continue
            nearest = self._project(row, slacks, spreads) if len(self._real) else None
            if nearest is None:
                violations[index] = np.nan_to_num(np.maximum(-slacks, 0).sum(), nan=np.inf)
            else:
                rows[index] = nearest
        return rows, violations

    def feasible(self, rows: Floats, repairs: int | None = None) -> Floats:
        """The rows that meet them, and then up to so many others, if those can be repaired."""
        if not self._ranges:
            return rows
        holds = np.array([self.hold(row) for row in rows], bool)
        repaired, violations = self.repair(rows[~holds][:repairs])
        return np.vstack([rows[holds], repaired[violations == 0]])

    def slacks(self, row: Floats) -> Floats:
        """How far inside each side of each constraint the row lies."""
        with np.errstate(invalid="ignore"):
            return np.concatenate([each.slacks(self._space.point(row)) for each in self._ranges])

    def _project(self, row: Floats, slacks: Floats, spreads: Floats) -> Floats | None:
        """Take the shortest step that meets the linearised constraints, until the real ones do."""
        space, real = self._space, self._real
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


def _as_range(constraint: Any, space: Space) -> _Range:
    if isinstance(constraint, Bounds):
        constraint = LinearConstraint(np.eye(space.width), constraint.lb, constraint.ub)
    if isinstance(constraint, LinearConstraint):
        matrix = constraint.A.toarray() if issparse(constraint.A) else np.asarray(constraint.A)
        if space.names is not None:
            raise TypeError("constraints: with named bounds, use a NonlinearConstraint or a dict")
        if matrix.shape[1] != space.width:
            raise ValueError(
                f"constraints: A has {matrix.shape[1]} columns for {space.width} variables"
            )
        return _range(matrix.dot, constraint.lb, constraint.ub, matrix)
    if isinstance(constraint, NonlinearConstraint):
        return _range(constraint.fun, constraint.lb, constraint.ub, constraint.fun)
    if isinstance(constraint, Mapping) and callable(fun := constraint.get("fun")):
        kind = constraint.get("type")
        kind = kind.lower() if isinstance(kind, str) else kind
        checks.one_of("type of constraints", kind, ("ineq", "eq"))
        args = constraint.get("args", ())
        return _range(lambda x: fun(x, *args), 0.0, np.inf if kind == "ineq" else 0.0, [fun, args])
    raise TypeError(
        "constraints must each be a LinearConstraint, a NonlinearConstraint, a Bounds or a dict "
        f"with 'type' and 'fun', not {constraint!r}"
    )


def _range(fun: Callable[[Any], Any], lb: Any, ub: Any, source: Any) -> _Range:
    low, high = np.broadcast_arrays(np.ravel(lb).astype(float), np.ravel(ub).astype(float))
    if not (low <= high).all():
        raise ValueError(f"constraints: lb={lb} must not be above ub={ub}, nor NaN")
    tolerance = np.where(low == high, _EQUALITY * np.maximum(abs(low), 1), 0.0)
    return _Range(fun, low - tolerance, high + tolerance, source)
