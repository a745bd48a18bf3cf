"""Scores: what the strategies take for the calls' values, where more than a plain mean is sought.

The mean of a point's scores is its statistic, less the luck of its instances.
docs/statistics.md gives the reasons.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.estimand import Estimand
from noisyopt.core.objectives import Influence
from noisyopt.search.observations import ObservationLog, Samples
from noisyopt.search.space.frame import Frame
from noisyopt.search.space.genes import Space
from noisyopt.search.trend import MOST_COLUMNS, Trend

_GROWTH = 1.1  # of the calls between two fits: less follows the search closer, and takes more time
_FEW_CALLS = 2000  # up to which each call may change what is known of its instance
_LATEST, _FEWEST_LATEST = 2, 20  # one in so many calls shows where the search is now
# The share of the calls that stands in for a thin tail, at so many calls. It falls as their root.
# A wider one is less noisy, and misses more of what happens only far out.
_WINDOW, _WINDOW_AT, _WIDEST_WINDOW = 0.25, 2000, 0.3
_BEST = 0.25  # of the latest calls, in the best places, that give a ratio its present value
_LEVEL = 0.25  # the quantile of an instance's values that stands for a good point's value there


class Scores:
    """New calls change the scores of earlier ones, so it keeps those in the log up to date."""

    def __init__(
        self, space: Space, estimand: Estimand, outputs: int | None, log: ObservationLog
    ) -> None:
        self._estimand, self._outputs, self._log = estimand, outputs, log
        self._frame, self._due = Frame.first(space), 0.0
        self._influence: Influence | None = None
        self._trend: Trend | None = None
        self._levels = np.full(0 if estimand.has_tail else estimand.instances, np.nan)

    def learn(self, new: Samples) -> None:
        """From these calls and the log's, if enough have come since the last time."""
        log, count = self._log, self._log.count + len(new.rows)
        if count < self._due and not (len(self._levels) and count < _FEW_CALLS):
            return
        calls = Samples.join([log.samples.unscored, new.unscored]) if log else new.unscored
        if not len((calls := calls[np.isfinite(calls.objective)]).rows):
            return
        self._due = _GROWTH * count
        if self._estimand.statistic:
            self._linearise(calls, count)
        if len(self._levels):
            self._levels = self._levels_in(self._influences(calls), calls.streams)
        log.rescore(self.of)

    def of(self, calls: Samples) -> Samples:
        calls = calls.unscored
        scores, worked = self._estimand.outputs(calls.values), np.isfinite(calls.objective)
        if worked.any():
            influences = self._influences(calls[worked])
            scores[worked, 0] = self._centred(influences, calls.streams[worked])
        values = scores if self._outputs else scores[:, 0]
        return Samples(calls.rows, values, calls.streams, calls.values)

    def _linearise(self, calls: Samples, count: int) -> None:
        """About the latest calls. A tail is that of the residuals, so it moves with the mean."""
        statistic, inputs = self._estimand.statistic, self._estimand.inputs
        assert statistic is not None
        latest = calls[-max(len(calls.rows) // _LATEST, _FEWEST_LATEST) :]
        if self._estimand.has_tail:
            self._trend = self._trend_of(calls, len(latest.rows))
            window = min(_WINDOW * math.sqrt(_WINDOW_AT / count), _WIDEST_WINDOW)
            self._influence = statistic.smoothed(self._residuals(latest)[0], window)
            return
        # Scores about a poor estimate have another optimum, and wide draws give a poor one.
        self._influence = statistic.linearised(inputs(latest.values))
        scored = Samples(calls.rows, self._influences(calls), calls.streams)
        if trend := self._trend_of(scored, len(latest.rows)):
            order = trend.means(latest.rows).argsort(kind="stable")
            best = latest[order[: max(int(_BEST * len(order)), _FEWEST_LATEST)]]
            self._influence = statistic.linearised(inputs(best.values))

    def _trend_of(self, calls: Samples, latest: int) -> Trend | None:
        if 0 < len(self._frame.variable_of) <= MOST_COLUMNS:
            with (
                suppress(np.linalg.LinAlgError, FloatingPointError),
                np.errstate(all="raise", under="ignore"),
            ):
                return Trend(self._frame, calls, latest)
        return None

    def _residuals(self, calls: Samples) -> tuple[Floats, Floats | float]:
        """The statistic's inputs less any trend, and that trend."""
        sample = self._estimand.inputs(calls.values)
        means = self._trend.means(calls.rows) if self._trend else 0.0
        sample[:, 0] -= means
        return sample, means

    def _influences(self, calls: Samples) -> Floats:
        if self._influence is None:
            return calls.objective
        residuals, means = self._residuals(calls)
        return np.asarray(means + np.nan_to_num(self._influence(residuals), posinf=0.0))

    def _centred(self, values: Floats, streams: Ints) -> Floats:
        """Less their instances' levels. They keep their scale, their weight in the mean."""
        if not len(levels := self._levels):
            return values
        if np.isnan(levels[instances := streams % len(levels)]).any():
            levels = np.where(np.isnan(levels), self._levels_in(values, streams), levels)
        known = self._levels[~np.isnan(self._levels)]
        return np.asarray(values - levels[instances] + known.sum() / max(len(known), 1))

    def _levels_in(self, values: Floats, streams: Ints) -> Floats:
        """NaN for an instance that has none of these values."""
        instances = streams % len(self._levels)
        counts = np.bincount(instances, minlength=len(self._levels))
        places = counts.cumsum() - counts + _LEVEL * (counts - 1)
        ordered = values[np.lexsort((values, instances))]
        return np.where(counts > 0, np.interp(places, np.arange(len(values)), ordered), np.nan)
