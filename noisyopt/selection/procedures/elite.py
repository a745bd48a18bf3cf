"""Elite selection for optimisers: the top m of a generation, from a replication or two each.

Equations are those of docs/ocba.md.
"""

from __future__ import annotations

import numpy as np

from noisyopt.core import checks, rules
from noisyopt.core.arrays import Floats
from noisyopt.core.noise import PooledVariance
from noisyopt.core.statistics import RunningStatistics, shrink_variances, with_prior
from noisyopt.selection.procedures.stages import Room, Stages

ALLOCATIONS: dict[str, rules.Rule] = {
    "ocba-m": rules.ocba_m_early,
    "ocba-m-ll": rules.ocba_m_ll,
    "equal": rules.equal,
}

_MEMORY_DOF = 20.0  # the most that earlier generations weigh in the pooled variance


class EliteRefiner:
    """Spends each generation's extra replications where the elite is in doubt.

    One or two values say nothing about a candidate's variance, so it is shrunk toward a pooled one,
    which is remembered from one generation to the next. Candidates may bring earlier samples.
    """

    def __init__(self, allocation: str = "ocba-m") -> None:
        self.allocation = checks.one_of("allocation", allocation, ALLOCATIONS)
        self.pooled = PooledVariance(_MEMORY_DOF)

    def refine(
        self,
        statistics: RunningStatistics,
        m: int,
        room: Room,
        step: int,
        prior: tuple[Floats, Floats] | None = None,
        paired: bool = False,
    ) -> Stages[None]:
        """Spend the room in stages of ``step``. Every candidate must have a value already.

        ``prior`` has what a model expects of each, and the standard errors of that. If calls
        are ``paired``, the n-th of each candidate in a stage share a stream.
        """
        rule = ALLOCATIONS[self.allocation]
        while (stage := min(step, int(room()))) > 0 and not statistics.noise_free:
            if np.count_nonzero(statistics.means < np.inf) <= m:
                break
            arrays = statistics.means, self.variances(statistics), statistics.counts
            arrays = arrays if prior is None else with_prior(*arrays, *prior)
            extra = rule(*arrays, stage, m)
            yield rules.in_pairs(extra, arrays[0]) if paired else extra
        self.pooled.add(*statistics.scatter)

    def variances(self, statistics: RunningStatistics) -> Floats:
        """Equations (4) and (5)."""
        pooled = self.pooled.including(*statistics.scatter)
        if pooled == 0:
            # No noise has shown yet. It is sought among those nearest the boundary.
            pooled = float(statistics.means[statistics.means < np.inf].var())
        return shrink_variances(statistics.variances, statistics.dof, pooled)
