"""The sequential loop: allocate, replicate, and stop when the evidence or the budget says so."""

from __future__ import annotations

import numpy as np

from noisyopt.core import rules
from noisyopt.core.arrays import ranking
from noisyopt.core.statistics import RunningStatistics
from noisyopt.selection.stages import Outcome, Room, Settings, Stages, first_stage

# By default a stage adds this share of the replications so far: near enough to one at a time for
# the allocation, and the number of stages grows only with the logarithm of the budget.
_GROWTH = 25
_LEAST_STEP = 4


def sequential(
    rule: rules.Rule, statistics: RunningStatistics, settings: Settings, room: Room
) -> Stages[Outcome]:
    yield from first_stage(statistics, settings, room)
    means, counts, m = statistics.means, statistics.counts, settings.m
    finished = np.zeros(means.shape[:-1], bool)
    while True:
        variances = statistics.cautious_variances
        finished |= statistics.noise_free | ((means < np.inf).sum(axis=-1) <= m)
        # Silence that is too short to mean no noise is no evidence either.
        judged = ~finished & ~statistics.silent
        finished[judged] = settings.target.met(means[judged], variances[judged], counts[judged], m)

        step = settings.step or np.maximum(counts.sum(axis=-1) // _GROWTH, _LEAST_STEP)
        stage = np.where(finished, 0, np.minimum(step, room()))
        active = stage > 0
        if not active.any():
            return Outcome(ranking(means)[..., :m], finished)
        extra = np.zeros_like(counts)
        extra[active] = rule(means[active], variances[active], counts[active], stage[active], m)
        yield extra
