"""The slope and the curvature of the posterior mean at one point, by finite differences."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats, Ints, pairs_among
from noisyopt.models.gp.regression import Prediction, Regression

_STEP = 0.01  # less sees sharper bends, and more rounding
_TRUSTED = 0.5  # the farthest that doubt about the slope is taken to move the minimum


class Curvature:
    """Along the ``free`` axes: those given, less any on which the slope presses against a bound.

    ``directions`` has a column for each principal axis, along which the mean rises by a half.
    """

    def __init__(self, model: Regression, centre: Floats, axes: Ints) -> None:
        d, (first, second) = len(axes), pairs_among(len(axes))
        steps = _STEP * np.eye(len(centre))[axes]
        offsets = np.vstack([steps, -steps, 0 * centre, steps[first] + steps[second]])
        stencil = model.predict(centre + offsets)
        up, down, (here,), both = np.split(stencil.means, [d, 2 * d, 2 * d + 1])
        slopes, hessian = (up - down) / (2 * _STEP), np.diag(up + down - 2 * here)
        hessian[first, second] = hessian[second, first] = both - up[first] - up[second] + here
        free = np.flatnonzero((abs(centre[axes]) < 1 - 1e-9) | (slopes * centre[axes] > 0))
        values, vectors = np.linalg.eigh(hessian[np.ix_(free, free)] / _STEP**2)

        self._ends = stencil[np.append(free, d + free)]
        differences = np.hstack([vectors.T, -vectors.T]) / (2 * _STEP)
        doubts = ((differences @ model.covariances(self._ends, self._ends)) * differences).sum(
            axis=1
        )
        least = np.sqrt(np.maximum(doubts, 0)) / _TRUSTED + 1e-12
        roots = np.sqrt(np.maximum(abs(values), least))
        self._differences = differences / roots[:, None]
        self.directions = np.zeros((len(centre), len(free)))
        self.directions[axes[free]] = vectors / roots
        self.newton_step = -self.directions @ (slopes[free] @ vectors / roots)

    def links(self, model: Regression, candidates: Prediction) -> Floats:
        """The covariance of the slope along each direction with each candidate."""
        return np.asarray(self._differences @ model.covariances(self._ends, candidates))
