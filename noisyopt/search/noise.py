"""Whether the objective is noisy, and how far the noise hides the differences in a generation.

Equations are those of docs/cross-entropy.md.
"""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.noise import QUIET_DOF_WATCHED, quiet_repeats
from noisyopt.core.statistics import RunningStatistics
from noisyopt.search.summary import Summary

PROBES = QUIET_DOF_WATCHED
_LEAST_MEMORY, _MEMORY = 9, 25  # repeats: more are steadier, and lag behind a narrowing search
_BLINDING = 0.28  # the share of noise in the variance from which ranks count as mostly noise
_NORMAL_SPREAD = 1.35  # the interquartile range of a standard normal
_MEDIAN_SQUARE = 0.455  # of a standard normal
_AGREEING = 0.08  # of the repeats: less trusts the ranks of ever fewer spared calls
_WILD = 15.0  # times the variance among candidates: a repeat that differs so much is an outlier
_WILD_MEMORY = 40  # repeats, for which such a one is kept in mind


class NoiseWatch:
    """Believes in no noise after a few identical repeats, and then checks ever more rarely."""

    def __init__(self) -> None:
        self.seen = False
        self.absent = False
        self.by_means = False  # set if ranks would mislead, so that values must guide the search
        self.known_share = 0.0  # of the noise in the variance, if that is known from elsewhere
        self._repeats = self._generations = self._suspicions = 0
        self._share = 0.0  # of the noise in the variance among candidates
        self._weight, self._agreed = 1.0, 0.0
        self._shares: list[float] = []
        self._last_wild = -_WILD_MEMORY
        self._latest: Floats = np.empty(0)  # means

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
    def spares_any(self) -> bool:
        """Whether repeats often agree exactly, though different points do not."""
        return bool(self._agreed > _AGREEING)

    @property
    def spares_some(self) -> bool:
        """The same, if most repeats do not."""
        return self.spares_any and bool(self._agreed < 0.5)

    @property
    def has_outliers(self) -> bool:
        """Whether ranks are mostly clear, while a repeat has lately been far out."""
        return self._repeats - self._last_wild < _WILD_MEMORY and self.signal > 0.5

    def suspects(self, statistics: RunningStatistics) -> Ints | None:
        """A repeat for a value that stands out, since rare events show there and not in probes."""
        if self.seen or self._suspicions > self._generations.bit_length() or not statistics.silent:
            return None
        means = statistics.means
        if (summary := Summary.of(means)) is None or not summary.outliers:
            return None
        distances = abs(summary.beyond_fences(means))
        distances[(statistics.counts > 1) | (means == np.inf)] = 0
        if not distances.any():
            return None
        self._suspicions += 1
        return np.asarray(np.arange(len(means)) == distances.argmax(), np.int64)

    def observe(self, statistics: RunningStatistics, repeats: int, part: bool = False) -> None:
        """``repeats`` are this generation's replications of points that had one already.

        A mere ``part`` of one is too small to show what kind of values the objective gives.
        """
        self._generations += 1
        self._repeats += repeats
        means = statistics.means[statistics.means < np.inf]
        if not statistics.silent:
            self.seen, self.absent = True, False
        elif len(means) and not (self.seen or self.absent):
            self._latest = np.append(self._latest[-_LEAST_MEMORY:], means) if part else means
            self.absent = bool(self._repeats >= quiet_repeats(self._latest, watched=True))
        if self.seen and repeats and len(means) > 1:
            self._measure(statistics, np.sort(means), repeats)

    def _measure(self, statistics: RunningStatistics, ordered: Floats, repeats: int) -> None:
        n, dof = len(ordered), statistics.dof
        variance = ((ordered[-1 - n // 4] - ordered[n // 4]) / _NORMAL_SPREAD) ** 2
        if not variance:
            self._share = 1.0  # rare events are all that varies, and repeats would seldom show one
        elif dof.sum() > repeats or np.count_nonzero(ordered[1:] == ordered[:-1]) > n / 4:
            # Counts and coins repeat themselves by chance, so their median says nothing.
            squares, total = statistics.scatter
            self._weight = min(self._weight, _MEMORY) + repeats
            share = min(squares / max(total, 1) / variance, 2.0)
            self._share += (share - self._share) * repeats / self._weight
        else:
            repeated = dof > 0
            variances = statistics.squares[repeated] / dof[repeated]
            self._measure_by_ranks(statistics.means[repeated], variances, ordered)
            if variances.max() > _WILD * variance:
                self._last_wild = self._repeats

    def _measure_by_ranks(self, means: Floats, variances: Floats, ordered: Floats) -> None:
        """From the share of the generation that lies between a typical candidate's two values."""
        ends = means + np.sqrt(variances / 2) * [[-1], [1]]
        low, high = np.interp(ends, ordered, np.arange(len(ordered)) / len(ordered))
        shares = (high - low) ** 2 * np.pi / _MEDIAN_SQUARE
        self._shares = [*self._shares, *shares.tolist()][-max(_MEMORY, 2 * len(shares)) :]
        n = len(means)
        self._agreed += (n - np.count_nonzero(variances) - n * self._agreed) / (n + 2 * _MEMORY)
        # Under clear ranks a search narrows fast, and must soon know when noise takes over.
        kept = max(_LEAST_MEMORY if self.signal > 0.5 else _MEMORY, 2 * len(shares))
        recent = sorted(self._shares[-kept:])
        # The calls that are spared keep their order, however narrow the search becomes.
        self._share = 0.0 if self.spares_any else recent[len(recent) // 2]
