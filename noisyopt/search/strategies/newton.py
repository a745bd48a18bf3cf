"""Moving a normal distribution to the minimum of a fitted quadratic, and into its shape.

Equations are those of docs/cross-entropy.md.
"""

from __future__ import annotations

import math

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.distributions.gaussian import Gaussian
from noisyopt.search.models.surrogate import Fit
from noisyopt.search.space.axes import Axes

_REACH = 1.3  # of a step, in lengths of a typical draw
_RESHAPING = 0.5
_LARGEST_RATIO = 10
_NARROWEST = 0.45
_WIDEST = 1.0
_SPREAD_A_STEP = 1.5


def newton_step(gaussian: Gaussian, axes: Axes, fit: Fit, trust: float, before: Floats) -> None:
    curvatures, vectors = np.linalg.eigh(fit.hessian)
    slopes, d = fit.slope @ vectors, len(curvatures)
    step = _within(curvatures, slopes, _REACH * math.sqrt(d))
    move = gaussian.colour(vectors @ step)
    moved = gaussian.whiten(axes.clip(gaussian.mean + move), before)
    gaussian.mean = axes.clip(gaussian.mean + trust * move)
    scale = min(max(_SPREAD_A_STEP * math.sqrt(moved @ moved / d), _NARROWEST), _WIDEST)
    logs = np.log(np.maximum(abs(curvatures), 1e-300))
    limit = math.log(_LARGEST_RATIO)
    logs = (logs - np.median(logs)).clip(-limit, limit)
    variances = np.exp(trust * (2 * math.log(scale) - _RESHAPING * (logs - logs.mean())))
    gaussian.reshape((vectors * variances) @ vectors.T)


def _within(curvatures: Floats, slopes: Floats, radius: float) -> Floats:
    """The step toward the minimum, damped until it is no longer than the radius."""
    curvatures = abs(curvatures) + 1e-12
    damping = 0.0
    for _ in range(8):
        step = -slopes / (curvatures + damping)
        if (length := math.sqrt(step @ step)) <= 1.05 * radius:
            break
        damping += (length / radius - 1) * length**2 / float(step**2 @ (1 / (curvatures + damping)))
    return step
