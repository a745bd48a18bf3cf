"""The constants of the indifference-zone procedures, by quadrature for any k, n0 and confidence.

Each solves "the chance of a wrong choice is 1 - confidence". Working with that small chance, and
not with its complement, keeps the digits when the confidence is high.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from noisyopt.core.arrays import Floats

_NODES = 300
_NEGLECTED = 1e-16  # the probability beyond each end of a quadrature
_LEAST = 1e-9  # the constant for a confidence so low that guessing reaches it


def error_of_each(confidence: float, comparisons: int, dependent: bool) -> float:
    """Common random numbers make comparisons dependent, which leaves only Bonferroni's bound."""
    if dependent:
        return (1 - confidence) / comparisons
    return -math.expm1(math.log(confidence) / comparisons)


@lru_cache
def rinott(k: int, n0: int, confidence: float) -> float:
    """Rinott's h."""
    spreads, weights = _chi_square_nodes(n0 - 1)
    return _solve(lambda h: weights @ -np.expm1((k - 1) * _log_g(h, spreads, weights)), confidence)


@lru_cache
def koenig_law(k: int, m: int, n0: int, confidence: float) -> float:
    """The h by which the least of m Student variables must be raised to top k - m others."""
    from scipy.integrate import quad

    dof, reach = n0 - 1, -math.log(_NEGLECTED)

    def wrong_at(logit: float, h: float) -> float:
        """The integrand, over the logit of the quantile of that least variable."""
        least = special.stdtrit(dof, -math.expm1(special.log_expit(-logit) / m))
        wrong = -special.expm1((k - m) * special.log1p(-special.stdtr(dof, -least - h)))
        return float(wrong * special.expit(logit) * special.expit(-logit))

    def error(h: float) -> float:
        # With heavy tails the integrand is nearly a step, at the quantile of -h.
        step = special.logit(-math.expm1(m * math.log1p(-special.stdtr(dof, -h))))
        points = [float(np.clip(step, 1 - reach, reach - 1))]
        tolerance = (1 - confidence) * 1e-7
        return float(quad(wrong_at, -reach, reach, (h,), True, tolerance, points=points)[0])

    return _solve(error, confidence)


@lru_cache
def nelson_goldsman(
    k: int, n0: int, confidence: float, *, known: bool, crn: bool
) -> tuple[float, float]:
    """(h, g) for k alternatives: h protects the standard, and g the best alternative."""
    dof = n0 - 1
    spreads, weights = _chi_square_nodes(dof)
    if known or crn:
        h = max(-float(special.stdtrit(dof, error_of_each(confidence, k, crn))), _LEAST)
    else:
        h = rinott(k + 1, n0, confidence)

    def error(g: float) -> float:
        if crn:
            return float(special.stdtr(dof, h - g) + (k - 1) * special.stdtr(dof, -g))
        beats_standard = (
            special.log_ndtr((g - h) / np.sqrt(spreads))
            if known
            else _log_g(g - h, spreads, weights)
        )
        return float(weights @ -np.expm1(beats_standard + (k - 1) * _log_g(g, spreads, weights)))

    return h, _solve(error, confidence, least=h)


@lru_cache
def fully_sequential(n0: int, c: int, error: float) -> float:
    """Kim's η, for the error β of each comparison."""
    terms = np.arange(1, c + 1)
    signs = (-1.0) ** (terms + 1) * np.where(terms == c, 0.5, 1.0)
    slopes = 2 * (2 * c - terms) * terms / c
    return _solve(lambda eta: signs @ (1 + eta * slopes) ** (-(n0 - 1) / 2), 1 - error)


def _chi_square_nodes(dof: int) -> tuple[Floats, Floats]:
    """Values of ν/X, and their weights: the trapezoid rule in log X, where all is smooth."""
    ends = special.gammaincinv(dof / 2, _NEGLECTED), special.gammainccinv(dof / 2, _NEGLECTED)
    halves = np.geomspace(*ends, _NODES)
    return dof / (2 * halves), special.softmax(dof / 2 * np.log(halves) - halves)


def _log_g(a: float, spreads: Floats, weights: Floats) -> Floats:
    """log G(a | Y) at each node Y, where G = E_X Φ(a / √(ν/X + ν/Y))."""
    return np.asarray(np.log1p(-special.ndtr(-a / np.sqrt(spreads[:, None] + spreads)) @ weights))


def _solve(error: Callable[[float], Any], confidence: float, least: float = _LEAST) -> float:
    """Where a falling chance of error comes down to 1 - confidence."""
    from scipy.optimize import brentq

    def excess(x: float) -> float:
        return float(error(x)) - (1 - confidence)

    if excess(least) <= 0:
        return least
    low, high = least, least + 4
    while excess(high) > 0:
        low, high = high, 4 * high
    return float(brentq(excess, low, high, rtol=1e-10))
