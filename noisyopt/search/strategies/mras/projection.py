"""MRAS's step toward the weighted maximum-likelihood normal, with each part smoothed apart."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.distributions.gaussian import Gaussian, diagonal, remove_trace
from noisyopt.search.space.axes import Axes

# How far each part moves when the fit rests on many draws. More is quicker, and follows noise more.
_MEAN, _SIZE, _SPREADS, _CORRELATIONS = 0.8, 0.9, 0.75, 0.45
_CENTRING = 0.6  # of the mean's step that leaves the covariance: less keeps it wide along the way
_LARGEST_CHANGE = 0.8  # of the whitened covariance, which must stay positive


def project(gaussian: Gaussian, axes: Axes, positions: Floats, weights: Floats) -> None:
    """The weights add up to 1. A part with more parameters needs more draws to move as far."""
    z, d = gaussian.whiten(positions, gaussian.mean), len(axes)
    effective, step = 1 / float(weights @ weights), weights @ z
    # Against the draws' own moments, most of the sampling error cancels. Draws from the first
    # distribution may lie so far out that they would swamp those.
    near = (z * z).sum(axis=1) < 3 * d + 20
    change = gaussian.moments(z, near * (weights - 1 / max(near.sum(), 1)))
    change -= gaussian.moments(step[None], _CENTRING / np.maximum([step @ step / d], 1.0))
    size = remove_trace(change) * _SIZE * effective / (effective + 2)
    spreads = diagonal(change) * _SPREADS * effective / (effective + d)
    change *= _CORRELATIONS * effective / (effective + d * d / 2)
    change /= max(float(np.linalg.norm(change)) / _LARGEST_CHANGE, 1.0)
    diagonal(change)[:] += 1

    move = weights @ axes.reflect(positions) - gaussian.mean
    gaussian.mean = axes.clip(gaussian.mean + _MEAN * move)
    gaussian.reshape(change)
    gaussian.rescale(np.exp(np.clip(size + spreads, -1, 1) / 2))
