"""An estimate of one mean with its confidence interval."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from noisyopt.core.arrays import Floats
from noisyopt.core.noise import looks_binary


@dataclass(frozen=True)
class Estimate:
    mean: float
    stderr: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def times(self, sign: float) -> Estimate:
        low, high = sorted((sign * self.low, sign * self.high))
        return Estimate(sign * self.mean, self.stderr, low, high)


def estimate(
    values: Floats, confidence: float, *, noisy: bool = True, others: Floats | None = None
) -> Estimate:
    """Student's interval; or Wilson's for noisy 0/1 output, where equal values prove little.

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
    if noisy and not stderr and (steps := _unseen_steps(mean, known)):
        down, up = steps
        unseen = _wilson(0.0, 0.0, n, confidence).high  # the rate that could have been missed
        return Estimate(mean, stderr, mean - unseen * down, mean + unseen * up)
    return student(mean, stderr, n, confidence)


def student(mean: float, stderr: float, n: int, confidence: float) -> Estimate:
    """Student's interval about a mean of ``n`` values."""
    half_width = float(special.stdtrit(n - 1, (1 + confidence) / 2)) * stderr
    return Estimate(mean, stderr, mean - half_width, mean + half_width)


def _wilson(rate: float, stderr: float, n: int, confidence: float) -> Estimate:
    weight = float(special.ndtri((1 + confidence) / 2)) ** 2 / n
    centre = (rate + weight / 2) / (1 + weight)
    half_width = math.sqrt(weight * rate * (1 - rate) + weight**2 / 4) / (1 + weight)
    return Estimate(rate, stderr, min(centre - half_width, rate), max(centre + half_width, rate))


def _unseen_steps(value: float, known: Floats) -> tuple[float, float] | None:
    """How far down and up the other value of a two-valued output lies from the one that came."""
    low, high = float(known.min()), float(known.max())
    if value == 0 and (max(-low, high) <= 1 or len(np.unique(known)) != 2):
        return float(low < 0 or high == 0), float(high > 0 or low == 0)  # a rate, of either sign
    return (value - low, high - value) if len(np.unique(known)) == 2 else None
