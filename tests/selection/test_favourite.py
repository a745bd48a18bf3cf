"""The clean-up allocates for its own decision, in which the first finalist is favoured."""

import numpy as np

from noisyopt.core import rules
from noisyopt.core.statistics import RunningStatistics
from noisyopt.selection.cleanup.favourite import Favouring
from noisyopt.selection.procedures.stages import Settings

GOAL = Favouring(rules.ocba_ll, Settings(2))


def with_means(*means):
    """Each has 16 values, whose deviation is about 1."""
    statistics = RunningStatistics(len(means))
    statistics.add(np.arange(len(means)).repeat(16), np.add.outer(means, [-1, 1] * 8).ravel())
    return statistics


def test_only_a_significant_lead_unseats_the_favourite():
    assert GOAL.leaders(with_means(0, -0.5, 1)).tolist() == [0]
    assert GOAL.leaders(with_means(0, -1.0, 1)).tolist() == [1]


def test_calls_go_to_the_rival_that_could_change_the_choice():
    statistics = with_means(0, -0.6, 0.0, 0.0)
    extra = GOAL.allocate(*GOAL.view(statistics)[:3], np.array(8))
    assert extra[0] >= 3
    assert extra[2:].sum() == 0
