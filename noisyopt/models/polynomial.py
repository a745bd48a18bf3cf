"""The terms of a polynomial in standardised coordinates z."""

from __future__ import annotations

import math

import numpy as np

from noisyopt.core.arrays import Floats, pairs_among

LEVEL, SLOPE, SQUARE, PRODUCT, CUBE, FOURTH, OWN_SQUARE = range(7)  # the kinds of term
MOST_WITH_PRODUCTS = 15  # coordinates: beyond them, the products would be too many to fit


class Polynomial:
    """A quadratic, with or without the ``products`` of two coordinates.

    With ``higher``, each coordinate's cube and fourth power take up what a quadratic misses. They
    are Hermite's z³ − 3z and z⁴ − 6z², so that under normal draws they explain nothing that the
    lower terms could.
    """

    def __init__(self, dimension: int, *, products: bool, higher: bool) -> None:
        self.dimension, self._higher = dimension, higher
        self._pairs = pairs_among(dimension if products else 0)
        counts = [1, dimension, dimension, len(self._pairs[0]), *[dimension * higher] * 2]
        self.kinds = np.repeat(np.arange(len(counts)), counts)

    def __len__(self) -> int:
        return len(self.kinds)

    def terms(self, z: Floats) -> Floats:
        """A row for each row of z."""
        d, columns = self.dimension, np.empty((len(self), len(z)))
        linear, squares, filled = columns[1 : d + 1], columns[d + 1 : 2 * d + 1], 2 * d + 1
        columns[0], linear[:] = 1, z.T
        np.multiply(linear, linear, out=squares)
        for axis in range(d - 1 if len(self._pairs[0]) else 0):
            partners = linear[axis + 1 :]
            np.multiply(linear[axis], partners, out=columns[filled : filled + len(partners)])
            filled += len(partners)
        if self._higher:
            columns[-2 * d :] = np.vstack([linear * (squares - 3), squares * (squares - 6)])
        return columns.T

    def slope(self, coefficients: Floats) -> Floats:
        """At the origin. A linear map, along the first axis of the coefficients."""
        slope: Floats = coefficients[self.kinds == SLOPE]
        return slope - 3 * coefficients[self.kinds == CUBE] if self._higher else slope

    def hessian(self, coefficients: Floats) -> Floats:
        """Its mean over standard normal z."""
        upper = np.diag(coefficients[self.kinds == SQUARE])
        upper[self._pairs] = coefficients[self.kinds == PRODUCT]
        return np.asarray(upper + upper.T)


class PooledPolynomial:
    """The same with terms that all coordinates have in common, for variables of one kind.

    Few calls show the mean slope and the mean curvature of many variables, though not each one's
    own. Those then count only as far as the calls support them.
    """

    def __init__(self, dimension: int) -> None:
        self._own = Polynomial(dimension, products=dimension <= MOST_WITH_PRODUCTS, higher=True)
        own = np.where(self._own.kinds == SQUARE, OWN_SQUARE, self._own.kinds)
        self.kinds = np.append(own, [SLOPE, SQUARE, SQUARE])

    def terms(self, z: Floats) -> Floats:
        level, root = z.mean(axis=1), math.sqrt(z.shape[1])
        return np.column_stack([self._own.terms(z), root * level, level**2, (z * z).mean(axis=1)])
