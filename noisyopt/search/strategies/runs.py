"""One of several searches that share a budget, with what is needed to compare it with the others."""

from __future__ import annotations

import copy
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.distributions.gaussian import Gaussian
from noisyopt.search.noise import outlying, quartile_range
from noisyopt.search.strategies.base import Observations
from noisyopt.search.strategies.generational import Generation, Generational

_WINDOWS = 6
_LEAST_GENERATIONS = 8  # before a run can have settled
_STALLED = 0.2  # spreads gained in a third of a run: more settles sooner, and on slower slopes
_BLIND = 0.5  # the signal below which it is noise that holds a run back
_LOCAL = 3.0  # the factor by which a run has narrowed before its level says where it will end
_HOPE = 1.3  # times its spread and recent gain that a run may still fall
_JOIN_SIZE = -0.7
_RECENT = 5  # generations
_SAME_BASIN = 0.5  # spreads along each axis


class Summary(NamedTuple):
    """Of a generation's means. ``excess`` adds up how far its ``outliers`` lie beyond the fences."""

    draws: int
    level: float  # the median
    spread: float  # the interquartile range
    upper: float  # the part of that above the median
    outliers: int
    excess: float
    excess_squares: float

    @classmethod
    def of(cls, values: Floats) -> Summary:
        ordered = np.sort(values[values < np.inf])
        beyond, level = outlying(ordered), float(ordered[len(ordered) // 2])
        tail = int(np.count_nonzero(beyond)), float(beyond.sum()), float(beyond @ beyond)
        return cls(len(ordered), level, quartile_range(ordered), float(ordered[-1 - len(ordered) // 4]) - level, *tail)


class Run:
    def __init__(self, strategy: Generational) -> None:
        self.strategy, self.calls, self.generations = strategy, 0, 0
        self.summaries: deque[Summary] = deque(maxlen=300)
        self.shapes: list[tuple[float, Gaussian]] = []  # one for each halving of the spread
        self._first_size = self.gaussian.log_size

    @property
    def gaussian(self) -> Gaussian:
        assert self.strategy.distribution.gaussian is not None
        return self.strategy.distribution.gaussian

    @property
    def row(self) -> Floats:
        return np.asarray(self.strategy.recommend().rows[0])

    def tell(self, observations: Observations) -> None:
        self.calls += observations.calls
        self.strategy.tell(observations)
        generation = observations.proposal
        if not isinstance(generation, Generation) or generation.waiting:
            return
        if (generation.means < np.inf).any():
            self.generations += 1
            self.summaries.append(latest := Summary.of(generation.means))
            if not self.shapes or 0 < latest.spread < self.shapes[-1][0] / 2:
                self.shapes.append((latest.spread, copy.copy(self.gaussian)))

    @property
    def late(self) -> list[Summary]:
        return list(self.summaries)[len(self.summaries) // 3 :]

    def shape_with_spread(self, spread: float) -> Gaussian:
        """The distribution as it last was when its values spread so far; or else its first."""
        return next((g for s, g in reversed(self.shapes) if s >= spread), self.shapes[0][1])

    @property
    def level(self) -> float:
        return self._typical("level", -_RECENT, None) if self.summaries else math.inf

    @property
    def spread(self) -> float:
        return self._typical("spread", -_RECENT, None) if self.summaries else 0.0

    @property
    def converged(self) -> bool:
        return self.strategy.converged

    @property
    def settled(self) -> bool:
        """Whether it has converged, or noise is all that is left to see of its progress."""
        if self.converged:
            return True
        if len(self.summaries) < _LEAST_GENERATIONS or self.strategy.context.noise.signal > _BLIND:
            return False
        window = max(len(self.summaries) // _WINDOWS, 4)
        gain = self._typical("level", -2 * window, -window) - self._typical("level", -window, None)
        return gain <= _STALLED * self.spread and self.strategy._landscape.falling < 0.5

    @property
    def is_local(self) -> bool:
        return self._first_size - self.gaussian.log_size > math.log(_LOCAL)

    def is_far_behind(self, level: float) -> bool:
        """Whether it has found its basin, and cannot be expected to fall to this level in it."""
        if len(self.summaries) <= _RECENT or not self.is_local:
            return False
        gain = max(self.summaries[-_RECENT - 1].level - self.summaries[-1].level, 0.0)
        return self.summaries[-1].level - _HOPE * (self.spread + gain) > level

    def has_joined(self, other: Run) -> bool:
        """Whether its draws centre on a basin which the other has gone further into."""
        if len(self.summaries) < 3 or other.level - other.spread > self.level:
            return False
        if self.gaussian.log_size > _JOIN_SIZE:
            return False
        axes = self.strategy.context.space.axes
        z = self.gaussian.whiten(axes.fold(other.gaussian.mean), axes.fold(self.gaussian.mean))
        return float(z @ z) < _SAME_BASIN**2 * len(z)

    def _typical(self, field: str, start: int, stop: int | None) -> float:
        values = sorted(getattr(each, field) for each in list(self.summaries)[start:stop])
        return float(values[len(values) // 2])
