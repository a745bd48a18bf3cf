"""Changing between a Gaussian process and cross-entropy within a run.

A model gains most by averaging noise. Where ranks are clear, a distribution that narrows converges
faster. docs/gp.md gives the rules.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import stats

from noisyopt.core.arrays import Floats
from noisyopt.search.methods import LEAST_POPULATION, CrossEntropy, GaussianProcess, Method
from noisyopt.search.observations import ObservationLog
from noisyopt.search.strategies.base import (
    Context,
    Observations,
    Plan,
    Proposal,
    Recommendation,
    Wrapping,
)
from noisyopt.search.strategies.basins import Basins
from noisyopt.search.strategies.gp.strategy import GaussianProcessSearch
from noisyopt.search.strategies.registry import make_strategy, name_of

_FIRST, _FIRST_A_VARIABLE = 60, 15  # calls for the model: more judge better, and leave fewer
_LEAST_LEFT = 1.5  # times those calls: less hands over to a search that cannot catch up
_REPEATS = 7  # at the answer: more measure its noise better
_CLEAR = 40  # deviations between the answer and the good calls: less hands over more often
_GOOD = 0.25  # the quantile of the values that stands for the good calls
_MOST_MODELLED = 1_500  # of the last calls: more refine further, and take more time
_LEAST_MODELLED = 700  # fewer hand over to a model that cannot catch up
_MOST_VARIABLES = 12  # in more, the model gains nothing on cross-entropy in so many calls


class HandOver(Wrapping):
    """``method`` names the one that is running."""

    def __init__(self, context: Context, first: Method) -> None:
        super().__init__(make_strategy(context, first))
        self.method = name_of(first)


def handing_over(context: Context, first: Method) -> HandOver:
    return (_ModelFirst if isinstance(first, GaussianProcess) else _ModelLast)(context, first)


class _ModelLast(HandOver):
    """Cross-entropy chooses the basin, and makes way if only noise is left to overcome there."""

    def __init__(self, context: Context, first: Method) -> None:
        super().__init__(context, first)
        self._rivals: Floats | None = None  # what cross-entropy would have recommended

    def ask(self, n: int, pending: Floats) -> Proposal:
        due = _LEAST_MODELLED <= n <= _MOST_MODELLED and self.context.space.width <= _MOST_VARIABLES
        if due and isinstance(self.inner, Basins) and self.inner.is_averaging:
            self._rivals = self.inner.recommend().rows
            model = GaussianProcessSearch(self.context, GaussianProcess())
            model.take_over()
            self.method, self.inner = "gp", model
        return self.inner.ask(n, pending)

    def recommend(self) -> Recommendation:
        best = self.inner.recommend()
        if self._rivals is None:
            return best
        return replace(best, rows=np.vstack([best.rows, self._rivals]), final=False)


class _ModelFirst(HandOver):
    """The model makes way if noise turns out not to limit it."""

    def __init__(self, context: Context, first: Method) -> None:
        super().__init__(context, first)
        self._repeats: Proposal | None = None
        self._due = _FIRST + _FIRST_A_VARIABLE * context.space.width
        self._least_left = _LEAST_LEFT * self._due
        # Whole numbers need no precision, and a merit's multipliers would have to start anew.
        self._undecided = not (context.space.axes.whole.all() or context.merit)

    def ask(self, n: int, pending: Floats) -> Proposal:
        context = self.context
        repeats = context.step * math.ceil(_REPEATS / context.step)
        due = context.calls - n >= self._due and n - repeats >= self._least_left
        if self._undecided and due and (centre := self.centre()) is not None:
            self._undecided = False
            if not context.noise.absent:
                self._repeats = Proposal(centre[None], Plan(replications=repeats, probing=False))
                return self._repeats
            self._hand_over()
        return self.inner.ask(n, pending)

    def tell(self, observations: Observations) -> None:
        log, repeated = self.context.log, observations.proposal is self._repeats
        if repeated and _is_clear(log.samples.objective, observations.calls):
            self._hand_over()
        else:
            self.inner.tell(observations)

    def warm_start(self, log: ObservationLog) -> None:
        if log and len(log.samples.rows) > self._due + self._least_left:
            self._least_left = LEAST_POPULATION  # a longer run has done the catching up
        self.inner.warm_start(log)

    def _hand_over(self) -> None:
        self.method, self.inner = "ce", make_strategy(self.context, CrossEntropy())
        self.inner.warm_start(self.context.log)


def _is_clear(values: Floats, repeats: int) -> bool:
    """Whether the good calls lie far above the last few, which are repeats at the answer."""
    others, answer = (each[each < np.inf] for each in np.split(values, [-repeats]))
    if len(answer) < _REPEATS / 2:
        return False
    # Counts and coins agree by chance, so their median deviation says nothing.
    tied = len(np.unique(others)) < len(others) / 2
    noise = answer.std() if tied else stats.median_abs_deviation(answer, scale="normal")
    gap = np.quantile(others, _GOOD) - np.median(answer)
    return bool(abs(gap) > _CLEAR * noise)
