"""An estimate of the difference between two means, with its confidence interval."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from noisyopt.core.arrays import Floats
from noisyopt.core.interval import Estimate, estimate, student, tied
from noisyopt.core.noise import ROUNDING, count_unit, looks_binary
from noisyopt.core.skew import skewness


def paired_difference(first: Floats, second: Floats, confidence: float, *, noisy: bool) -> Estimate:
    """The mean of the first less that of the second, where values at one place share a stream."""
    differences = first - second
    if noisy and len(first) > 1 and looks_binary(np.append(first, second)):
        return _between_rates(differences, confidence)
    result = estimate(differences, confidence, noisy=False)
    rounding = noisy * float(ROUNDING * abs(both := np.append(first, second)).max())
    if (
        noisy
        and len(first) > 1
        and np.ptp(differences) <= 2 * rounding
        and (unit := count_unit(both))
    ):
        # Counts tie by chance. A pair that did not might differ as two unrelated calls do.
        step = max(unit, math.hypot(first.std(ddof=1), second.std(ddof=1)))
        return tied(result.mean, len(first), confidence, step, step)
    # Where the streams cancel all noise, what is left is the rounding of the values.
    return Estimate(result.mean, result.stderr, result.low - rounding, result.high + rounding)


def independent_difference(
    first: Floats, second: Floats, confidence: float, *, noisy: bool
) -> Estimate:
    """The same for unrelated values: Welch's interval, with the skew that does not cancel."""
    one, other = (estimate(values, confidence, noisy=noisy) for values in (first, second))
    mean, stderr = one.mean - other.mean, math.hypot(one.stderr, other.stderr)
    if not stderr > 0 or looks_binary(np.append(first, second)):
        return one.less(other)  # each has a width even where all its values agree
    shares, sizes = (
        np.array([one.stderr, other.stderr]) / stderr,
        np.array([len(first), len(second)]),
    )
    dof = 1 / float(np.sum(shares**4 / (sizes - 1)))
    skew = float((shares**3 / np.sqrt(sizes)) @ [skewness(first), -skewness(second)])
    return student(mean, stderr, dof + 1, confidence, skew)


def _between_rates(differences: Floats, confidence: float) -> Estimate:
    """Bonett and Price's interval, which adds one pair of each kind that disagrees."""
    n, mean = len(differences), float(differences.mean())
    centre, discordant = mean * n / (n + 2), (np.count_nonzero(differences) + 2) / (n + 2)
    half_width = special.ndtri((1 + confidence) / 2) * math.sqrt((discordant - centre**2) / (n + 2))
    low, high = np.clip([min(centre - half_width, mean), max(centre + half_width, mean)], -1, 1)
    return Estimate(mean, float(differences.std(ddof=1)) / math.sqrt(n), float(low), float(high))
