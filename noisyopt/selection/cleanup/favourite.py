"""Choosing among finalists of which the first has earlier evidence on its side."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from noisyopt.core.paired import View, pairs_of
from noisyopt.core.statistics import Statistics
from noisyopt.selection.procedures.sequential import Top

_UPSET = 0.05  # the chance that some rival which is no better unseats the favourite
_BASELINE_UPSET = 0.2  # that chance for a baseline, which it costs nothing to keep


@dataclass(frozen=True)
class Favouring(Top):
    """Each rival's mean carries a handicap: the lead that would be significant.

    The rule, the stop and the choice all see these means, so calls go to the comparisons that could
    still change the choice. ``baseline`` is the number of the finalist that is in use today.
    """

    baseline: int | None = None

    def view(self, statistics: Statistics) -> View:
        if statistics.means[0] == np.inf:
            return super().view(statistics)
        first, counts = np.arange(k := len(statistics.counts)) == 0, statistics.counts
        levels = 1 - np.where(np.arange(k) == self.baseline, _BASELINE_UPSET, _UPSET / (k - 1))
        if pairs := pairs_of(statistics):
            view, relative = pairs.anchored(first), pairs.differences(np.array([0]), relative=True)
            dof = relative.dof
        else:
            view, dof = View(*statistics.arrays), counts[0] + counts - 2
        errors = view.variances / np.maximum(counts, 1)
        quantiles = special.stdtrit(np.maximum(dof, 1), levels)
        handicaps = np.where(dof > 0, quantiles * np.sqrt(errors[0] + errors), np.inf)
        if pairs:
            # If a stream scales all values, a few streams prove a ratio sooner than a difference.
            handicaps[-relative.means > quantiles * relative.stderrs] = 0
        return view._replace(means=view.means + np.where(first, 0, handicaps))
