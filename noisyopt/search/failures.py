"""Where calls fail, by the calls that were made nearest."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.observations import ObservationLog

_NEIGHBOURS = 8  # more tell a region from chance more surely, and blur its edge
_RECENT = 2000  # calls, at most
_LOCAL = 100  # the latest calls, whose spread gives each variable its unit


class FailureModel:
    """The probability that a call fails."""

    def __init__(self) -> None:
        self._failed = np.empty(0, bool)

    def fit(self, log: ObservationLog) -> None:
        self._failed = np.empty(0, bool)
        if log:
            samples = log.samples[-_RECENT:]
            spreads = samples.rows[-_LOCAL:].std(axis=0)
            self._rows, self._units = samples.rows, np.where(spreads > 0, spreads, 1.0)
            self._failed = samples.objective == np.inf

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        if not (count := min(len(self._failed), _NEIGHBOURS)):
            return np.zeros(len(points)), np.full(len(points), np.inf)
        distances = ((((self._rows - point) / self._units) ** 2).sum(axis=1) for point in points)
        rates = np.array([self._failed[each.argsort()[:count]].mean() for each in distances])
        return rates, (rates * (1 - rates) + 1 / (count + 2)) / count
