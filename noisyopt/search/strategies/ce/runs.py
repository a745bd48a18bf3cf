"""One of several searches that share a budget, with what it takes to compare it with the others."""

from __future__ import annotations

import math
from statistics import median_high

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.strategies.base import Observations
from noisyopt.search.strategies.ce.strategy import CrossEntropyRun
from noisyopt.search.strategies.generational import Generation
from noisyopt.search.summary import Summary

_RECENT = 5  # generations
_SETTLING = 40  # calls for each axis, for which noise must have limited a run
_LOCAL = 3.0  # the factor by which a run has narrowed once its level says where it will end
_FURTHER = 1.3  # times its spread and recent gain that it may still fall: more drops runs later
_CLEAR = 0.5  # of two runs' spreads together, by which one is ahead beyond doubt
_SAME_BASIN = 0.5  # spreads along each axis: more drops runs sooner, and near neighbours too
_JUDGED_SIZE, _PATIENT_SIZE = -0.7, -3.0  # logs of sizes above which draws may span several basins


class Run:
    """``level`` is the value that it has reached, and ``spread`` how far that is in doubt.

    They are the median and the interquartile range of its recent values. If it has a model, that
    gives the level instead, and the deviation of the ``noise``.
    """

    def __init__(self, strategy: CrossEntropyRun, *, is_later: bool, patient: bool = False) -> None:
        """A ``patient`` run is compared with others only when it is narrower than most ripples."""
        self._judged_size = _PATIENT_SIZE if patient else _JUDGED_SIZE
        assert strategy.distribution.gaussian is not None
        self.strategy, self.gaussian = strategy, strategy.distribution.gaussian
        self.calls = 0
        strategy.first_call = strategy.context.log.count * is_later
        self.level, self.spread, self.noise = math.inf, 0.0, 0.0
        self.failing = False  # whether its last generation had no value
        self._summaries: list[Summary] = []
        self._first_size = self.gaussian.log_size

    def tell(self, observations: Observations) -> None:
        self.calls += observations.calls
        self.strategy.tell(observations)
        generation = observations.proposal
        if isinstance(generation, Generation) and not generation.waiting:
            self.failing = generation.summary is None
            if generation.summary is not None:
                self.note(generation.summary)

    @property
    def row(self) -> Floats:
        return np.asarray(self.strategy.recommend().rows[0])

    @property
    def converged(self) -> bool:
        return self.strategy.converged

    @property
    def is_local(self) -> bool:
        return self._first_size - self.gaussian.log_size > math.log(_LOCAL)

    @property
    def _is_wide(self) -> bool:
        return self.gaussian.log_size > self._judged_size

    @property
    def settled(self) -> bool:
        """Whether it has converged, or noise is all that is left to overcome."""
        enough = self.strategy.regime.limited_calls >= _SETTLING * len(self.gaussian.mean)
        return enough or self.converged

    def is_ahead_of(self, other: Run) -> bool:
        """A short run may not have met a rare loss yet, so the larger noise counts for both."""
        doubt = 3 * max(self.noise, other.noise) / math.sqrt(max(min(self.calls, other.calls), 1))
        return self.level + doubt + _CLEAR * (self.spread + other.spread) < other.level

    def is_far_behind(self, other: Run) -> bool:
        """Whether it has found its basin, and cannot be expected to match the other in it."""
        if len(self._summaries) <= _RECENT or self._is_wide or not self.is_local:
            return False
        level = self._summaries[-1].median
        gain = max(self._summaries[-_RECENT - 1].median - level, 0.0)
        return level - _FURTHER * (self.spread + gain) > other.level

    def has_joined(self, other: Run) -> bool:
        """Whether its draws centre on a basin which the other has gone further into."""
        if other is self or not other.is_local or other.level - other.spread > self.level:
            return False
        if len(self._summaries) < 3 or self._is_wide:
            return False
        axes = self.strategy.context.space.axes
        z = self.gaussian.whiten(axes.fold(other.gaussian.mean), axes.fold(self.gaussian.mean))
        return float(z @ z) < _SAME_BASIN**2 * len(z)

    def note(self, summary: Summary) -> None:
        self._summaries = [*self._summaries[-_RECENT:], summary]
        recent = self._summaries[-_RECENT:]
        self.level = median_high(each.median for each in recent)
        self.spread = median_high(each.spread for each in recent)
        if level := self.strategy.level():
            self.level, self.noise = level.mean, level.noise
