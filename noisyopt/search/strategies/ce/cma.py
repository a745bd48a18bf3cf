"""CMA-ES's updates, with the symbols and default rates of Hansen's tutorial.

Equations are those of docs/cross-entropy.md. The step size is part of the distribution's spreads.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.distributions.gaussian import Gaussian, diagonal
from noisyopt.search.space.axes import Axes
from noisyopt.search.strategies.generational import by_rank

_LARGEST_SHRINK = 0.75  # of the variance in any direction, that one outlying value may take


class Rates(NamedTuple):
    """``weights`` go from the best draw to the worst. The positive ones add up to 1."""

    weights: Floats
    mu_eff: float
    c_1: float
    c_mu: float
    c_c: float
    c_sigma: float
    d_sigma: float


@lru_cache(maxsize=32)
def rates_for(count: int, d: int, elite_fraction: float, correlated: bool) -> Rates:
    w = math.log(max(elite_fraction * count + 0.5, 1.5)) - np.log(np.arange(1, count + 1))
    elite, rest = np.maximum(w, 0), np.minimum(w, -1e-12 * (w <= 0))
    mu_eff = float(elite.sum() ** 2 / (elite @ elite))
    speed_up = 1 if correlated else (d + 2) / 3  # Ros and Hansen, for a diagonal covariance
    c_1 = 2 * speed_up / ((d + 1.3) ** 2 + mu_eff)
    c_mu = min(1 - c_1, 2 * speed_up * (mu_eff - 2 + 1 / mu_eff) / ((d + 2) ** 2 + mu_eff)) + 1e-12
    weights = elite / elite.sum()
    if rest.any():
        mu_rest = rest.sum() ** 2 / (rest @ rest)
        alpha = min(1 + c_1 / c_mu, 1 + 2 * mu_rest / (mu_eff + 2), (1 - c_1 - c_mu) / (d * c_mu))
        weights -= max(alpha, 0) * rest / rest.sum()
    c_c = (4 + mu_eff / d) / (d + 4 + 2 * mu_eff / d)
    c_sigma = (mu_eff + 2) / (d + mu_eff + 5)
    d_sigma = 1 + c_sigma + 2 * max(math.sqrt((mu_eff - 1) / (d + 1)) - 1, 0)
    return Rates(weights, mu_eff, c_1, c_mu, c_c, c_sigma, d_sigma)


class CovarianceAdaptation:
    """``smoothing`` multiplies every change."""

    def __init__(
        self, axes: Axes, gaussian: Gaussian, elite_fraction: float, smoothing: float
    ) -> None:
        self._axes, self._gaussian = axes, gaussian
        self._elite_fraction, self._smoothing = elite_fraction, smoothing
        self.forget_paths()

    def forget_paths(self) -> None:
        """For when something else has moved the distribution."""
        self._p_sigma, self._p_c = np.zeros((2, len(self._axes)))  # the second in units of spreads
        self._gamma = 0.0  # the variance that chance would give p_sigma by now

    def follow_ranks(self, positions: Floats, values: Floats, may_narrow: bool) -> None:
        """Equations (2) to (4)."""
        rates, z = self._rates(positions), self._whitened(positions)
        w = by_rank(rates.weights, values)
        elite = by_rank(np.maximum(rates.weights, 0), values)
        # The worst count as if equally far, so that a far one cannot crush an axis.
        active = elite + (w - elite) * z.shape[1] / np.maximum(np.einsum("ij,ij->i", z, z), 1e-9)
        self._update(
            rates, elite @ z, math.sqrt(rates.mu_eff), z, active, float(w.sum()), may_narrow
        )

    def follow_values(self, positions: Floats, scores: Floats, may_narrow: bool) -> None:
        """Equation (14), from standard scores."""
        z, w = self._whitened(positions), -scores / len(scores)
        odd = w[: len(w) // 2 * 2 : 2] - w[1::2]  # what mirrored pairs leave of the weights
        chance = max(math.sqrt(odd @ odd), math.sqrt(w @ w) / 2) or 1.0
        self._update(self._rates(positions), w @ z, 1 / chance, z, 2 * w, 0.0, may_narrow)

    def _rates(self, positions: Floats) -> Rates:
        return rates_for(*positions.shape, self._elite_fraction, self._gaussian.correlated)

    def _whitened(self, positions: Floats) -> Floats:
        return self._gaussian.whiten(positions, self._gaussian.mean)

    def _update(
        self,
        rates: Rates,
        step: Floats,
        standardising: float,
        z: Floats,
        w: Floats,
        total: float,
        may_narrow: bool,
    ) -> None:
        """``step`` times ``standardising`` would be standard normal if the order were random."""
        gaussian, d = self._gaussian, len(step)
        _, _, c_1, c_mu, c_c, c_sigma, d_sigma = rates
        gaussian.mean = self._axes.clip(gaussian.mean + self._smoothing * gaussian.colour(step))

        step = standardising * step
        self._p_sigma = (1 - c_sigma) * self._p_sigma + math.sqrt(c_sigma * (2 - c_sigma)) * step
        self._gamma = (1 - c_sigma) ** 2 * self._gamma + c_sigma * (2 - c_sigma)
        chi = math.sqrt(d) * (1 - 1 / (4 * d) + 1 / (21 * d * d))
        length = math.sqrt(self._p_sigma @ self._p_sigma) / chi
        h_sigma = length < (1.4 + 2 / (d + 1)) * math.sqrt(self._gamma)
        self._p_c *= 1 - c_c
        self._p_c += h_sigma * math.sqrt(c_c * (2 - c_c)) * gaussian.correlate(step)

        path = gaussian.decorrelate(self._p_c)
        change = gaussian.moments(path[None], np.array([c_1])) + gaussian.moments(z, c_mu * w)
        diagonal(change)[:] -= c_1 * (1 - (1 - h_sigma) * c_c * (2 - c_c)) + c_mu * total
        change *= self._smoothing
        if not total and np.vdot(change, change) > _LARGEST_SHRINK**2:
            least = np.linalg.eigvalsh(change)[0] if gaussian.correlated else change.min()
            change *= _LARGEST_SHRINK / max(-least, _LARGEST_SHRINK)
        diagonal(change)[:] += 1

        growth = c_sigma / d_sigma * (length - 1) * (may_narrow or length > 1)
        sigma, before = math.exp(self._smoothing * min(growth, 1)), gaussian.spreads
        gaussian.reshape(sigma**2 * change)
        self._p_c *= np.minimum(sigma * before / gaussian.spreads, 2)  # unless a limit held them
