"""CMA-ES's updates with diagonal decoding (Akimoto and Hansen), at rates that follow the noise.

The symbols and equation numbers are those of docs/cross-entropy.md.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.distributions.gaussian import Gaussian, diagonal, remove_trace
from noisyopt.search.space.axes import Axes
from noisyopt.search.strategies.draws import Draws
from noisyopt.search.strategies.noise_rates import NoiseRates

_POPULATION_GAIN = 1.5  # the most that a large population adds to the rates under noise
# Under noise. Higher rates are quicker, and leave the distribution astray more often.
_MEAN_RATE, _SIZE_RATE, _CORRELATION_RATE = 0.8, 0.85, 0.7
_SHORTENING = 0.06  # of the longest axis's variance while narrowing: more curbs chance, and valleys
_QUICKER_SIZE = 3  # among many axes, whose size would else lag: more jitters, and stalls sooner
_INWARD_RATE = 0.7  # of the widest axes, away from their bounds
_LARGEST_SHRINK = 0.75  # of the variance in any direction, in one generation


class Weights(NamedTuple):
    """Equation (5). ``elite`` and ``negative`` each add up to 1, and ``linear`` to 0."""

    elite: Floats
    negative: Floats
    linear: Floats


class CovarianceAdaptation:
    """Each rate blends CMA-ES's own, by the rank reliability r, with one for noise, by 1 - r."""

    def __init__(self, axes: Axes, gaussian: Gaussian, speed_up: float, smoothing: float) -> None:
        self._axes, self._gaussian = axes, gaussian
        self._smoothing, self._eta = smoothing, smoothing * speed_up
        self._p_sigma, self._p_c = np.zeros(len(axes)), np.zeros(len(axes))  # the evolution paths
        self._longest = np.ones(len(axes))
        self._gamma = 0.0  # the variance that chance would give p_sigma by now

    def update(self, positions: Floats, draws: Draws, w: Weights, rates: NoiseRates) -> None:
        gaussian, (count, d), r = self._gaussian, positions.shape, rates.reliability
        mu = 1 / float(w.elite @ w.elite)
        c_1, c_mu = _rates(d * (d + 1) / 2 if gaussian.correlated else d, d, count, mu)
        c_1_diagonal, c_mu_diagonal = _rates(d, d, count, mu)
        gain = 1 + _POPULATION_GAIN * count / (count + 8 * d) * rates.narrowing

        recombination = r * (w.elite - 1 / count) + (1 - r) * w.linear / 2
        step = self._move_mean(positions, draws, recombination, rates, gain * _MEAN_RATE)
        log_sigma = self._adapt_step_size(step, mu, r) + rates.widening
        rank_one = self._rank_one(step, c_c=math.sqrt(mu * c_1) / 2)

        # Equation (10). The worst count as if equally far, so that a far one cannot crush an axis.
        active = w.elite - w.negative * d / np.maximum(draws.squares, 1e-9)
        rank_mu = gaussian.moments(draws.z, r * active + (1 - r) * w.linear)
        c_scale = r * c_mu + (1 - r) * gain * _SIZE_RATE * c_mu_diagonal
        narrowing = self._eta * rates.narrowing * c_scale * remove_trace(rank_mu) / 2
        scale = log_sigma + narrowing  # Equation (12)
        remove_trace(rank_one)

        # Equations (13) and (14). Under noise the shape moves only if it is seen to be wrong.
        eta = self._eta * (r + (1 - r) * rates.reshaping)
        by_axis = eta * (c_1_diagonal * diagonal(rank_one) + c_mu_diagonal * diagonal(rank_mu))
        roots = gaussian.root_eigenvalues
        by_axis = (by_axis / (2 * max(1.0, roots[-1] / roots[0] - 1))).clip(-1.0, 1.0)
        gaussian.spreads = gaussian.spreads * np.exp(by_axis + min(max(scale, -1.0), 1.0))
        before = gaussian.spreads
        if gaussian.correlated:
            c_mu *= r + (1 - r) * _CORRELATION_RATE
            change = eta * (c_1 * rank_one + c_mu * rank_mu)
            self._reshape(change - _SHORTENING * rates.blind_narrowing * self._longest_axis())
        else:
            gaussian.rescale(1.0)  # which holds the spreads within their limits
        self._p_c *= before / gaussian.spreads * np.exp(-by_axis)

    def _move_mean(
        self, positions: Floats, draws: Draws, w: Floats, rates: NoiseRates, gain: float
    ) -> Floats:
        """Equation (6). Returns the whitened step, scaled to be standard normal by chance."""
        gaussian, axes, (count, d) = self._gaussian, self._axes, positions.shape
        r = rates.reliability
        gain, (step, chance) = r + (1 - r) * gain, draws.slope(w)
        reflected = axes.reflect(positions)
        move = w @ (reflected - gaussian.mean)
        if reflected is not positions:
            # A wide axis whose mean sits at a bound sees no slope, so it is drawn toward its draws.
            inward = (reflected - positions).mean(axis=0)
            width = gaussian.spreads / axes.widest_spread
            move += _INWARD_RATE * rates.inward / gain * inward * width
            # Pressing against a bound is no progress, and so no reason to widen.
            net = gaussian.whiten(move, np.zeros(d))
            step = net * math.sqrt(step @ step / max(float(net @ net), float(step @ step), 1e-300))
        gaussian.mean = axes.clip(gaussian.mean + self._smoothing * gain * move)
        # Mirrored pairs that rank alike mean a distribution too wide, and so a short step.
        unpaired = d * float(w @ w) * count / (count - 1)
        chance = chance ** (1 - r) * unpaired**r
        return step * math.sqrt(d / chance) if chance > 1e-20 else np.zeros(d)

    def _longest_axis(self) -> Floats:
        """Its whitened outer product, by one more step of power iteration."""
        gaussian = self._gaussian
        units = gaussian.spreads / gaussian.spreads.max()
        axis = gaussian.correlate(units**2 * gaussian.correlate(self._longest))
        self._longest = axis / math.sqrt(axis @ axis)
        return self._longest[:, None] * self._longest

    def _reshape(self, change: Floats) -> None:
        """Multiply the whitened covariance by I + change."""
        if np.vdot(change, change) > _LARGEST_SHRINK**2:
            change *= _LARGEST_SHRINK / max(-np.linalg.eigvalsh(change)[0], _LARGEST_SHRINK)
        diagonal(change)[:] += 1
        self._gaussian.reshape(change)

    def _adapt_step_size(self, step: Floats, mu: float, r: float) -> float:
        """Cumulative step-size adaptation, Equations (7) and (8): the log of a factor on σ."""
        d = len(step)
        c_sigma = (mu + 2) / (d + mu + 5)
        d_sigma = 1 + c_sigma + 2 * max(0.0, math.sqrt((mu - 1) / (d + 1)) - 1)
        d_sigma /= 1 if self._gaussian.correlated else _QUICKER_SIZE
        self._p_sigma = (1 - c_sigma) * self._p_sigma + math.sqrt(c_sigma * (2 - c_sigma)) * step
        self._gamma = (1 - c_sigma) ** 2 * self._gamma + c_sigma * (2 - c_sigma)
        expected = math.sqrt(d * self._gamma) * (1 - 1 / (4 * d) + 1 / (21 * d * d))
        excess = math.sqrt(self._p_sigma @ self._p_sigma) / expected - 1
        # Noise alone makes steps cancel, so under noise only a clearly long path counts.
        sure = max(excess - 1 / math.sqrt(2 * d), 0.0)
        return c_sigma / d_sigma * (r * excess + (1 - r) * sure / 2)

    def _rank_one(self, step: Floats, c_c: float) -> Floats:
        """Equation (9): the outer product of the whitened evolution path."""
        d, gaussian = len(step), self._gaussian
        self._p_c *= 1 - c_c
        if self._p_sigma @ self._p_sigma < (2 + 4 / (d + 1)) * d * self._gamma:
            self._p_c += math.sqrt(c_c * (2 - c_c)) * gaussian.correlate(step)
        path = gaussian.decorrelate(self._p_c)
        return gaussian.moments(path[None], 1 / np.maximum([path @ path / (4 * d + 10)], 1.0))


def _rates(parameters: float, d: int, count: int, mu: float) -> tuple[float, float]:
    """Equation (11): the rank-one and rank-mu learning rates of so many parameters."""
    c_1 = 1 / (2 * (parameters / d + 1) * (d + 1) ** 0.75 + mu / 2)
    return c_1, min((mu + 1 / mu - 2 + count / (2 * count + 10)) * c_1, 1 - c_1)
