"""What a set of values is like, in terms that outliers do not upset, and the outliers apart."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats

_FENCE = 4.0  # spreads from the median: nearer fences catch more outliers, and more true values
_FEWEST = 4  # values that can have an outlier


class Summary(NamedTuple):
    """Of the finite values. ``excess`` is the signed sum of how far outliers pass the fences."""

    size: int
    level: float  # the median
    spread: float  # the interquartile range
    low: float  # the lower quartile
    mean: float
    variance: float
    outliers: int = 0
    excess: float = 0.0
    excess_squares: float = 0.0

    @classmethod
    def of(cls, values: Floats) -> Summary | None:
        ordered = np.sort(values)
        if not (n := int(ordered.searchsorted(np.inf))):
            return None
        ordered, places = ordered[:n], [0, n // 4, n // 2, n - 1 - n // 4, n - 1]
        least, low, level, high, greatest = ordered[places].tolist()
        mean = level + float((ordered - level).sum()) / n
        bulk = cls(n, level, high - low, low, mean, _squares(ordered - mean) / n)
        if n < _FEWEST or max(level - least, greatest - level) <= _FENCE * bulk.spread:
            return bulk
        beyond = bulk.beyond_fences(ordered)
        count, excess = int(np.count_nonzero(beyond)), float(beyond.sum())
        return bulk._replace(outliers=count, excess=excess, excess_squares=_squares(beyond))

    def beyond_fences(self, values: Floats) -> Floats:
        """How far each value lies above the upper fence, or, if negative, below the lower one."""
        reach = _FENCE * self.spread
        return np.asarray(values - values.clip(self.level - reach, self.level + reach))


def _squares(values: Floats) -> float:
    return float(np.vdot(values, values))  # which overflows without a warning
