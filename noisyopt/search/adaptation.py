"""How the self-tuning cross-entropy method moves its normal distribution.

The covariance is fitted about the previous mean, so that it does not collapse before it arrives.
With a clear signal, the rates are those of CMA-ES with diagonal decoding (Akimoto and Hansen).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.axes import Axes
from noisyopt.search.gauges import Draws, Gauges
from noisyopt.search.gaussian import Gaussian

_BOOST = 1.5  # the most that a large population adds to the rates under noise
_PULL = 0.7  # of the widest axes, away from their bounds
_LARGEST_SHRINK = 0.75  # of the variance in any direction, in one generation


@dataclass(frozen=True)
class Weights:
    """``elite`` and ``laggards`` each add up to 1. ``linear`` adds up to 0, and suits noise."""

    elite: Floats
    laggards: Floats
    linear: Floats


class _Rates(NamedTuple):
    path: float  # from the recent steps
    draws: float  # from one generation


class Adaptation:
    """Each rate is a blend: by ``clarity`` of one for clear ranks, and else of one for noise.

    ``hurry`` is from 0 to 1, and near 1 if the budget is too small for cautious rates.
    """

    def __init__(self, axes: Axes, gaussian: Gaussian, hurry: float, smoothing: float) -> None:
        self._axes, self._gaussian = axes, gaussian
        self._haste, self._smoothing = 1 + hurry, smoothing
        self._path = np.zeros(len(axes))  # recent whitened steps, for the scale
        self._path_weight = 0.0
        self._drift = np.zeros(len(axes))  # recent steps in units of the spreads, for the shape

    def update(
        self,
        positions: Floats,
        draws: Draws,
        weights: Weights,
        gauges: Gauges,
        signal: float,
        clarity: float,
    ) -> None:
        gaussian, (count, d), murk = self._gaussian, positions.shape, 1 - clarity
        mu = 1 / float(weights.elite @ weights.elite)
        full, diagonal = _rates(d * (d + 1) / 2, d, count, mu), _rates(d, d, count, mu)
        narrowing = signal + (1 - signal) * gauges.urge
        boost = 1 + _BOOST * count / (count + 8 * d) * narrowing

        leaning = clarity * (weights.elite - 1 / count) + murk * weights.linear / 2
        step = self._move_mean(positions, draws, leaning, clarity, gain=clarity + murk * boost)
        stretch = self._stretch(step, mu, clarity)
        line = self._line(step, math.sqrt(mu * full.path) / 2)

        # The laggards count as if at a common distance, so that a far one cannot crush an axis.
        ranked = weights.elite - weights.laggards * d / np.maximum(draws.squares, 1e-9)
        scatter = (draws.z.T * (clarity * ranked + murk * weights.linear)) @ draws.z
        rate = self._smoothing * self._haste
        pace = clarity * full.draws + murk * boost * diagonal.draws
        overall = rate * scatter.trace() / d / 2 * narrowing * pace + stretch
        for matrix in (scatter, line):
            matrix.flat[:: d + 1] -= matrix.trace() / d

        # Under noise the shape moves only as far as it is seen to be wrong.
        care = rate * (clarity + murk * min(0.1 + 1.5 * gauges.misfit, 1))
        by_axis = care * (diagonal.path * line.diagonal() + diagonal.draws * scatter.diagonal())
        roots = gaussian.root_eigenvalues
        by_axis = (by_axis / (2 * max(1.0, roots[-1] / roots[0] - 1))).clip(-1.0, 1.0)
        gaussian.spreads = gaussian.spreads * np.exp(by_axis + min(max(overall, -1.0), 1.0))
        before = gaussian.spreads
        self._reshape(care * (full.path * line + full.draws * scatter))
        self._drift *= before / gaussian.spreads * np.exp(-by_axis)

    def _move_mean(
        self, positions: Floats, draws: Draws, leaning: Floats, clarity: float, gain: float
    ) -> Floats:
        """Returns the whitened step, on a scale on which chance would make it standard normal."""
        gaussian, axes, (count, d) = self._gaussian, self._axes, positions.shape
        step, chance = draws.slope(leaning)
        reflected = axes.reflect(positions)
        move = leaning @ (reflected - gaussian.mean)
        if reflected is not positions:
            # A wide axis whose mean sits at a bound sees no slope, so it is drawn toward its draws.
            inward = (reflected - positions).mean(axis=0)
            move += _PULL / gain * inward * gaussian.spreads / axes.widest_spread
            # Pressing against a bound is no progress, and so no reason to widen.
            net = gaussian.whiten(move, np.zeros(d))
            step = net * math.sqrt(step @ step / max(float(net @ net), float(step @ step), 1e-300))
        gaussian.mean = axes.clip(gaussian.mean + self._smoothing * gain * move)
        # Mirrored pairs that rank alike mean a distribution too wide, and so a short step.
        unpaired = d * float(leaning @ leaning) * count / (count - 1)
        chance = chance ** (1 - clarity) * unpaired**clarity
        return step * math.sqrt(d / chance) if chance > 1e-20 else np.zeros(d)

    def _reshape(self, change: Floats) -> None:
        """Multiply the whitened covariance by I + change."""
        if np.vdot(change, change) > _LARGEST_SHRINK**2:
            change *= _LARGEST_SHRINK / max(-np.linalg.eigvalsh(change)[0], _LARGEST_SHRINK)
        change.flat[:: len(change) + 1] += 1
        self._gaussian.reshape(self._gaussian.root @ change @ self._gaussian.root)

    def _stretch(self, step: Floats, mu: float, clarity: float) -> float:
        """The log of a factor on the scale: above 0 if steps keep to one direction."""
        d = len(step)
        fade = (mu + 2) / (d + mu + 5)
        damping = 1 + fade + 2 * max(0.0, math.sqrt((mu - 1) / (d + 1)) - 1)
        self._path = (1 - fade) * self._path + math.sqrt(fade * (2 - fade)) * step
        self._path_weight = (1 - fade) ** 2 * self._path_weight + fade * (2 - fade)
        expected = math.sqrt(d * self._path_weight) * (1 - 1 / (4 * d) + 1 / (21 * d * d))
        excess = math.sqrt(self._path @ self._path) / expected - 1
        # Noise alone makes steps cancel, so in the murk only a clearly long path counts.
        sure = max(excess - 1 / math.sqrt(2 * d), 0.0)
        return fade / damping * (clarity * excess + (1 - clarity) * sure)

    def _line(self, step: Floats, fade: float) -> Floats:
        """The outer product of the recent steps' sum, whitened."""
        d, gaussian = len(step), self._gaussian
        self._drift *= 1 - fade
        if self._path @ self._path < (2 + 4 / (d + 1)) * d * self._path_weight:
            self._drift += math.sqrt(fade * (2 - fade)) * (step @ gaussian.root)
        drift = self._drift @ gaussian.inverse_root
        return np.asarray(np.outer(drift, drift) / max(float(drift @ drift) / (4 * d + 10), 1.0))


def _rates(parameters: float, d: int, count: int, mu: float) -> _Rates:
    """The learning rates of so many parameters."""
    path = 1 / (2 * (parameters / d + 1) * (d + 1) ** 0.75 + mu / 2)
    return _Rates(path, min((mu + 1 / mu - 2 + count / (2 * count + 10)) * path, 1 - path))
