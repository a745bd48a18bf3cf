"""A response surface: an output's mean near one point, from single calls with uneven noise.

Equations are those of docs/cross-entropy.md.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.models.least_squares import ALL_SHARED, LeastSquares, Streams
from noisyopt.models.polynomial import (
    CUBE,
    MOST_WITH_PRODUCTS,
    SQUARE,
    Polynomial,
    PooledPolynomial,
)

_UNSEEN = 8.0  # about the jumps that could have been missed, times the calls that show one
_LARGEST_FIRST_FIT = 20  # calls for each term
_NEGLIGIBLE = 1e-3  # a weight
_ROUNDS = 3  # of fitting the priors
_SCORING_STEPS = 5
_LARGEST_WEIGHT = 4.0  # of a typical one: calls in which no loss happened to fall must not rule


def polynomial_in(dimension: int) -> Polynomial:
    return Polynomial(dimension, products=dimension <= MOST_WITH_PRODUCTS, higher=True)


def locality_of(squares: Floats, reach: float) -> Floats:
    """Equation (7): the weights of calls at these squared distances, in a typical draw's."""
    weights = np.minimum(((reach + 1) / (reach + squares)) ** 3, 1)
    return np.asarray(weights * (weights > _NEGLIGIBLE))


class OutputFit:
    """``z`` has each call's standardised position, and ``locality`` its weight for being near.

    A first fit shows how the noise varies and how much of it streams share, and a second allows
    for both. No weight depends on a call's own value, which would lead away from the mean.
    """

    def __init__(
        self,
        z: Floats,
        values: Floats,
        streams: Ints,
        locality: Floats,
        polynomial: Polynomial | PooledPolynomial,
    ) -> None:
        x, groups, kinds = polynomial.terms(z), Streams(streams), polynomial.kinds
        # A few whole streams are enough to tell the noise from the mean.
        few = groups.of % math.ceil(len(x) / max(_LARGEST_FIRST_FIT * len(kinds), 2000)) == 0
        first = LeastSquares(
            x[few],
            values[few],
            kinds,
            locality[few],
            Streams(streams[few]),
            shared=ALL_SHARED,
            rounds=_ROUNDS,
        )
        means, self._locality = x @ first.coefficients, locality
        self.shared = groups.correlation(residuals := values - means, locality)
        if groups.are_shared:
            residuals = groups.decorrelated(residuals, locality, self.shared)
        self._distances = np.log(0.5 + np.einsum("ij,ij->i", z, z) / z.shape[1])
        weights = locality / self._variances(means, residuals)
        self._fit = LeastSquares(
            x, values, kinds, weights, groups, shared=self.shared, rounds=_ROUNDS
        )
        self.residuals: Floats = values - x @ self._fit.coefficients

    def means(self, terms: Floats) -> Floats:
        """``terms`` are those of its ``polynomial``."""
        return np.asarray(terms @ self._fit.coefficients)

    def errors(self, terms: Floats) -> Floats:
        return self._fit.errors(terms)

    def _variances(self, means: Floats, residuals: Floats) -> Floats:
        """Equation (8), as shares of the typical one."""
        order, places = means.argsort(), np.empty(len(means))
        places[order] = self._locality[order].cumsum() / self._locality.sum() - 0.5
        terms = np.column_stack([places, places**2, self._distances])
        logs, _ = _log_linear(residuals**2, terms, self._locality)
        return np.asarray(np.maximum(np.exp(logs), 1 / _LARGEST_WEIGHT))


class Surface(OutputFit):
    """One with a quadratic's ``slope`` and ``hessian``, and with the errors of those."""

    def __init__(self, z: Floats, values: Floats, streams: Ints, locality: Floats) -> None:
        self.polynomial = polynomial = polynomial_in(z.shape[1])
        super().__init__(z, values, streams, locality, polynomial)
        # Streams may differ by jumps, of which none has yet fallen between two calls on one stream.
        between = math.sqrt(self.shared * np.average(self.residuals**2, weights=locality))
        self._unseen = _UNSEEN * between / float(locality.sum())
        self.slope = polynomial.slope(self._fit.coefficients)
        self.hessian = polynomial.hessian(self._fit.coefficients)

    @property
    def slope_covariance(self) -> Floats:
        return self.polynomial.slope(self.polynomial.slope(self._fit.covariance).T)

    @property
    def slope_evidence(self) -> float:
        """The mean square of the slopes, each in its own standard errors."""
        return float(np.mean(self.slope**2 / (self.slope_covariance.diagonal() + 1e-300)))

    @property
    def curvature_error(self) -> float:
        """That of a typical entry on the Hessian's diagonal."""
        variances = self._fit.covariance.diagonal()[self.polynomial.kinds == SQUARE]
        return 2 * math.sqrt(max(variances.mean(), 0)) + self._unseen

    @cached_property
    def noise_growth(self) -> float:
        """The power of the squared distance from the origin as which the residuals grow."""
        sizes = abs(self._fit.residuals)
        return float(_log_linear(sizes, self._distances[:, None], self._locality)[1][0])

    @property
    def misfit(self) -> float:
        """From 0 to 1, how far the calls rather than the prior determine the higher terms."""
        return float(self._fit.determined[self.polynomial.kinds >= CUBE].mean())


def _log_linear(sizes: Floats, terms: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Gamma regression by Fisher scoring: the centred logs of expected sizes, and the slopes."""
    terms = terms - weights @ terms / weights.sum()
    steps = np.linalg.inv((terms.T * weights) @ terms + np.eye(terms.shape[1]))
    slopes, logs = np.zeros(terms.shape[1]), np.zeros(len(sizes))
    for _ in range(_SCORING_STEPS if weights @ sizes else 0):
        ratios = sizes * np.exp(-logs)
        step = steps @ (
            (weights * (ratios * weights.sum() / (weights @ ratios) - 1)) @ terms - slopes
        )
        # Steps are limited, so that one wild size cannot upset the fit.
        slopes += step / max(abs(terms @ step).max() / 2, 1)
        logs = terms @ slopes
    return logs, slopes
