"""While ranks are clear: a quadratic through the latest calls, followed as far as it predicts.

Equations are those of docs/cross-entropy.md.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.models.least_squares import ALL_SHARED, LeastSquares, Streams
from noisyopt.models.polynomial import Polynomial
from noisyopt.search.distributions.gaussian import Gaussian
from noisyopt.search.observations import ObservationLog, Samples
from noisyopt.search.space.genes import Space
from noisyopt.search.strategies.newton import within_reach

MOST_AXES = 24  # a fit takes time in proportion to their sixth power

_HELD = 2.5  # calls for each term: more average the noise, and lie further behind the search
_DISTANT = 0.3  # how far distance lowers a weight: more is more local, and noisier
_OUTLIER = 4.0  # median residuals, at which a call has half its weight
_POOR, _GOOD = 0.35, 0.92  # rank correlations of predictions and values: lower ones are bolder
_LARGEST_RATIO = 10.0  # of a curvature to the median one, that one generation allows for
_SPREAD_A_STEP, _NARROWEST = 1.5, 0.45  # the new spread over the step, and over the old spread


class Surrogate:
    """``trust`` runs from 0 to 1, by how well its fits have foretold each next generation."""

    def __init__(self, space: Space, log: ObservationLog, gaussian: Gaussian) -> None:
        self._space, self._log, self._gaussian = space, log, gaussian
        self._polynomial = Polynomial(len(space.axes), products=True, higher=False)
        self._last_fit: tuple[Floats, Floats, Floats] | None = None
        self._agreement = _POOR

    @property
    def trust(self) -> float:
        return min(max((self._agreement - _POOR) / (_GOOD - _POOR), 0.0), 1.0)

    def observe(self, positions: Floats, values: Floats) -> None:
        """Of a new generation."""
        positions, values = positions[values < np.inf], values[values < np.inf]
        if self._last_fit is not None and (n := len(values)) > 2:
            mean, whitening, coefficients = self._last_fit
            z = (self._space.axes.reflect(positions) - mean) @ whitening
            predicted = self._polynomial.terms(z) @ coefficients
            gaps = predicted.argsort().argsort() - values.argsort().argsort()
            self._agreement = (self._agreement + 1 - 6 * float(gaps @ gaps) / (n**3 - n)) / 2
        self._last_fit = None

    def follow(self, values: Floats, before: Floats, calls: int, smoothing: float) -> None:
        """``values`` are of draws around ``before``. So many of the log's calls are this run's."""
        held = min(max(int(_HELD * len(self._polynomial)), 2 * len(values)), calls)
        samples, ordered = self._log.latest(held), np.sort(values[values < np.inf])
        samples = samples[np.isfinite(samples.objective)]
        if len(samples.rows) < 2 * len(before) + 3 or len(ordered) < 4:
            return
        unit = ordered[len(ordered) // 2 + 1] - ordered[len(ordered) // 4]
        with (
            suppress(np.linalg.LinAlgError, FloatingPointError),
            np.errstate(all="raise", under="ignore"),
        ):
            coefficients = self._fit(samples, ordered[len(ordered) // 4], unit)
            if self.trust:
                self._step(coefficients, self.trust * smoothing, before)

    def _fit(self, samples: Samples, level: float, unit: float) -> Floats:
        """Equation (6). A quadratic's error, and most noise, grow with the value."""
        gaussian, streams = self._gaussian, Streams(samples.streams)
        whitening = gaussian.inverse_root / gaussian.spreads[:, None]
        z = (self._space.genes(samples.rows) - gaussian.mean) @ whitening
        x, y = self._polynomial.terms(z), (samples.objective - level) / unit
        roots = 1 / ((2 + abs(y)) * (1 + _DISTANT * (z * z).mean(axis=1)))

        def fit(roots: Floats) -> LeastSquares:
            kinds = self._polynomial.kinds
            return LeastSquares(x, y, kinds, roots**2, streams, shared=ALL_SHARED, rounds=0)

        misses = abs(fit(roots).residuals) * roots
        typical = np.sort(misses)[len(y) // 2] + 1e-12
        coefficients = fit(roots / np.hypot(1, misses / (_OUTLIER * typical))).coefficients
        self._last_fit = gaussian.mean, whitening, coefficients
        return coefficients

    def _step(self, coefficients: Floats, trust: float, before: Floats) -> None:
        gaussian, axes, d = self._gaussian, self._space.axes, len(before)
        curvatures, vectors = np.linalg.eigh(self._polynomial.hessian(coefficients))
        slopes = self._polynomial.slope(coefficients) @ vectors
        curvatures = within_reach(abs(curvatures) + 1e-12, slopes)
        move = gaussian.colour(vectors @ (-slopes / curvatures))
        way = gaussian.whiten(axes.clip(gaussian.mean + move), before)
        gaussian.mean = axes.clip(gaussian.mean + trust * move)

        size = min(max(_SPREAD_A_STEP * math.sqrt(way @ way / d), _NARROWEST), 1.0)
        logs, limit = np.log(curvatures), math.log(_LARGEST_RATIO)
        logs = (logs - np.sort(logs)[d // 2]).clip(-limit, limit)
        variances = np.exp(trust * (2 * math.log(size) - (logs - logs.mean()) / 2))
        gaussian.reshape((vectors * variances) @ vectors.T)
