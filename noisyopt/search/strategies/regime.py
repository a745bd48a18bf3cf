"""The one rule for whether a run goes by the ranks of its values or by their mean.

Ranks are harmless while noise is small beside a generation's differences, and needed where values
are too wild to average. Anywhere else they would find the typical value, and not the mean.
Equations are those of docs/cross-entropy.md.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.core.skew import is_two_sided, spans_decades
from noisyopt.search.observations import Scatter
from noisyopt.search.strategies.base import Gauging
from noisyopt.search.summary import Summary

LIMITING = 0.25  # the share of noise in the differences, from which it limits the search

_WALL = 10.0  # times the largest noise that was seen, beyond which a value is no matter of chance
_LATEST = 500  # calls, whose tails are looked at: more remember a rarer loss
_GAUGINGS = 8  # that are kept
_NO_NOISE = 2e-3  # a share that noise in every call would seldom give by chance


class Regime:
    """Under ``trimming``, outliers fall on both sides alike, and so say nothing of the mean.

    It ``is_wild`` if noise spans so many decades that a mean says next to nothing. A value above
    the ``ceiling`` lies on a wall, such as a penalty. None of these is so for scores,
    whose outliers are the calls that count the most.
    """

    def __init__(self, *, of_scores: bool = False) -> None:
        self._of_scores = of_scores
        self.trimming, self.is_wild, self.ceiling = False, False, math.inf
        self._share, self._weight, self._largest = 1.0, 0.0, 0.0
        self._gaugings: deque[Scatter] = deque(maxlen=_GAUGINGS)
        self._begin_anew()

    def _begin_anew(self) -> None:
        self.limited_calls = self._limited_generations = 0  # since noise began to limit the search
        self._values, self._stood_out, self.is_wild = np.empty(0), np.empty(0, bool), False

    @property
    def is_noisy(self) -> bool:
        """Until repeats show otherwise, it is. Outliers that are trimmed do not count."""
        if self.trimming:
            return all(each.noise > _NO_NOISE * each.total for each in self._gaugings)
        return self._share > LIMITING

    @property
    def gauging(self) -> Gauging:
        """Once noise limits the search, repeats are due ever more rarely, or for a surprise."""
        is_due = self.trimming or self._limited_generations.bit_count() <= 1
        return Gauging(0.0 if is_due else _WALL / 2 * self._largest, self.trimming)

    def observe(self, scatter: Scatter | None, values: Floats) -> None:
        """Of one generation, whose calls gave these ``values``."""
        if (summary := Summary.of(values := values[np.isfinite(values)])) is None:
            return
        if scatter is not None and (scatter.noise or scatter.total):
            self._weigh(scatter, summary.median)
        if not self.is_noisy:
            self._begin_anew()
            return
        if not self.limited_calls:  # it was set while any difference was far beyond the noise
            self.ceiling = math.inf
        self.limited_calls += len(values)
        self._limited_generations += 1
        self._values = np.append(self._values[-_LATEST:], values)
        self._stood_out = np.append(self._stood_out[-_LATEST:], summary.is_outlier(values))
        if not self._of_scores:
            self._judge_tails()

    def _weigh(self, scatter: Scatter, level: float) -> None:
        """Equation (5)."""
        self._gaugings.append(scatter)
        noise, total = scatter.noise, max(scatter.noise, scatter.total)
        if scatter.most_change > self._largest:
            self._largest, self.ceiling = scatter.most_change, math.inf
        if scatter.farthest > _WALL * self._largest > 0 and not self._of_scores:
            self.ceiling = level + _WALL * self._largest
        if self.is_noisy:  # a rare loss counts in full, while it is among the latest values
            past = min(self._weight, len(self._values) and len(self._values) * self._values.var())
        else:  # clear ranks narrow the search fast, so the past counts in today's unit
            past = 2 * total
        self._weight = past + total
        self._share = (self._share * past + noise) / self._weight

    def _judge_tails(self) -> None:
        values, latest = self._values, Summary.of(self._values)
        if latest and latest.spread:
            # Among all these values alone, the draws of a widening search would pass for outliers.
            outliers = values[self._stood_out & latest.is_outlier(values)] - latest.median
            self.trimming = is_two_sided(outliers, otherwise=self.trimming)
        if self._gaugings:
            least = np.median([each.least_change for each in self._gaugings])
            self.is_wild = spans_decades(values, float(least), was=self.is_wild)
