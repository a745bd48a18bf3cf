"""How the self-tuning cross-entropy method moves its normal distribution.

The covariance is fitted about the previous mean, so that it does not collapse before it arrives.
With a clear signal, the rates are those of CMA-ES with diagonal decoding (Akimoto and Hansen).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.axes import Axes
from noisyopt.search.gauges import Draws, Gauges
from noisyopt.search.gaussian import Gaussian

T = dict(
    kappa=1.0,
    boost=1.5,
    bd=8.0,
    shape=1.0,
    shape0=0.1,
    diag=1.0,
    csa=1.0,
    csaup=1.0,
    trace=1.0,
    pull=0.7,
    wiener=1.5,
    hs=1.0,
    ht=1.0,
    eta=1.0,
    beta=1.0,
    net=1.0,
    bd2=0.0,
    one=1.0,
)


@dataclass(frozen=True)
class Weights:
    """``elite`` and ``laggards`` each add up to 1. ``linear`` adds up to 0, and suits noise."""

    elite: Floats
    laggards: Floats
    linear: Floats


class Adaptation:
    def __init__(self, axes: Axes, gaussian: Gaussian, hurry: float, smoothing: float) -> None:
        self._axes, self._gaussian = axes, gaussian
        self._hurry, self._smoothing = hurry, smoothing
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
        gaussian, axes, rate = self._gaussian, self._axes, self._smoothing
        count, d = positions.shape
        mu = 1 / float(weights.elite @ weights.elite)
        murk = 1 - clarity
        narrowing = signal + (1 - signal) * gauges.urge
        boost = 1 + T["boost"] * count / (count + T["bd"] * d) * narrowing

        leaning = clarity * (weights.elite - 1 / count) + murk * weights.linear / 2
        step, chance = draws.slope(leaning)
        reflected, gain = axes.reflect(positions), clarity + murk * boost * T["eta"]
        move, pull = leaning @ (reflected - gaussian.mean), 0.0
        if reflected is not positions:
            # A wide axis whose mean sits at a bound sees no slope, so it is drawn toward its draws.
            inward = (reflected - positions).mean(axis=0)
            pull = T["pull"] * inward * gaussian.spreads / axes.widest_spread
            # Pressing against a bound is no progress, and so no reason to widen.
            net = gaussian.whiten(move + pull / gain, 0.0)
            net *= min(math.sqrt(step @ step / max(net @ net, 1e-300)), 1.0)
            step = step + T["net"] * (net - step)
        # Mirrored pairs that rank alike mean a distribution too wide, and so a short step.
        unpaired = d * float(leaning @ leaning) * count / (count - 1)
        share = T["beta"] * clarity * d / (d + T["bd2"])
        chance = chance ** (1 - share) * unpaired**share
        step = step * math.sqrt(d / chance) if chance > 1e-20 else np.zeros(d)
        stretch = self._stretch(step, mu, clarity)

        # The laggards count as if at a common distance, so that a far one cannot crush an axis.
        ranked = weights.elite - weights.laggards * d / np.maximum(draws.squares, 1e-9)
        utilities = clarity * ranked + murk * weights.linear
        scatter = (draws.z.T * utilities) @ draws.z
        trace = scatter.trace() / d
        full, diagonal = _rates(d * (d + 1) / 2, d, count, mu), _rates(d, d, count, mu)
        line = self._line(step, math.sqrt(mu * full[0]) / 2)
        for matrix in (scatter, line):
            matrix.flat[:: d + 1] -= matrix.trace() / d

        care = rate * (clarity + murk * min(T["shape0"] + T["wiener"] * gauges.misfit, 1))
        care *= 1 + T["hs"] * self._hurry
        change = T["shape"] * care * (T["one"] * full[0] * line + full[1] * scatter)
        if np.vdot(change, change) > 0.75**2:
            change *= 0.75 / max(-np.linalg.eigvalsh(change)[0], 0.75)
        change.flat[:: d + 1] += 1
        roots = gaussian.root_eigenvalues
        by_axis = (
            T["diag"] * care * (diagonal[0] * line.diagonal() + diagonal[1] * scatter.diagonal())
        )
        by_axis /= 2 * max(1.0, roots[-1] / roots[0] - 1)
        pace = clarity * T["trace"] * full[1] + murk * T["kappa"] * boost * diagonal[1]
        overall = rate * trace / 2 * narrowing * pace * (1 + T["ht"] * self._hurry)

        gaussian.mean = axes.clip(gaussian.mean + rate * (gain * move + pull))
        by_axis = np.clip(by_axis, -1.0, 1.0)
        gaussian.spreads = gaussian.spreads * np.exp(
            by_axis + min(max(overall + stretch, -1.0), 1.0)
        )
        before = gaussian.spreads
        gaussian.reshape(gaussian.root @ change @ gaussian.root)
        self._drift *= before / gaussian.spreads * np.exp(-by_axis)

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
        return fade / damping * (clarity * T["csa"] * excess + (1 - clarity) * T["csaup"] * sure)

    def _line(self, step: Floats, fade: float) -> Floats:
        """The outer product of the recent steps' sum, whitened."""
        d, gaussian = len(step), self._gaussian
        self._drift *= 1 - fade
        if self._path @ self._path < (2 + 4 / (d + 1)) * d * self._path_weight:
            self._drift += math.sqrt(fade * (2 - fade)) * (step @ gaussian.root)
        drift = self._drift @ gaussian.inverse_root
        return np.outer(drift, drift) / max(drift @ drift / (4 * d + 10), 1.0)


def _rates(parameters: float, d: int, count: int, mu: float) -> tuple[float, float]:
    """The learning rates of so many parameters: from the path, and from one generation."""
    from_path = 1 / (2 * (parameters / d + 1) * (d + 1) ** 0.75 + mu / 2)
    return from_path, min((mu + 1 / mu - 2 + count / (2 * count + 10)) * from_path, 1 - from_path)
