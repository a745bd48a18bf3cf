"""A rough mean of the calls at any row, which is closest where the search has lately been."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.core.skew import fences
from noisyopt.models.least_squares import LeastSquares, Streams
from noisyopt.models.surface import locality_of, polynomial_in
from noisyopt.search.observations import Samples
from noisyopt.search.space.frame import Frame

MOST_COLUMNS = 100  # of a frame's coordinates: beyond them, a fit would take too long

_REACH = 2.0  # squared spreads of the latest calls
_SHARED = 0.5  # of the noise, that calls on one stream are taken to have in common
_PASSES = 3  # at most. Each draws outliers in, so that a rare loss cannot bend the fit
_MOST_ENTRIES = 1_500_000  # of the table of terms


class Trend:
    def __init__(self, frame: Frame, calls: Samples, latest: int) -> None:
        """So many of the ``latest`` calls show where the search is."""
        self._frame, self._polynomial = frame, polynomial_in(len(frame.variable_of))
        calls = calls[-_MOST_ENTRIES // len(self._polynomial) :]
        x, values = frame.coordinates(calls.rows), calls.objective
        self._centre, self._spread = x[-latest:].mean(axis=0), x[-latest:].std(axis=0).clip(1e-9)
        self._spread[frame.axes :] = 1.0
        z = (x - self._centre) / self._spread
        weights = locality_of((z * z).mean(axis=1), _REACH)
        z, calls, weights = z[weights > 0], calls[weights > 0], weights[weights > 0]
        terms, kinds = self._polynomial.terms(z), self._polynomial.kinds
        streams = Streams(calls.streams)
        self._range, tamed = (values.min(), values.max()), calls.objective
        for _ in range(_PASSES):
            fit = LeastSquares(terms, tamed, kinds, weights, streams, shared=_SHARED, rounds=3)
            self._coefficients = fit.coefficients
            residuals = calls.objective - (means := terms @ fit.coefficients)
            if np.array_equal(within := residuals.clip(*fences(residuals[-latest:])), residuals):
                break
            tamed = means + within

    def means(self, rows: Floats) -> Floats:
        """Within the range of the values, since a polynomial strays far from its calls."""
        z = (self._frame.coordinates(rows) - self._centre) / self._spread
        return np.asarray((self._polynomial.terms(z) @ self._coefficients).clip(*self._range))
