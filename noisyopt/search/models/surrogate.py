"""A quadratic through the latest generations, which is trusted as far as it predicts the next.

Equations are those of docs/cross-entropy.md.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg

from noisyopt.core.arrays import Floats
from noisyopt.search.distributions.gaussian import Gaussian
from noisyopt.search.models.quadratic import count_terms, terms

MOST_AXES = 24  # a fit takes time in proportion to their sixth power
_HELD = 2.5  # more average the noise, and reach further back from where the search is
_POOR, _GOOD = 0.35, 0.92  # rank correlations of predictions and values
_AGREEMENT_KEPT = 0.5  # of that correlation, from one generation to the next
_WILD_RESIDUAL = 4.0  # median residuals, at which a point has half its weight
_CROSS_RIDGE = 1e-3
_POWER = 0.95
_FAR = 0.3


class Fit(NamedTuple):
    """The slope and the Hessian at the distribution's mean, in its whitened coordinates."""

    slope: Floats
    hessian: Floats


class Surrogate:
    def __init__(self, dimension: int) -> None:
        self._terms = count_terms(dimension, full=True)
        self._positions, self._values = np.empty((0, dimension)), np.empty(0)
        self._agreement = _POOR
        self._last = None

    @property
    def trust(self) -> float:
        return min(max((self._agreement - _POOR) / (_GOOD - _POOR), 0.0), 1.0)

    def forget(self) -> None:
        self._last, self._agreement = None, min(self._agreement, _POOR)

    def observe(self, positions: Floats, values: Floats) -> None:
        positions, values = positions[values < np.inf], values[values < np.inf]
        if self._last is not None and len(values) > 2:
            mean, whitening, coefficients = self._last
            predicted = terms((positions - mean) @ whitening, full=True) @ coefficients
            gaps = predicted.argsort().argsort() - values.argsort().argsort()
            correlation = 1 - 6 * float(gaps @ gaps) / (len(gaps) ** 3 - len(gaps))
            self._agreement += (1 - _AGREEMENT_KEPT) * (correlation - self._agreement)
        kept = max(int(_HELD * self._terms), 2 * len(values))
        self._positions = np.concatenate([self._positions, positions])[-kept:]
        self._values = np.concatenate([self._values, values])[-kept:]
        self._latest = len(values)

    def fit(self, gaussian: Gaussian) -> Fit | None:
        self._last, d = None, len(gaussian.mean)
        if len(self._values) < 2 * d + 3 or self._latest < 4:
            return None
        latest = np.sort(self._values[-self._latest :])
        quarter = len(latest) // 4
        unit = latest[len(latest) // 2 + 1] - latest[quarter]
        if not unit > 0:
            return None
        whitening = gaussian.inverse_root / gaussian.spreads[:, None]
        z = (self._positions - gaussian.mean) @ whitening
        x, y = terms(z, full=True), (self._values - latest[quarter]) / unit
        base = (2 + abs(y)) ** -_POWER / (1 + _FAR * (z * z).mean(axis=1))
        weights = base
        ridge = np.full(self._terms, _CROSS_RIDGE * 1e-3)
        rows, columns = np.triu_indices(d)
        ridge[d + 1 :][rows != columns] = _CROSS_RIDGE
        for _ in range(2):
            weighted = x * weights[:, None]
            gram = weighted.T @ weighted
            gram.flat[:: self._terms + 1] += ridge
            _, coefficients, failed = linalg.lapack.dposv(gram, (y * weights) @ weighted)
            if failed:
                return None
            residuals = abs(y - x @ coefficients) * base
            typical = np.sort(residuals)[len(y) // 2] + 1e-12
            weights = base / np.sqrt(1 + (residuals / (_WILD_RESIDUAL * typical)) ** 2)
        self._last = gaussian.mean, whitening, coefficients
        upper = np.zeros((d, d))
        upper[rows, columns] = coefficients[d + 1 :]
        return Fit(coefficients[1 : d + 1], upper + upper.T)
