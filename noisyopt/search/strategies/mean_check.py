"""Whether rare large values make the best mean lie elsewhere than the best ranks.

docs/cross-entropy.md gives the rules.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from noisyopt.search.strategies.base import Context, Recommendation
from noisyopt.search.strategies.runs import Run, Summary
from noisyopt.search.strategies.staged import Script, measure

_ONE_SIDED = 1.9  # standard errors by which outliers must add up to more than chance
_WEIGHTY = 0.5  # spreads of the other values that outliers must add to the mean
_EVERY = 4  # generations, between looks at the outliers
_OVERDUE, _TOO_LATE = 0.7, 0.3  # shares of the calls that are left
_OUTLIERS_HERE, _OUTLIERS_THERE = 10, 30  # that a round would meet if the runs were alike
_CHECK = 1
_SKEWED = 0.6
_ROUNDS = 4
_CLEAR, _LIKELY = 2.2, 1.3  # standard errors: lower ones follow the mean sooner, and luck too
_NEGLIGIBLE = 0.25  # of what the outliers add


class Tail(NamedTuple):
    rate: float
    excess: float  # what outliers add to the mean


class MeanCheck:
    """Sets a run that is led by ranks against a second one, which is led by the values."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._made = self._following = False
        self._doubt: Tail | None = None

    def is_due(self, run: Run, calls_left: int) -> bool:
        left = calls_left / self._context.calls
        if not _CHECK or self._made or run.generations % _EVERY or left < _TOO_LATE:
            return False
        return self._tail(run) is not None and (left < _OVERDUE or run.settled)

    def prefers(self, second: Run, first: Run, calls_left: Callable[[], int]) -> Script[bool]:
        """Whether the second run finds a better mean. It has not started, and the first has."""
        self._made, self._doubt = True, (tail := self._tail(first))
        assert tail is not None
        kept = _TOO_LATE / 2 * self._context.calls
        count = int(min(_OUTLIERS_HERE / tail.rate, calls_left() / 5))
        calls = _OUTLIERS_THERE * math.sqrt(len(first.gaussian.mean)) / tail.rate
        here, gain, error = [], 0.0, math.inf
        for turn in range(1, _ROUNDS + 1):
            values = yield from measure(self._context, np.tile(first.row, (count, 1)))
            if not (values < np.inf).any():
                return False
            here.append(Summary.of(values))
            if turn == 1:
                if here[0].excess / count / tail.excess < _NEGLIGIBLE:
                    # Unless there were too few calls to tell, they came from a wall near the centre.
                    self._doubt = None if count * tail.rate > _OUTLIERS_HERE / 2 else tail
                    return False
                shape = first.shape_with_spread(abs(tail.excess) / 2)
                second.strategy.follow_means(shape, first.gaussian.mean, _moments(here)[2] ** 0.5)
                earlier = first.late
            while second.calls < turn * calls and calls_left() > kept:
                yield second
            if not second.late:
                return False
            gain, error = _difference(earlier + here, second.late)
            if abs(gain) > _CLEAR * error or (gain < 0 and turn > 1) or calls_left() < kept + count:
                break
        self._following = bool(gain > _LIKELY * error)
        if gain > _CLEAR * error or gain + _CLEAR * error < _NEGLIGIBLE * abs(tail.excess):
            self._doubt = None
        return self._following

    def qualified(self, recommendation: Recommendation, lead: Run) -> Recommendation:
        """The clean-up has too few calls to see rare outliers, so it must not undo this choice."""
        notes = ["The search followed the mean, which ranks would have missed."] * self._following
        if doubt := self._doubt if self._made else self._tail(lead):
            notes.append(
                f"About {100 * doubt.rate:.2g}% of the values were outliers, which moved the mean "
                f"by about {abs(doubt.excess):.2g}. The budget was too small to settle whether "
                "another point has a better mean."
            )
        return replace(recommendation, final=self._following, note=" ".join(notes))

    def _tail(self, run: Run) -> Tail | None:
        """The run's later outliers, if they fall on one side and weigh in the mean."""
        # Where points come again, their means already take in every outlier.
        if not self._context.noise.seen or self._context.log.pooling or not run.late:
            return None
        draws, _, spreads, upper, outliers, excess, squares = np.array(run.late).T
        least = max(_WEIGHTY * (spreads @ draws), _ONE_SIDED * math.sqrt(squares.sum()))
        if abs(excess.sum()) > least and np.median(abs(2 * upper - spreads) - _SKEWED * spreads) < 0:
            return Tail(outliers.sum() / draws.sum(), excess.sum() / draws.sum())
        return None


def _moments(summaries: Sequence[Summary]) -> tuple[float, float, float]:
    """The number of draws, their mean, and their variance."""
    draws, levels, spreads, _, _, excess, squares = np.array(summaries).T
    n = draws.sum()
    return n, (levels @ draws + excess.sum()) / n, (squares.sum() + spreads**2 @ draws) / n


def _difference(first: Sequence[Summary], second: Sequence[Summary]) -> tuple[float, float]:
    """Of their means, with the standard error that it would have if they were alike."""
    (n, mean, variance), (m, other_mean, other_variance) = _moments(first), _moments(second)
    return mean - other_mean, math.sqrt(variance / m + other_variance / n)
