"""Watching for noise and for its skew. Everything else only reads the profile."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.core.noise import QUIET_DOF_WATCHED, NoiseProfile, quiet_repeats
from noisyopt.core.skew import evident_skew
from noisyopt.core.statistics import RunningStatistics
from noisyopt.search.summary import Summary

PROBES = QUIET_DOF_WATCHED
_LEAST_VALUES = 9  # that show what kind of values the objective gives
_GROWTH = 1.1  # of the calls between two looks at the skew: less takes more time


class NoiseWatch:
    """Believes in no noise after a few identical repeats, and then checks ever more rarely.

    If it must go on ``measuring`` the noise, it asks for probes even when that has been seen.
    Noise is ``certain`` where a tail or a set of instances is in question.
    """

    def __init__(self, *, measuring: bool = False, certain: bool = False) -> None:
        self.profile, self._measuring = NoiseProfile(seen=certain), measuring
        self._repeats = self._proposals = self._suspicions = 0
        self._latest: Floats = np.empty(0)  # means
        self._skew_due = 0.0

    def suspects(self, means: Floats) -> bool:
        """Whether to repeat a value that stands out: rare events show there, and not in probes."""
        if self._suspicions > self._proposals.bit_length():
            return False
        suspected = bool((summary := Summary.of(means)) and summary.outliers)
        self._suspicions += PROBES * suspected
        return suspected

    def observe(self, statistics: RunningStatistics, repeats: int, part: bool = False) -> None:
        """``repeats`` are this proposal's replications of points that had one already.

        A mere ``part`` of one is too small to show what kind of values the objective gives.
        """
        self._proposals += 1
        self._repeats += repeats
        seen = self.profile.seen or not statistics.silent
        absent = self.profile.absent and not seen
        means = statistics.means[statistics.means < np.inf]
        if len(means) and not (seen or absent):
            self._latest = np.append(self._latest[-_LEAST_VALUES:], means) if part else means
            absent = bool(self._repeats >= quiet_repeats(self._latest, watched=True))
        due = self._measuring if seen else not absent or self._proposals.bit_count() == 1
        self.profile = NoiseProfile(seen, absent, PROBES * due, self.profile.skew)

    def review_skew(self, calls: int, residuals: Callable[[], Floats]) -> None:
        if self.profile.seen and calls >= self._skew_due:
            self._skew_due = _GROWTH * calls
            self.profile = replace(self.profile, skew=evident_skew(residuals()))
