"""Moving a normal distribution toward the minimum of a fitted quadratic, and into its shape.

Equations are those of docs/cross-entropy.md.
"""

from __future__ import annotations

import math

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.distributions.gaussian import Gaussian
from noisyopt.search.models.surrogate import Fit, Surrogate
from noisyopt.search.space.genes import Space
from noisyopt.search.strategies.noise_rates import ramp

_MOST_AXES = 24  # a fit takes time in proportion to their sixth power
_LEAST_SIGNAL = 0.3  # below it, a fit to so few points would be mostly noise
_POOR, _GOOD = 0.35, 0.92  # rank correlations of predictions and values: lower ones are bolder
# Bolder values of these converge sooner on a quadratic, and too soon on anything else.
_REACH = 1.3  # of a step, in lengths of a typical draw
_RESHAPING, _LARGEST_RATIO = 0.5, 10.0  # the power of the curvatures, and their limit
_SPREAD_A_STEP, _NARROWEST = 1.5, 0.45  # the new spread over the step, and over the old spread


class NewtonSteps:
    """Does nothing unless all variables are real, and few."""

    def __init__(self, space: Space, gaussian: Gaussian, smoothing: float) -> None:
        self._axes, self._gaussian, self._smoothing = space.axes, gaussian, smoothing
        real = int(np.count_nonzero(~space.axes.whole))
        suits = real <= _MOST_AXES and space.discrete_width == 0 and real == len(space.axes)
        self._surrogate = Surrogate(real) if suits else None

    def follow(self, positions: Floats, means: Floats, before: Floats, signal: float) -> float:
        """Returns its trust in the quadratic, from 0 to 1. The draws were around ``before``."""
        if (surrogate := self._surrogate) is None:
            return 0.0
        if signal < _LEAST_SIGNAL:
            surrogate.forget()
            return 0.0
        surrogate.observe(self._axes.reflect(positions), means)
        if (fit := surrogate.fit(self._gaussian)) is None:
            return 0.0
        if trust := ramp(surrogate.agreement, _POOR, _GOOD):
            self._step(fit, trust * self._smoothing, before)
        return trust

    def _step(self, fit: Fit, trust: float, before: Floats) -> None:
        """Equations (19) and (20)."""
        gaussian, axes, d = self._gaussian, self._axes, len(before)
        curvatures, vectors = np.linalg.eigh(fit.hessian)
        slopes, curvatures = fit.slope @ vectors, abs(curvatures) + 1e-12
        damping = _damping(curvatures, slopes, _REACH * math.sqrt(d))
        move = gaussian.colour(vectors @ (-slopes / (curvatures + damping)))
        way = gaussian.whiten(axes.clip(gaussian.mean + move), before)
        gaussian.mean = axes.clip(gaussian.mean + trust * move)

        size = min(max(_SPREAD_A_STEP * math.sqrt(way @ way / d), _NARROWEST), 1.0)
        logs, limit = np.log(curvatures + damping), math.log(_LARGEST_RATIO)
        logs = (logs - np.sort(logs)[d // 2]).clip(-limit, limit)
        variances = np.exp(trust * (2 * math.log(size) - _RESHAPING * (logs - logs.sum() / d)))
        gaussian.reshape((vectors * variances) @ vectors.T)


def _damping(curvatures: Floats, slopes: Floats, radius: float) -> float:
    """What must be added to the curvatures to keep Newton's step within the radius."""
    damping = 0.0
    for _ in range(8):
        squares = (slopes / (curvatures + damping)) ** 2
        if (length := math.sqrt(squares.sum())) <= 1.05 * radius:
            break
        damping += (length / radius - 1) * length**2 / float(squares @ (1 / (curvatures + damping)))
    return damping
