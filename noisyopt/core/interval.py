"""An estimate of one mean with its confidence interval."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from noisyopt.core.arrays import Floats
from noisyopt.core.noise import ROUNDING, count_unit, looks_binary
from noisyopt.core.skew import skewness

_FEWEST_SKEWED = 5  # values: the skewness of fewer is mostly chance, and would widen every interval
_LONGEST_STRETCH = 1.0  # of the normal quantile: more covers wilder tails, with wider intervals
_UNSEEN_SKEW = 1.3  # times a sample's skewness, which falls short of the true one in a long tail
_DEEPEST_CUT, _LONGEST_TAIL_STRETCH = 0.4, 2.0  # of the normal quantile, for values of one tail


@dataclass(frozen=True)
class Estimate:
    mean: float
    stderr: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def times(self, sign: float) -> Estimate:
        low, high = sorted((sign * self.low, sign * self.high))
        return Estimate(sign * self.mean, self.stderr, low, high)

    def less(self, other: Estimate) -> Estimate:
        """Newcombe's interval for the difference from an unrelated one, which joins the two."""
        below = math.hypot(self.mean - self.low, other.high - other.mean)
        above = math.hypot(self.high - self.mean, other.mean - other.low)
        mean, stderr = self.mean - other.mean, math.hypot(self.stderr, other.stderr)
        return Estimate(mean, stderr, mean - below, mean + above)


def estimate(
    values: Floats, confidence: float, *, noisy: bool = True, others: Floats | None = None
) -> Estimate:
    """An interval that allows for skew; or Wilson's for 0/1 values, where agreeing proves little.

    ``others`` are values or means of the same output elsewhere. If these values are all equal,
    they tell which other value might have come.
    """
    values = values[~np.isnan(values)]
    n = len(values)
    if n < 2 or np.isinf(values).any():
        return Estimate(float(values.max()) if n else math.nan)
    deviations = values - values[0]
    mean = float(values[0] + deviations.mean())
    stderr = float(deviations.std(ddof=1)) / math.sqrt(n)
    known = values if others is None else np.append(values, others[np.isfinite(others)])
    if noisy and looks_binary(values) and (mean or others is None):
        return _wilson(abs(mean), stderr, n, confidence).times(-1.0 if mean < 0 else 1.0)
    if noisy and np.ptp(values) <= ROUNDING * abs(mean):
        return tied(mean, n, confidence, *_unseen_steps(mean, known))
    return student(mean, stderr, n, confidence, skewness(deviations) / math.sqrt(n))


def of_influences(
    values: Floats, confidence: float, dof: float, *, one_tailed: bool = False
) -> Estimate:
    """The mean of influence values, whose variance rests on only so many degrees of freedom.

    If they are known to be ``one_tailed``, their skew is no chance of heavy tails on both sides. So
    the interval is shortened on the near side too, by Cornish and Fisher's first term.
    """
    deviations, n = values - values[0], len(values)
    mean = float(values[0] + deviations.mean())
    if dof < 1:
        return Estimate(mean)
    stderr, skew = float(deviations.std(ddof=1)) / math.sqrt(n), skewness(deviations) / math.sqrt(n)
    found = student(mean, stderr, dof + 1, confidence, skew)
    low, high = found.low, found.high
    if one_tailed and skew > 0:
        skew, z = _UNSEEN_SKEW * skew, float(special.ndtri((1 + confidence) / 2))
        near = mean - low
        low += stderr * min(skew * (2 * z**2 + 1) / 6, _DEEPEST_CUT * z)
        high = mean + near + stderr * _stretch(skew, z, _LONGEST_TAIL_STRETCH)
    rounding = ROUNDING * float(abs(values).max())
    return Estimate(mean, stderr, low - rounding, high + rounding)


def tied(mean: float, n: int, confidence: float, down: float, up: float) -> Estimate:
    """For so many equal values, where another would have lain so far ``down`` or ``up``."""
    unseen = _wilson(0.0, 0.0, n, confidence).high  # the rate that could have been missed
    return Estimate(mean, 0.0, mean - unseen * down, mean + unseen * up)


def student(mean: float, stderr: float, n: float, confidence: float, skew: float = 0.0) -> Estimate:
    """Student's interval about a mean of ``n`` values, longer on the side of the mean's ``skew``.

    A sample that missed the long tail has both its mean and its spread too small, so that is the
    side on which Student's interval fails. The other side stays, since shortening it would fail
    under tails that are heavy on both sides.
    """
    level = (1 + confidence) / 2
    near = float(special.stdtrit(n - 1, level))
    far = near + (n >= _FEWEST_SKEWED) * _stretch(abs(skew), float(special.ndtri(level)))
    below, above = (near, far) if skew > 0 else (far, near)
    return Estimate(mean, stderr, mean - below * stderr, mean + above * stderr)


def _stretch(skew: float, z: float, longest: float = _LONGEST_STRETCH) -> float:
    """How far Hall's (1992) transformation moves the normal quantile z, in a form without 0/0."""
    shifted = z + skew / 6
    root = float(np.cbrt(1 - skew * shifted))
    return min(3 * shifted / (1 + root + root**2) - z, longest * z) if skew else 0.0


def _wilson(rate: float, stderr: float, n: int, confidence: float) -> Estimate:
    weight = float(special.ndtri((1 + confidence) / 2)) ** 2 / n
    centre = (rate + weight / 2) / (1 + weight)
    half_width = math.sqrt(weight * rate * (1 - rate) + weight**2 / 4) / (1 + weight)
    return Estimate(rate, stderr, min(centre - half_width, rate), max(centre + half_width, rate))


def _unseen_steps(value: float, known: Floats) -> tuple[float, float]:
    """How far down and up another value might lie: as nearer ones elsewhere, or by one count."""
    low, high = float(known.min()), float(known.max())
    if value == 0 and (max(-low, high) <= 1 or len(np.unique(known)) != 2):
        return float(low < 0 or high == 0), float(high > 0 or low == 0)  # a rate, of either sign
    gaps = known[abs(known - value) > ROUNDING * abs(value)] - value
    if not len(gaps):
        return (count_unit(known),) * 2
    below, above = -gaps[gaps < 0], gaps[gaps > 0]
    down, up = (float(np.quantile(side, 0.25)) if len(side) else 0.0 for side in (below, above))
    return down, up
