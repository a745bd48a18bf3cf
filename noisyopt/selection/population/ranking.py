"""The order of a population's genomes, by one objective or several, and by their constraints."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from noisyopt.core import feasibility
from noisyopt.core.arrays import Bools, Floats, Ints
from noisyopt.core.pareto import non_dominated

# Standard errors by which a mean must keep its limit. With none, a search settles on the limit
# itself, where no clean-up can show a point to be feasible.
_MARGIN = 1.5


@dataclass(frozen=True)
class Ranking:
    """Means and variances have a row for each genome: its objectives, then its constraints."""

    means: Floats
    variances: Floats
    counts: Ints
    limits: Floats

    @property
    def objectives(self) -> int:
        return int(self.means.shape[1]) - len(self.limits)

    @property
    def stderrs(self) -> Floats:
        return np.sqrt(self.variances / self.counts[:, None])

    @property
    def margins(self) -> Floats:
        return _MARGIN * self.stderrs[:, self.objectives :]

    def slack(self) -> Floats:
        """How far each constraint's mean lies inside its nearer limit; negative outside."""
        means = self.means[:, self.objectives :]
        return np.minimum(means - self.limits[:, 0], self.limits[:, 1] - means)

    def violations(self, depth: Floats | float = 0.0) -> Floats:
        """The margins that are lacking, if ``depth`` is added to each."""
        return np.asarray(np.maximum(self.margins + depth - self.slack(), 0.0).sum(axis=1))

    def p_feasible(self) -> Floats:
        last = slice(None), slice(self.objectives - 1, None)  # one objective, then the constraints
        return feasibility.p_feasible(
            self.means[last], self.variances[last], self.counts, self.limits
        )

    def cautious(self, caution: float) -> Ranking:
        """With this many standard errors held against each objective."""
        held = caution * self.stderrs * (np.arange(self.means.shape[1]) < self.objectives)
        return replace(self, means=self.means + held)

    def of(self, genomes: Ints) -> Ranking:
        rows = self.means[genomes], self.variances[genomes], self.counts[genomes]
        return Ranking(*rows, self.limits)

    def unconstrained(self) -> Ranking:
        first = slice(None), slice(self.objectives)
        return Ranking(self.means[first], self.variances[first], self.counts, self.limits[:0])

    def order(self, m: int, depth: Floats | float = 0.0) -> Ints:
        """Indices from the best to the worst. Fronts are told apart until they hold ``m``."""
        if self.objectives == 1:
            return np.lexsort((self.means[:, 0], self.violations(depth)))
        fronts = self.fronts(m)
        lags = self.lags(self.means, np.arange(len(fronts)), fronts == 0)
        return np.lexsort((lags, fronts, self.violations(depth)))

    def fronts(self, m: int) -> Ints:
        """The number of each genome's front. Violators, and all after the m-th, share the last."""
        left = np.flatnonzero(self.violations() == 0)
        fronts, number = np.full(len(self.means), len(self.means)), 0
        while len(left) and m > 0:
            on = non_dominated(self.means[left, : self.objectives])
            fronts[left[on]], left, m, number = number, left[~on], m - on.sum(), number + 1
        return np.asarray(np.minimum(fronts, number))

    def lags(self, rows: Floats, owners: Ints, leading: Bools) -> Floats:
        """How far each row lies behind the leaders other than its owner; negative if ahead.

        It is what all its objectives must gain for no leader to dominate it.
        """
        leaders, units = np.flatnonzero(leading), self.units()[: self.objectives]
        gaps = np.full((len(rows), len(leaders)), np.inf)
        for objective, unit in enumerate(units):
            gaps = np.minimum(gaps, (rows[:, [objective]] - self.means[leaders, objective]) / unit)
        gaps[owners[:, None] == leaders] = -np.inf
        return np.asarray(gaps.max(axis=1, initial=-np.inf))

    def spread(self, size: int) -> Ints:
        """The first fronts, best first. One that does not fit is thinned evenly."""
        fronts, chosen = self.fronts(size), np.empty(0, np.int64)
        for number in np.unique(fronts):
            members = np.flatnonzero(fronts == number)
            if len(chosen) + len(members) > size:
                points = self.means[members, : self.objectives] / self.units()[: self.objectives]
                members = members[_far_apart(points, size - len(chosen))]
            chosen = np.append(chosen, members)
        return chosen

    def units(self) -> Floats:
        """Each output's spread. Quantiles ignore penalties, but may coincide.

        Of a single objective only the good side counts, since selection takes place there.
        """
        ordered = np.sort(self.means, axis=0)
        quarter = len(ordered) // 4
        middle, whole = ordered[-1 - quarter] - ordered[quarter], ordered[-1] - ordered[0]
        if self.objectives == 1:
            good = ordered[len(ordered) // 3, 0] - ordered[len(ordered) // 25, 0]
            middle[0] = good or middle[0]
        return np.asarray(np.where(middle > 0, middle, np.where(whole > 0, whole, 1.0)))


def _far_apart(points: Floats, size: int) -> Ints:
    """From one end, each next point is the farthest from those so far."""
    chosen, distances = [], np.full(len(points), np.inf)
    index = int(points[:, 0].argmin())
    for _ in range(size):
        chosen.append(index)
        distances = np.minimum(distances, np.abs(points - points[index]).sum(axis=1))
        distances[index] = -1.0
        index = int(distances.argmax())
    return np.array(chosen, np.int64)
