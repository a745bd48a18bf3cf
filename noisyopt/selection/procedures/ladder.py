"""Finalists that are checked one at a time, from the limit to safety, until one passes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from noisyopt.core import feasibility
from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.statistics import Statistics
from noisyopt.selection.procedures.feasible import FeasibleBest
from noisyopt.selection.procedures.stages import Outcome, Room, Settings, Stages, first_stage

# Of the calls and of the risk that are left, what one check may take. A rung that lies twice as far
# inside the limit needs a quarter of the calls. Less leaves more for a fallback that is rare.
CALLS_SHARE, RISK_SHARE = 0.75, 0.8

_LOOKS = (1 / 8, 1 / 4, 1 / 2, 3 / 4, 1)  # shares of a check's calls
_PLAIN = 1e-5  # the risk at which an early look ends a check: so small that looking costs nothing
_HOPE = 1.3  # deviations of what the rest of a check may bring, beyond which it is given up
_DEARER = 2.0  # standard errors, from which a finalist is no use even if it is feasible


@dataclass(frozen=True)
class Ladder(FeasibleBest):
    """The first finalist is the aim, and the other ``rungs`` lie ever further inside the limits.

    The rest may be better than the aim, and get the calls that are left over. ``shares`` has each
    check's part of the risk, which is used up only if that check fails.
    """

    rungs: int = 1
    shares: dict[int, float] = field(default_factory=dict)
    shown: list[int] = field(default_factory=list)  # each is better than the one before

    def run(self, statistics: Statistics, settings: Settings, room: Room) -> Stages[Outcome]:
        yield from first_stage(statistics, settings, room)
        left = 1.0
        for design in self._order(len(statistics.counts)):
            is_last = design + 1 == len(statistics.counts) == self.rungs
            self.shares[design] = left * (1 if is_last else RISK_SHARE)
            calls = int(room() * (1 if is_last else CALLS_SHARE))
            if (yield from self._check(statistics, design, calls, settings.step or 1, room)):
                self.shown.append(design)
            else:
                left -= self.shares[design]
        return Outcome(self.leaders(statistics), np.array(True))

    def leaders(self, statistics: Statistics, barred: int | None = None) -> Ints:
        if self.shown:
            return np.array(self.shown[-1:])
        arrays = *statistics.arrays, self.constraints.limits
        return feasibility.choose(*arrays, confidence=np.inf if self.shares else 0.0)

    def chances(self, statistics: Statistics) -> Floats:
        """Of being feasible, with each risk raised for the other checks that were made."""
        shares = np.array([self.shares.get(i, 1.0) for i in range(len(statistics.counts))])
        risks = 1 - self.constraints.p_feasible(statistics)
        return np.asarray((1 - risks) ** (1 / np.maximum(shares, _PLAIN / (1 - self.confidence))))

    def _order(self, finalists: int) -> Iterator[int]:
        """Up until one passes, and back down, since a check may have been given up too soon."""
        for rung in range(self.rungs):
            yield rung
            if self.shown:
                yield from reversed(range(rung))
                break
        yield from range(self.rungs, finalists)

    def _check(
        self, statistics: Statistics, design: int, calls: int, step: int, room: Room
    ) -> Stages[bool]:
        total = statistics.counts[design] + calls
        alone = np.arange(len(statistics.counts)) == design
        needed = -special.ndtri(max((1 - self.confidence) * self.shares[design], _PLAIN))
        for look in _LOOKS:
            if statistics.failed[design] or self._lead(statistics, design) <= -_DEARER:
                return False
            wanted = step * math.ceil(
                (total - (1 - look) * calls - statistics.counts[design]) / step
            )
            if (stage := min(wanted, total - statistics.counts[design], int(np.min(room())))) > 0:
                yield stage * alone
            each = feasibility.p_within(*statistics.arrays, self.constraints.limits)[design]
            done = max(statistics.counts[design], 1) / max(total, 1)
            if each.prod() >= 1 - _PLAIN or done >= 1:
                break
            if special.ndtri(each.min()) + _HOPE * math.sqrt(1 - done) < needed * math.sqrt(done):
                return False
        is_feasible = self.chances(statistics)[design] >= self.confidence
        return bool(is_feasible and self._lead(statistics, design) > 0)

    def _lead(self, statistics: Statistics, design: int) -> float:
        """Over the best that was shown feasible, in standard errors. A tie is no lead."""
        if not self.shown:
            return math.inf
        means, variances, counts = (each[[self.shown[-1], design]] for each in statistics.arrays)
        gap, error = means[0, 0] - means[1, 0], math.sqrt((variances[:, 0] / counts.clip(1)).sum())
        return float(gap / error) if error else math.inf if gap > 0 else -math.inf
