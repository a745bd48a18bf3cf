"""The values that numeric variables can take: any within the bounds, or those of a grid."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.variables import Integer, Real, Variable, limits_of, spacing_of


class Grid:
    """Each variable is one column. It is ``whole`` if it moves in ``steps``, and else they are 0.

    A column that is not ``numeric`` holds an index, which is left as it is.
    """

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.numeric = np.array([isinstance(each, Real | Integer) for each in variables], bool)
        columns = np.reshape([_column(each) for each in variables], (-1, 5)).T
        self.least, self.greatest, _, steps, denominators = columns
        self.steps: Floats = steps / denominators
        self.whole = self.steps > 0
        self.any_whole = bool(self.whole.any())
        self._origins, self._steps, self._denominators = columns[2:, self.whole]

    def nearest(self, values: Floats) -> Floats:
        values = np.minimum(np.maximum(values, self.least), self.greatest)
        if self.any_whole:
            # One division of whole numbers gives 0.15, where 3 · 0.05 would not.
            counts = (values[..., self.whole] * self._denominators - self._origins) / self._steps
            whole = self._origins + np.rint(counts) * self._steps
            values[..., self.whole] = whole / self._denominators + 0.0  # not -0.0
        return np.asarray(values)


def nearest_value(variable: Real | Integer, value: float) -> float:
    return float(Grid([variable]).nearest(np.array([value], float))[0])


def _column(variable: Variable) -> tuple[float, ...]:
    """The limits, and then the origin and the step over their common denominator."""
    if not isinstance(variable, Real | Integer):
        return -math.inf, math.inf, 0, 0, 1
    origin, step = spacing_of(variable)
    denominator = math.lcm(origin.denominator, step.denominator)
    return *limits_of(variable), *(float(each * denominator) for each in (origin, step, 1))
