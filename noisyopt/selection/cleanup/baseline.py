"""Comparing the winner with the design that is in use today."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from noisyopt.core.estimand import Estimand
from noisyopt.core.interval import Estimate
from noisyopt.report import words
from noisyopt.selection.cleanup.measurement import Measurement
from noisyopt.selection.cleanup.plan import CleanupPlan
from noisyopt.selection.result import Conclusion

NO_GAIN = Estimate(0.0, 0.0, 0.0, 0.0)  # of the baseline over itself


@dataclass(frozen=True)
class Baseline:
    """Its number among a clean-up's designs. With an ``objection`` it is the last, and no finalist.

    The objection completes "The baseline ...". If ``paired``, it shares the winner's streams.
    """

    index: int
    objection: str = ""
    paired: bool = False


def gain_over(
    baseline: Measurement,
    winner: Measurement,
    estimand: Estimand,
    confidence: float,
    *,
    noisy: bool,
) -> Estimate:
    """It is NaN if either has no value."""
    if min(len(baseline.values), len(winner.values)) < (estimand.ranking_calls if estimand else 1):
        return Estimate(math.nan)
    shared, theirs, ours = np.intersect1d(baseline.streams, winner.streams, return_indices=True)
    # Each mean is of its own calls that succeed, which the complete pairs alone would not give.
    if len(ours) < 2 or baseline.failures or winner.failures:
        sides = ((each.rows, each.streams) for each in (baseline, winner))
        return estimand.independent_gain(*sides, confidence=confidence, noisy=noisy)
    first, second = baseline.rows[theirs], winner.rows[ours]
    return estimand.paired_gain(first, second, shared, confidence, noisy=noisy)


def with_gain(
    conclusion: Conclusion, gain: Estimate, sign: float, plan: CleanupPlan, note: str
) -> Conclusion:
    """The baseline's value is the winner's and the gain together, so that the three agree."""
    selection, ending = conclusion
    value = math.nan if selection.fun is None else selection.fun + sign * gain.mean
    ci = gain.low, gain.high
    improvement = {"mean": gain.mean, "stderr": gain.stderr, "ci": ci, "baseline": value}
    verdict = f"Against the baseline: {words.gain(improvement, plan.confidence)}."
    return Conclusion(
        replace(selection, improvement=improvement), ending.noting(verdict).noting(note)
    )
