"""The prior of the function: a bowl, a quadratic, a curve along each axis and a Matérn 5/2 term.

Equations are those of docs/gp.md.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.distance import cdist

from noisyopt.core.arrays import Floats, Ints, pairs_among
from noisyopt.models.gp.columns import Columns

# The median of each weight's prior, and the deviation of its logarithm. Values have a spread of 1.
PRIORS = {
    "linear": (2.0, 1.5),
    "square": (2.0, 1.5),
    "curve": (0.5, 2.5),
    "product": (0.3, 2.0),
    "matern": (0.3, 2.2),
    "length": (0.65, 0.6),
    "bowl": (2.0, 0.8),
}
_RELEVANCE_SPREAD = 0.4  # of the logarithm: more finds idle variables sooner, and imagines some
_SHEAR_SPREAD = 0.15  # more learns slanted valleys sooner, and imagines some
_MOST_SHEARED = 12  # axes, beyond which their pairs are too many to learn
_CURVE_SPAN = 2.5  # beyond this distance, the curves' cubic would be no covariance


class Kernel:
    """``parameters`` are the logarithms of ``PRIORS`` and of the relevances, and then the shears.

    Each variable has a relevance, and each pair of axes a shear.
    """

    def __init__(self, frame: Columns, parameters: Floats) -> None:
        self._frame, count = frame, frame.variables
        weights = np.exp(parameters[: len(PRIORS)]).tolist()
        self._linear, self._square, self._curve, self._product = weights[:4]
        self._matern, length, self._bowl = weights[4:]
        self._squares = np.exp(2 * parameters[len(PRIORS) :][:count])[frame.variable_of] / count
        self._mains = self._squares**2 * count
        self._stretch = np.sqrt(5 * self._squares) / length
        self._pairs = _sheared_pairs(frame)
        self._shear = np.eye(len(self._squares))
        shears = parameters[len(PRIORS) + count :]
        self._shear[self._pairs] = self._shear[self._pairs[::-1]] = shears
        self._metric = self._stretch[:, None] * self._shear

    @staticmethod
    def prior(frame: Columns) -> tuple[Floats, Floats]:
        """The means and deviations of the parameters."""
        relevances = [(1, _RELEVANCE_SPREAD)] * frame.variables
        shears = [(1, _SHEAR_SPREAD)] * len(_sheared_pairs(frame)[0])
        medians, spreads = np.transpose([*PRIORS.values(), *relevances, *shears])
        return np.log(medians), spreads

    def mean(self, x: Floats) -> Floats:
        """Equation (3). It is lowest in the middle, which keeps early calls out of the corners."""
        axes = self._frame.axes
        return np.asarray(self._bowl * (x[:, :axes] ** 2 @ self._squares[:axes]))

    def __call__(self, a: Floats, b: Floats) -> Floats:
        """Equation (4), with a row for each of ``a``."""
        total = self._trend_terms(a) @ self._trend_terms(b).T
        total += self._product * ((a * self._squares) @ b.T) ** 2
        total += self._matern * _matern(cdist(a @ self._metric, b @ self._metric))
        axes = self._frame.axes
        weights = self._curve * self._mains[:axes]
        if axes:
            roots = np.cbrt(2 * weights) / _CURVE_SPAN
            gaps = abs((a[:, :axes] * roots).T[:, :, None] - (b[:, :axes] * roots).T[:, None, :])
            total += np.einsum("ijk,ijk,ijk->jk", gaps, gaps, gaps) + weights.sum()
            roots = np.sqrt(3 * weights) / _CURVE_SPAN
            total -= cdist(a[:, :axes] * roots, b[:, :axes] * roots, "sqeuclidean")
        return np.asarray(total)

    def variances(self, x: Floats) -> Floats:
        constant = self._matern + self._curve * self._mains[: self._frame.axes].sum()
        trend = (self._trend_terms(x) ** 2).sum(axis=1)
        return np.asarray(constant + trend + self._product * (x**2 @ self._squares) ** 2)

    def among(self, x: Floats, curves: Floats) -> Floats:
        """The same as ``self(x, x)``, given ``curves_among(x)``. It prepares for ``slopes``."""
        axes, terms = self._frame.axes, self._trend_terms(x)
        self._inner = (x * self._squares) @ x.T
        distances = cdist(x @ self._metric, x @ self._metric)
        decay = self._matern * np.exp(-distances)
        self._falls = (1 + distances) * decay
        self._smooth = self._falls + distances**2 * decay / 3
        total = (self._curve * self._mains[:axes] @ curves).reshape(len(x), len(x))
        return np.asarray(total + terms @ terms.T + self._product * self._inner**2 + self._smooth)

    def slopes(self, x: Floats, curves: Floats, by_entry: Floats, by_mean: Floats) -> Floats:
        """The chain rule, from derivatives by the entries of ``among`` and of ``mean``."""
        axes = self._frame.axes

        def forms(weights: Floats, columns: Floats) -> Floats:
            return np.asarray(((weights @ columns) * columns).sum(axis=0))

        curve, square, bowl = np.zeros((3, x.shape[1]))
        linear = self._linear * self._mains * forms(by_entry, x)
        square[:axes] = self._square * self._mains[:axes] * forms(by_entry, x[:, :axes] ** 2)
        curve[:axes] = self._curve * self._mains[:axes] * (curves @ by_entry.ravel())
        product = self._product * self._squares * forms(by_entry * self._inner, x)
        falls = by_entry * self._falls
        pulls = falls @ x - falls.sum(axis=0)[:, None] * x
        by_shear = 2 / 3 * (x * self._stretch).T @ (pulls @ self._metric)
        stretch = (by_shear * self._shear).sum(axis=1)
        bowl[:axes] = self._bowl * self._squares[:axes] * (by_mean @ x[:, :axes] ** 2)
        columns = 4 * (linear + square + curve + product) + stretch + 2 * bowl
        sums = [each.sum() for each in (linear, square, curve, product)]
        sums += [np.vdot(by_entry, self._smooth), -stretch.sum(), bowl.sum()]
        relevances = np.bincount(self._frame.variable_of, columns)
        return np.concatenate([sums, relevances, (by_shear + by_shear.T)[self._pairs]])

    def _trend_terms(self, x: Floats) -> Floats:
        axes, roots = self._frame.axes, np.sqrt(self._mains)
        squares = x[:, :axes] ** 2 * (math.sqrt(self._square) * roots[:axes])
        return np.hstack([x * (math.sqrt(self._linear) * roots), squares])


def curves_among(x: Floats, axes: int) -> Floats:
    """For each axis, the flattened covariances of a cubic spline along it."""
    places = x[:, :axes].T / _CURVE_SPAN
    gaps = abs(places[:, :, None] - places[:, None, :]).reshape(axes, len(x) ** 2)
    return np.asarray(1 + gaps * gaps * (2 * gaps - 3))


def _matern(distances: Floats) -> Floats:
    return np.asarray((1 + distances * (1 + distances / 3)) * np.exp(-distances))


def _sheared_pairs(frame: Columns) -> tuple[Ints, Ints]:
    return pairs_among(frame.axes if frame.axes <= _MOST_SHEARED else 0)
