"""The comparisons on which a generation's selection rests."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from noisyopt.core import joint, pareto
from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.claims import LIMIT
from noisyopt.selection.population.ranking import Ranking

_MOST_DOUBTS = 100  # the time to weigh them is quadratic in their number


class Doubts(NamedTuple):
    """Gaps in one output, each between a genome and its rival, a limit, or a boundary.

    A ``boundary`` is a weighted mean of all the genomes, and has those weights.
    """

    output: int
    genomes: Ints
    rivals: Ints
    gaps: Floats
    boundary: Floats | None = None

    @property
    def involved(self) -> Ints:
        return np.append(self.genomes, self.rivals[self.rivals != LIMIT])

    def scaled(self, units: Floats) -> Doubts:
        return self._replace(gaps=self.gaps / units[self.output])

    def only(self, places: Ints) -> Doubts:
        return self._replace(
            genomes=self.genomes[places], rivals=self.rivals[places], gaps=self.gaps[places]
        )

    def stakes(self, tenures: Floats) -> Floats:
        return np.asarray(np.maximum(tenures[self.genomes], np.append(tenures, 0.0)[self.rivals]))

    def risks(self, variances: Floats) -> Floats:
        own = np.append(variances[:, self.output], 0.0)  # the last is a limit's
        return joint.student_loss(self.gaps, own[self.genomes] + own[self.rivals])

    def weighed(self, among: Ints, tenures: Floats) -> tuple[Floats, Floats]:
        """The gaps, and their contrasts ``among`` these genomes, each times what is at stake."""
        rows = 1.0 * (self.genomes[:, None] == among) - (self.rivals[:, None] == among)
        if self.boundary is not None and (weights := self.boundary[among]).any():
            rows -= weights / weights.sum()
        stakes = self.stakes(tenures)
        return stakes * self.gaps, stakes[:, None] * rows


def gravest(doubts: list[Doubts], variances: Floats, tenures: Floats) -> list[Doubts]:
    """As many as can be weighed together."""
    risks = [each.risks(variances) * each.stakes(tenures) for each in doubts]
    least = np.sort(np.concatenate(risks))[-_MOST_DOUBTS:][0]
    places = (np.flatnonzero(each >= least)[:_MOST_DOUBTS] for each in risks)
    return list(map(Doubts.only, doubts, places))


def of_selection(ranking: Ranking, m: int) -> list[Doubts]:
    """Who the best m are."""
    feasible = np.flatnonzero(ranking.violations() == 0)
    at_cut = _at_front if ranking.objectives > 1 else _at_cut
    return at_cut(ranking, feasible, m) + _at_limits(ranking, ranking.order(m)[:m])


def of_duels(ranking: Ranking, pairs: Ints) -> list[Doubts]:
    """Who wins in each of these rows of two."""
    feasible, means = ranking.violations() == 0, ranking.means[:, 0]
    places = ranking.order(len(means)).argsort()
    winners = np.where(places[pairs[:, 0]] < places[pairs[:, 1]], pairs[:, 0], pairs[:, 1])
    first, second = pairs[feasible[pairs].all(axis=1) & (pairs[:, 0] != pairs[:, 1])].T
    duels = Doubts(0, first, second, means[first] - means[second])
    return [duels, *_at_limits(ranking, winners)]


def _at_cut(ranking: Ranking, genomes: Ints, m: int) -> list[Doubts]:
    if (m := min(m, len(genomes) - 1)) < 1:
        return []
    unit, weights = ranking.units()[0], np.zeros(len(ranking.means))
    means = ranking.means[genomes, 0]
    level, weights[genomes] = joint.boundary(
        means / unit, (ranking.stderrs[genomes, 0] / unit) ** 2, m
    )
    return [Doubts(0, genomes, np.full(len(genomes), LIMIT), means - level * unit, weights)]


def _at_front(ranking: Ranking, genomes: Ints, m: int) -> list[Doubts]:
    """Between the last front that survives whole and those behind it."""
    if not len(genomes):
        return []
    values = ranking.unconstrained().of(genomes)
    fronts = values.fronts(m)
    whole = np.count_nonzero(np.bincount(fronts).cumsum() <= m) * (len(genomes) > m)
    open_ = np.flatnonzero(fronts >= whole - 1)
    values, genomes = values.of(open_), genomes[open_]
    claims = pareto.claims(values.means, values.variances, values.counts, 0.0, values.objectives)
    columns = genomes[claims.designs], genomes[claims.rivals], claims.gaps
    return [
        Doubts(output, *columns).only(
            np.flatnonzero((claims.outputs == output) & (claims.gaps < np.inf))
        )
        for output in range(values.objectives)
    ]


def _at_limits(ranking: Ranking, elite: Ints) -> list[Doubts]:
    """Whether those who would be among the ``elite`` if they were feasible are so."""
    if not len(ranking.limits):
        return []
    by_value = ranking.unconstrained().order(len(ranking.means))
    hopeful = by_value[: np.flatnonzero(np.isin(by_value, elite)).max(initial=0) + 1]
    gaps = (ranking.slack() - ranking.margins)[hopeful].T
    limits = np.full(len(hopeful), LIMIT)
    return [Doubts(o, hopeful, limits, each) for o, each in enumerate(gaps, ranking.objectives)]
