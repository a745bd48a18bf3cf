"""Whether the objective is noisy, and how far the noise hides the differences in a generation.

Equations are those of docs/cross-entropy.md.
"""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.noise import QUIET_DOF_WATCHED, quiet_repeats
from noisyopt.core.statistics import RunningStatistics

PROBES = QUIET_DOF_WATCHED
_MEMORY = 25  # repeats
_LEAST_MEMORY = 9
_WILD, _WILD_KEPT = 15.0, 0.97
_BLINDING = 0.4  # the share of noise in the variance from which ranks count as mostly noise
_FENCE = 4.0  # interquartile ranges from the median, beyond which a value is an outlier
_MEDIAN_SQUARE = 0.455  # of a standard normal


class NoiseWatch:
    """Believes in no noise after a few identical repeats, and then checks ever more rarely."""

    def __init__(self) -> None:
        self.seen = False
        self.absent = False
        self.by_means = False  # set if ranks would mislead, so that values must guide the search
        self.known_share = 0.0  # of the noise in the variance, if that is known from elsewhere
        self._repeats = 0
        self._generations = 0
        self._suspicions = 0
        self._share = 0.0  # of the noise in the variance among candidates
        self._weight = 1.0
        self._wild = 0.0
        self._shares: list[float] = []

    @property
    def probes(self) -> int:
        """The repeats that the next generation should make, to look for noise."""
        due = not self.absent or self._generations.bit_count() == 1
        return PROBES if due and not self.seen else 0

    @property
    def signal(self) -> float:
        """1 if ranks can be trusted, down to 0 if it is mostly noise: Equation (2)."""
        return max(1 - max(self._share, self.known_share) / _BLINDING, 0.0)

    @property
    def spares_most(self) -> bool:
        """Whether most repeats agree, while some have lately been far out."""
        return self.signal > 0.5 and self._wild > 0.3

    def suspects(self, statistics: RunningStatistics) -> Ints:
        """A repeat for a value that stands out, since noise which spares most calls shows there."""
        extra = np.zeros(len(statistics.means), np.int64)
        if not self.seen and statistics.silent and self._suspicions <= self._generations.bit_length():
            single = (statistics.counts == 1) & (statistics.means < np.inf)
            distances = np.where(single, abs(outlying(statistics.means)), 0)
            if distances.any():
                self._suspicions += 1
                extra[distances.argmax()] = 1
        return extra

    def observe(self, statistics: RunningStatistics, repeats: int) -> None:
        """``repeats`` are this generation's replications of points that had one already."""
        self._generations += 1
        self._repeats += repeats
        means = statistics.means[statistics.means < np.inf]
        if not statistics.silent:
            self.seen, self.absent = True, False
        elif len(means) and not (self.seen or self.absent):
            self.absent = bool(self._repeats >= quiet_repeats(means, watched=True))
        if self.seen and repeats and len(means) > 1:
            self._measure(statistics, np.sort(means), repeats)

    def _measure(self, statistics: RunningStatistics, ordered: Floats, repeats: int) -> None:
        if not (variance := (quartile_range(ordered) / 1.35) ** 2):
            self._share = 1.0  # rare events are all that varies, and repeats would seldom show one
            return
        dof = statistics.dof
        if np.count_nonzero(ordered[1:] == ordered[:-1]) > len(ordered) / 4 or dof.sum() > repeats:
            squares, total = statistics.scatter
            self._weight = min(self._weight, _MEMORY) + repeats
            share = min(squares / max(total, 1) / variance, 2.0)
            self._share += (share - self._share) * repeats / self._weight
            return
        means, variances = statistics.means[dof > 0], statistics.squares[dof > 0] / dof[dof > 0]
        reach = np.sqrt(variances / 2) * [[-1], [1]]
        low, high = np.interp(means + reach, ordered, np.arange(len(ordered)) / len(ordered))
        shares = (high - low) ** 2 * np.pi / _MEDIAN_SQUARE
        kept = min(max(_LEAST_MEMORY, 4 * len(shares)), max(_MEMORY, len(shares)))
        self._shares = [*self._shares, *shares.tolist()][-kept:]
        self._share = min(sorted(self._shares)[len(self._shares) // 2], 2.0)
        self._wild = self._wild * _WILD_KEPT ** len(shares) + np.count_nonzero(variances > _WILD * variance)


def quartile_range(ordered: Floats) -> float:
    quarter = len(ordered) // 4
    return float(ordered[-1 - quarter] - ordered[quarter])


def outlying(values: Floats) -> Floats:
    """How far each value lies above the upper fence, or, if negative, below the lower one."""
    ordered = np.sort(values[values < np.inf])
    if len(ordered) < 4:
        return np.zeros(len(values))
    middle, reach = ordered[len(ordered) // 2], _FENCE * quartile_range(ordered)
    return np.asarray(values - np.minimum(np.maximum(values, middle - reach), middle + reach))
