"""Whether there is noise, and how large it is."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from noisyopt.core.arrays import Bools, Floats, Ints

# Identical repeats that it takes to believe in no noise. More would catch rarer events, and cost
# an exact objective more calls. A coin can land alike for much longer than other output.
QUIET_DOF = 30
QUIET_DOF_BINARY = 300
QUIET_DOF_WATCHED = 2
ROUNDING = 4 * float(np.finfo(float).eps)  # of a value, within which two are taken as the same

_LARGEST_COUNT, _JUDGED_VALUES = 10_000, 20  # that a share may be of; and values that show it


@dataclass(frozen=True)
class NoiseProfile:
    """What a search has learnt of the noise. It may be neither ``seen`` nor believed ``absent``.

    ``probes`` are the repeats that the next proposal should make to look for it, and ``skew`` is
    the size of its skewness, if that is evident.
    """

    seen: bool = False
    absent: bool = False
    probes: int = QUIET_DOF_WATCHED
    skew: float = 0.0


def quiet_repeats(values: Floats, *, watched: bool = False) -> Ints:
    """The identical repeats that rule out noise, given the designs' values along the last axis.

    A caller that goes on checking is ``watched``, and may trust fine-grained values sooner. Counts
    and coins repeat themselves by chance, as other numbers do not.
    """
    if watched and len(np.unique(values)) >= max(len(values), 3) and (values % 1).any():
        return np.asarray(QUIET_DOF_WATCHED)
    binary = looks_binary(np.where(values < np.inf, values, 0.0))
    return np.where(binary, QUIET_DOF_BINARY, QUIET_DOF)


def looks_binary(values: Floats) -> Bools:
    """Whether all values along the last axis are 0 or 1, or all 0 or -1, as when maximising."""
    zero = values == 0
    return np.asarray((zero | (values == 1)).all(axis=-1) | (zero | (values == -1)).all(axis=-1))


def count_unit(values: Floats) -> float:
    """The step of values that look like counts, or like shares of a count. Else it is 0."""
    denominator = 1
    for value in np.unique(values)[:_JUDGED_VALUES].tolist():
        simple = Fraction(value).limit_denominator(_LARGEST_COUNT)
        denominator = math.lcm(denominator, simple.denominator)
        if denominator > _LARGEST_COUNT or abs(value - simple) > ROUNDING * max(abs(value), 1):
            return 0.0
    return 1 / denominator


@dataclass
class PooledVariance:
    """The variance of one replication, pooled over designs: a number, or one for each output.

    The past weighs as ``memory`` degrees of freedom at most. More is steadier, and less follows a
    search into places where the noise is different.
    """

    memory: float
    variance: Any = 0.0
    dof: float = 0.0

    def including(self, squares: Any, dof: float) -> Any:
        """What it would be with this sum of squared deviations added."""
        total = self.dof + dof
        return (self.variance * self.dof + squares) / total if total else self.variance

    def add(self, squares: Any, dof: float) -> None:
        self.variance, self.dof = self.including(squares, dof), min(self.dof + dof, self.memory)
