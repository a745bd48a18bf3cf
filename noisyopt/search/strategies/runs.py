"""One of several searches that share a budget, with what it takes to compare it with the others."""

from __future__ import annotations

import copy
import math

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.distributions.gaussian import Gaussian
from noisyopt.search.strategies.base import Observations
from noisyopt.search.strategies.cross_entropy import CmaCrossEntropy
from noisyopt.search.strategies.generational import Generation
from noisyopt.search.summary import Summary

_MEMORY, _RECENT = 300, 5  # generations
_LEAST_WINDOW, _WINDOWS = 4, 6  # the generations over which progress is judged, and in a run
_STALLED = 0.2  # spreads gained in a window: more settles sooner, and on slower slopes
_LOCAL = 3.0  # the factor by which a run has narrowed once its level says where it will end
_HOPE = 1.3  # times its spread and recent gain that it may still fall: more drops runs later
_CLEAR = 0.5  # of two runs' spreads together, by which one is ahead beyond doubt
_SAME_BASIN = 0.5  # spreads along each axis: more drops runs sooner, and near neighbours too
_JUDGED_SIZE, _PATIENT_SIZE = -0.7, -3.0  # logs of sizes above which draws may span several basins
_SKEWED = 0.25  # quartile skewness: more lets a model take over under noise that it fits badly
_RUGGED_GENERATIONS = 5  # whose ranks are clear, and yet not those of a quadratic


class Run:
    """``level`` and ``spread`` are the median and the interquartile range of its recent values."""

    def __init__(self, strategy: CmaCrossEntropy, patient: bool = False) -> None:
        """A ``patient`` run is compared with others only when it is narrower than most ripples."""
        self._judged_size = _PATIENT_SIZE if patient else _JUDGED_SIZE
        assert strategy.distribution.gaussian is not None
        self.strategy, self.gaussian = strategy, strategy.distribution.gaussian
        self.calls = self.generations = self._rugged = 0
        self.level, self.spread = math.inf, 0.0
        self.failing = False  # whether its last generation had no value
        self.first_spread = 0.0  # that was not zero
        self._summaries: list[Summary] = []
        self._shapes: list[tuple[float, Gaussian]] = []  # one for each halving of the spread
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
    def late(self) -> list[Summary]:
        return self._summaries[len(self._summaries) // 3 :]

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
    def is_rugged(self) -> bool:
        return self._rugged >= _RUGGED_GENERATIONS

    @property
    def is_clear(self) -> bool:
        """Whether its ranks stand above the noise, or the noise shrinks as it narrows."""
        strategy = self.strategy
        return max(strategy.context.noise.signal, strategy.landscape.scale.shrinking) > 0.5

    @property
    def is_skewed(self) -> bool:
        """Whether the medians of its later generations lie well off the middle of the quartiles."""
        leans = [2 * (each.level - each.low) / each.spread - 1 for each in self.late if each.spread]
        return not leans or abs(_median(leans)) > _SKEWED

    @property
    def settled(self) -> bool:
        """Whether it has converged, or steady noise is all that is left to see of its progress."""
        window = max(len(self._summaries) // _WINDOWS, _LEAST_WINDOW)
        if self.is_clear or len(self._summaries) < 2 * window:
            return self.converged
        levels = [each.level for each in self._summaries[-2 * window :]]
        gain = _median(levels[:window]) - _median(levels[window:])
        return gain <= _STALLED * self.spread or self.converged

    def shape_with_spread(self, spread: float) -> Gaussian:
        """The distribution as it last was when its values spread so far; or else its first."""
        return next((g for s, g in reversed(self._shapes) if s >= spread), self._shapes[0][1])

    def is_ahead_of(self, other: Run) -> bool:
        return self.level + _CLEAR * (self.spread + other.spread) < other.level

    def may_rival(self, other: Run) -> bool:
        return self.level - self.spread < other.level + other.spread

    def is_far_behind(self, other: Run) -> bool:
        """Whether it has found its basin, and cannot be expected to match the other in it."""
        if len(self._summaries) <= _RECENT or self._is_wide or not self.is_local:
            return False
        level = self._summaries[-1].level
        gain = max(self._summaries[-_RECENT - 1].level - level, 0.0)
        return level - _HOPE * (self.spread + gain) > other.level

    def has_joined(self, other: Run) -> bool:
        """Whether its draws centre on a basin which the other has gone further into."""
        if other is self or not other.is_local or other.level - other.spread > self.level:
            return False
        if self.generations < 3 or self._is_wide:
            return False
        axes = self.strategy.context.space.axes
        z = self.gaussian.whiten(axes.fold(other.gaussian.mean), axes.fold(self.gaussian.mean))
        return float(z @ z) < _SAME_BASIN**2 * len(z)

    def note(self, summary: Summary) -> None:
        self.first_spread = self.first_spread or summary.spread
        self.generations += 1
        self._summaries = [*self._summaries[1 - _MEMORY :], summary]
        recent = self._summaries[-_RECENT:]
        self.level = _median([each.level for each in recent])
        self.spread = _median([each.spread for each in recent])
        lower = summary.level - summary.low
        spread = 2 * min(lower, summary.spread - lower)  # the other half may hold a common loss
        if not self._shapes or 0 < spread < self._shapes[-1][0] / 2:
            self._shapes = [*self._shapes[-50:], (spread, copy.copy(self.gaussian))]
        strategy = self.strategy
        self._rugged += strategy.context.noise.signal > 0.8 and strategy.landscape.smoothness < 0.5


def _median(values: list[float]) -> float:
    return sorted(values)[len(values) // 2]
