"""What a set of values is like, in terms that outliers do not upset."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from noisyopt.core.arrays import Bools, Floats

_FENCE = 4.0  # spreads from the median: nearer fences catch more outliers, and more true values
_FEWEST = 4  # values that can have an outlier


class Summary(NamedTuple):
    """Of the finite values."""

    median: float
    spread: float  # the interquartile range
    outliers: bool

    @classmethod
    def of(cls, values: Floats) -> Summary | None:
        ordered = np.sort(values)
        if not (n := int(ordered.searchsorted(np.inf))):
            return None
        least, low, median, high, most = ordered[
            [0, n // 4, n // 2, n - 1 - n // 4, n - 1]
        ].tolist()
        outliers = n >= _FEWEST and max(median - least, most - median) > _FENCE * (high - low)
        return cls(median, high - low, outliers)

    def is_outlier(self, values: Floats) -> Bools:
        return np.asarray(abs(values - self.median) > _FENCE * self.spread)
