"""A Gaussian process that makes way for cross-entropy if noise turns out not to limit it.

A model gains most by averaging noise. Where ranks are clear, a distribution that narrows converges
faster. docs/gp.md gives the rule.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import stats

from noisyopt.core.arrays import Floats
from noisyopt.search.methods import CrossEntropy, GaussianProcess
from noisyopt.search.strategies.base import (
    Context,
    Observations,
    Plan,
    Proposal,
    Wrapping,
)
from noisyopt.search.strategies.registry import make_strategy

_FIRST, _FIRST_A_VARIABLE = 60, 15  # calls for the model: more judge better, and leave fewer
_LEAST_LEFT = 1.5  # times those calls: less hands over to a search that cannot catch up
_REPEATS = 7  # at the answer: more measure its noise better
_CLEAR = 40  # deviations between the answer and the good calls: less hands over more often
_GOOD = 0.25  # the quantile of the values that stands for the good calls


class HandOver(Wrapping):
    """``method`` names the one that is running."""

    def __init__(self, context: Context) -> None:
        super().__init__(make_strategy(context, GaussianProcess()))
        self.method = "gp"
        self._repeats: Proposal | None = None
        self._due = _FIRST + _FIRST_A_VARIABLE * context.space.width
        # Whole numbers need no precision, and a merit's multipliers would have to start anew.
        self._undecided = not (context.space.axes.whole.all() or context.merit)

    def ask(self, n: int, pending: Floats) -> Proposal:
        context = self.context
        repeats = context.step * math.ceil(_REPEATS / context.step)
        due = context.calls - n >= self._due and n - repeats >= _LEAST_LEFT * self._due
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
