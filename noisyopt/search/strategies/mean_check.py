"""Whether rare large values make the best mean lie elsewhere than the best ranks.

docs/basins.md gives the rules.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from noisyopt.search.methods import CrossEntropy
from noisyopt.search.strategies.base import Context, Recommendation
from noisyopt.search.strategies.mean_follower import MeanFollower
from noisyopt.search.strategies.runs import Run
from noisyopt.search.strategies.staged import Script, measure
from noisyopt.search.summary import Summary

# Lower bars for outliers catch more that mislead, and spend more calls on those that do not.
_ONE_SIDED = 1.9  # standard errors by which they must add up to more than chance
_WEIGHTY = 0.5  # spreads of the other values that they must add to the mean
_SKEWED = 0.6  # the quartile skewness from which they are just the tail of the other values
_LONG_TAIL = 0.05  # the share of outliers from which skewed values are one long tail
_STEADY = 0.4  # of the mean variance, which a typical generation has if losses are common
_WATCHED = 0.04  # of the calls, at a point that was reached too soon to have met an outlier
_COMMON_RATE = 0.1  # stands in for the rate of common losses: less gives their check more calls
_EVERY = 4  # generations, between looks at them
_OVERDUE, _TOO_LATE, _KEPT = 0.7, 0.3, 0.15  # shares of the calls that are left
_OUTLIERS_HERE, _OUTLIERS_THERE = 10, 30  # that a round would meet if the two runs were alike
_ROUNDS = 4
_CLEAR, _LIKELY = 2.2, 1.3  # standard errors: lower ones follow the mean sooner, and luck too
_NEGLIGIBLE = 0.25  # of what the outliers add


class Tail(NamedTuple):
    rate: float
    excess: float  # what outliers add to the mean
    common: bool = False

    def is_in(self, values: Summary) -> bool:
        excess = math.sqrt(values.variance) if self.common else values.excess / values.size
        return excess / self.excess > _NEGLIGIBLE


class MeanCheck:
    """Sets a run that is led by ranks against a second one, which is led by the values."""

    def __init__(self, context: Context, settings: CrossEntropy) -> None:
        self._context, self._settings = context, settings
        self._made = self._following = False
        self._doubt: Tail | None = None

    def is_due(self, run: Run, calls_left: int) -> bool:
        left = calls_left / self._context.calls
        if self._made or left < _TOO_LATE or (run.generations % _EVERY and not run.converged):
            return False
        return (left < _OVERDUE or run.settled) and self._tail(run) is not None

    def is_at_rest(self, run: Run) -> bool:
        """Whether nothing speaks against going by the ranks."""
        return not (self._following or self._doubt or (not self._made and self._tail(run)))

    def watch(self, run: Run) -> Script[None]:
        """Replicate the answer of a run that has converged, unless repeats have been in vain."""
        context = self._context
        if not (self._made or context.noise.absent or context.log.pooling):
            centre = np.tile(run.row, (min(math.ceil(_WATCHED * context.calls), 1000), 1))
            if summary := Summary.of((yield from measure(context, centre))):
                run.note(summary)

    def run(self, first: Run, calls_left: Callable[[], int]) -> Script[Run | None]:
        """Returns the second run, if it finds a better mean."""
        self._made, self._doubt = True, (tail := self._tail(first))
        assert tail is not None
        count = math.ceil(min(_OUTLIERS_HERE / tail.rate, calls_left() / 5))
        centre = np.tile(first.row, (count, 1))
        here = Summary.of((yield from measure(self._context, centre)))
        if here is None or not tail.is_in(here):
            if count * tail.rate > _OUTLIERS_HERE / 2:
                self._doubt = None  # they came from a wall near the centre, and not from noise
            return None

        second, known = self._follower(first, tail, here), [*first.late, here]
        calls = _OUTLIERS_THERE * math.sqrt(len(first.gaussian.mean)) / tail.rate
        kept = _KEPT * self._context.calls
        for turn in range(1, _ROUNDS + 1):
            while second.calls < turn * calls and calls_left() > kept and not second.failing:
                yield second
            if not second.late:
                return None
            gain, error = _difference(known, second.late)
            decided = abs(gain) > _CLEAR * error or (gain < 0 and turn > 1)
            if decided or turn == _ROUNDS or calls_left() < kept + count:
                break
            known += filter(None, [Summary.of((yield from measure(self._context, centre)))])
        if gain > _CLEAR * error or gain + _CLEAR * error < _NEGLIGIBLE * abs(tail.excess):
            self._doubt = None
        self._following = gain > _LIKELY * error
        return second if self._following else None

    def qualified(self, recommendation: Recommendation, lead: Run) -> Recommendation:
        """The clean-up has too few calls to see rare outliers, so it must not undo this choice."""
        notes = ["The search followed the mean, which ranks would have missed."] * self._following
        doubt = self._doubt if self._following else self._tail(lead)
        if doubt and (self._doubt or not self._made):
            notes.append(
                f"Outlying values move the mean by about {abs(doubt.excess):.2g}, and the budget "
                "was too small to settle whether another point has a better one."
            )
        return replace(recommendation, final=self._following, note=" ".join(notes))

    def _follower(self, first: Run, tail: Tail, here: Summary) -> Run:
        """It starts so wide that its draws cost about as much as the outliers do."""
        shape = first.shape_with_spread(abs(tail.excess) / 2)
        follower = MeanFollower(self._context, self._settings, shape, here.variance)
        follower.distribution.move_to(first.gaussian.mean)
        return Run(follower)

    def _tail(self, run: Run) -> Tail | None:
        """What a run's later values hold that weighs in the mean, and that ranks do not show."""
        noise = self._context.noise
        # Where points come again, their means already take in every outlier. Where outliers are
        # all that varies, ranks follow them.
        if not noise.seen or self._context.log.pooling or not (run.late and run.first_spread):
            return None
        return _tail_of(run.late, noise.spares_any)


def _tail_of(summaries: Sequence[Summary], spared: bool) -> Tail | None:
    sizes, levels, spreads, lows, _, variances, outliers, excess, squares = np.array(summaries).T
    rate, total = outliers.sum() / sizes.sum(), excess.sum()
    skewed = np.median(abs(spreads - 2 * (levels - lows)) - _SKEWED * spreads) > 0
    if skewed and not spared and rate > _LONG_TAIL:
        return None
    if abs(total) > max(_WEIGHTY * (spreads @ sizes), _ONE_SIDED * math.sqrt(squares.sum())):
        return Tail(rate, total / sizes.sum())
    # Losses that strike a quarter of the calls lie within the quartiles, in every generation.
    if (skewed or spared) and np.median(variances) > _STEADY * variances.mean():
        return Tail(_COMMON_RATE, math.sqrt(np.median(variances)), common=True)
    return None


def _moments(summaries: Sequence[Summary]) -> tuple[float, float, float]:
    """The number of values, their mean, and their variance."""
    sizes, means, variances = np.array([(s.size, s.mean, s.variance) for s in summaries]).T
    mean = float(np.average(means, weights=sizes))
    variance = float(np.average(variances + (means - mean) ** 2, weights=sizes))
    return float(sizes.sum()), mean, variance


def _difference(first: Sequence[Summary], second: Sequence[Summary]) -> tuple[float, float]:
    """Of their means, with the standard error that it would have if they were alike."""
    (n, mean, variance), (m, other_mean, other_variance) = _moments(first), _moments(second)
    return mean - other_mean, math.sqrt(variance / m + other_variance / n)
