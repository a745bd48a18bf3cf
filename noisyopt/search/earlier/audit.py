"""Trying out the points that earlier calls favour, before a strategy relies on them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.earlier.evidence import Evidence, excesses
from noisyopt.search.observations import ObservationLog, Samples, distinct
from noisyopt.search.strategies.base import (
    Context,
    Observations,
    Plan,
    Proposal,
    Recommendation,
    Strategy,
)

_BEATEN = 0.3  # the share of other calls that may beat a favourite: more forgives noise, and change
_MOST_SPENT = 0.1  # of the calls, on repeats that fill a stage: more leave fewer workers idle
_OVERDUE = 0.25  # of the calls, after which it waits no longer for a value that may never come
_LEAST_COMPARED = 3  # other calls: more judge more surely, and later
_COMPARED = 50  # of the latest calls at most, so that a resumed search is not judged by its past


class Audit:
    """The first calls go to the favourites: the elite's centre, and the best earlier point.

    The strategy's own first proposal follows, just as it would be without earlier calls, and shows
    whether the favourites are still good. Only then is the strategy given the earlier calls.
    """

    def __init__(self, context: Context, earlier: Evidence) -> None:
        self._context, self._earlier = context, earlier
        centre = self._context.constraints.feasible(earlier.centre[None])
        self._favourites = distinct(np.vstack([centre, earlier.best]))[0]
        self._audit: Proposal | None = None
        self._waiting = len(self._favourites)
        self._others = 0  # calls to compare them with
        self.has_judged = self._carried_on = False  # and whether the strategy has learnt since
        self._start: Floats | None = None  # the favourite that held

    def ask(self, n: int) -> Proposal | None:
        if self._audit is not None or not self._waiting:
            return None
        self._favourites = rows = self._favourites[-n:]
        each = max(int(min(self._context.step, _MOST_SPENT * n) / len(rows)), 1)
        self._audit = Proposal(rows, Plan(replications=each, probing=False))
        self._waiting = len(rows)
        return self._audit

    def tell(self, observations: Observations, strategy: Strategy) -> None:
        if observations.proposal is self._audit:
            self._waiting -= len(observations.places)
        else:
            strategy.tell(observations)
            self._carried_on = self.has_judged
            self._others += observations.calls
        self._judge(strategy)

    def warm_start(self, log: ObservationLog, strategy: Strategy) -> None:
        if log:
            rows = log.samples.rows
            if self._audit is None and (rows == self._earlier.best).all(axis=1).any():
                self._waiting = 0
            self._others = len(rows) - len(self._favourites)
            self._judge(strategy)
            self._carried_on = self.has_judged

    def with_favourite(self, guess: Recommendation) -> Recommendation:
        start = self._start if self.has_judged else self._favourites[0]
        if start is None or guess.final:
            return guess
        rows = [*guess.rows, start] if self._carried_on else [start, *guess.rows]
        return replace(guess, rows=distinct(np.array(rows))[0])

    def _judge(self, strategy: Strategy) -> None:
        overdue = self._audit is not None and self._others > _OVERDUE * self._context.calls
        if self.has_judged or self._others < _LEAST_COMPARED or (self._waiting and not overdue):
            return
        samples, self.has_judged = self._context.log.samples, True
        self._start = next((row for row in self._favourites if self._holds(row, samples)), None)
        strategy.start_from(self._earlier, self._start)

    def _holds(self, row: Floats, samples: Samples) -> bool:
        """Whether few other calls did better, in value and in the noisy constraints alike."""
        here, worked = (samples.rows == row).all(axis=1), np.isfinite(samples.objective)
        if not (here & worked).any():
            return False
        mean = samples.outputs[here & worked].mean(axis=0)
        others = samples.outputs[~here & worked][-_COMPARED:]
        beyond = excesses(np.vstack([mean, others]), self._earlier.limits)
        better = (others[:, 0] < mean[0]) & (beyond[1:] <= beyond[0])
        return bool(better.sum() <= _BEATEN * len(others))
