"""The argument ``baseline``: today's design, which may lie where the search cannot go."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass
from itertools import compress, starmap
from typing import Any

import numpy as np

from noisyopt.core import checks
from noisyopt.core.arrays import Floats, Ints
from noisyopt.search.space.bounds import about, for_each
from noisyopt.search.space.constraints import Constraints
from noisyopt.search.space.genes import Space, entries_of
from noisyopt.search.space.grid import nearest_value
from noisyopt.search.variables import Integer, Real, Variable


@dataclass(frozen=True, eq=False)
class BaselinePoint:
    """``point`` is what the objective is given. With an ``objection``, it has no ``row``."""

    point: Any
    row: Floats | None = None
    objection: str = ""

    def beside(self, space: Space, rows: Floats, owners: Ints) -> Any:
        """The points of these rows, where the number after the last stands for this one."""
        if space.names is None:
            return np.vstack([rows, self.point])[owners]
        points = iter(space.points(rows[owners[owners < len(rows)]]))
        return [next(points) if owner < len(rows) else self._copy() for owner in owners]

    def _copy(self) -> dict[Any, Any]:
        """An objective may change an order that it is given."""
        return {k: copy.copy(v) if isinstance(v, list) else v for k, v in self.point.items()}


def read_baseline(given: Any, space: Space, constraints: Constraints) -> BaselinePoint | None:
    if given is None:
        return None
    labels = range(len(space.variables)) if space.names is None else space.names
    if isinstance(given, str) or (not np.iterable(given) and (space.names or len(labels) > 1)):
        raise TypeError(f"baseline must hold a value for each variable, as x0 does, not {given!r}")
    values = for_each("baseline", given, labels)
    active = space.active_among(values)
    for name in compress(space.names or (), active):
        if name not in given:
            raise ValueError(f"baseline needs a value for every variable, and lacks {name!r}")
    for index, (label, variable) in enumerate(zip(labels, space.variables, strict=True)):
        if isinstance(variable, Real | Integer) and active[index]:
            with about("baseline", label):
                value = checks.number("it", values[index])
            if variable.step and math.isclose(value, near := nearest_value(variable, value)):
                value = near
            values[index] = (
                int(value) if isinstance(variable, Integer) and value % 1 == 0 else value
            )
    named = compress(zip(labels, values, strict=True), active)
    point = dict(named) if space.names else np.array(values, float)
    if not all(starmap(_is_within, compress(zip(space.variables, values, strict=True), active))):
        return BaselinePoint(point, objection="lies outside the space")
    [row] = space.rows_of([point]) + 0.0  # not -0.0, since rows are told apart by their bytes
    if not constraints.hold(row):
        return BaselinePoint(space.point(row), objection="breaks a constraint")
    return BaselinePoint(space.point(row), row)


def _is_within(variable: Variable, value: Any) -> bool:
    if isinstance(variable, Real | Integer):
        return bool(value == nearest_value(variable, value))
    try:
        return not np.isnan(entries_of(variable, value)).any()
    except (TypeError, ValueError):
        return False
