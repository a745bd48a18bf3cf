"""The straight line from what an output was expected to be, before a change, to what it is now."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from noisyopt.core.arrays import Floats

_DOUBT = 2.0  # standard errors within which a change counts as none: more sees small ones later
_OUTLYING = 2.0  # deviations from which a value loses weight: less is more robust, and less exact
_ROUNDS = 4  # of reweighting
_LEAST_FOR_A_SCALE = 5  # values
_FARTHEST = 1e50  # deviations, at which a value such as a penalty is cut off
_MEDIAN_DEVIATION = 0.6745  # of a standard normal


@dataclass(frozen=True)
class Alignment:
    """It stretches values about ``pivot``, and then shifts them."""

    pivot: float
    scale: float
    shift: float

    def __call__(self, values: Floats) -> Floats:
        return values + (self.scale - 1) * (values - self.pivot) + self.shift


def alignment(expected: Floats, deviations: Floats, values: Floats) -> Alignment:
    """A robust regression of ``values`` on ``expected``, shrunk toward no change.

    ``deviations`` are those that the values would have if nothing had changed.
    """
    unit = float(deviations.min())
    changes = np.clip(values - expected, -_FARTHEST * unit, _FARTHEST * unit) / unit
    relative = deviations / unit
    misses = abs(changes - np.median(changes)) / relative
    scatter = max(float(np.median(misses)) / _MEDIAN_DEVIATION, 1.0)
    for _ in range(_ROUNDS):
        weights = 1 / (1 + (misses / (_OUTLYING * scatter or 1.0)) ** 2) / relative**2
        pivot = float(np.average(expected, weights=weights))
        shift, heights = float(np.average(changes, weights=weights)), (expected - pivot) / unit
        leverage = float(weights @ heights**2) * (len(values) >= _LEAST_FOR_A_SCALE)
        stretch = float(weights @ (heights * changes)) / leverage if leverage else 0.0
        misses = abs(changes - shift - stretch * heights) / relative
        scatter = max(float(np.median(misses)) / _MEDIAN_DEVIATION, min(abs(1 + stretch), 1.0))
    error = scatter / math.sqrt(leverage) if leverage else math.inf
    # Values that no longer rise with the expected ones have changed in more than their scale.
    scale = 1 + _shrunk(stretch, error) if 1 + stretch > _DOUBT * error else 1.0
    return Alignment(pivot, scale, unit * _shrunk(shift, scatter / math.sqrt(weights.sum())))


def _shrunk(estimate: float, error: float) -> float:
    """The non-negative garrote: 0 within the doubt, and nearly all of a clear estimate."""
    doubt = _DOUBT * error
    return estimate - doubt * (doubt / estimate) if abs(estimate) > doubt else 0.0
