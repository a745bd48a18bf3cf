"""Keeping a population varied, as far as the noise leaves its order in doubt.

Selecting on estimates alone leaves only genomes that the model knows.

Copies of a genome share one estimate, so a slight lead would have them take over. On a concave
front one end improves first and dominates the rest, which then never comes back.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.core.pareto import non_dominated
from noisyopt.selection.population.ranking import Ranking

# Standard errors. With none, a population soon holds only what the model knows. A front's crowding
# keeps it varied anyway.
_OPTIMISM = 5.0
_FRONT_OPTIMISM = 2.0
# Optimism may spread the genomes this far, as a share of their estimates' spread. With more, a
# search that sees no slope goes for novelty alone, and flies apart.
_OPTIMISM_SPREAD = 0.7
_LARGEST_OPTIMISM = 3.0  # times the median, so that the oddest genome does not always win

# Deviations of the noise, times the log of a copy's number. More explores more, and settles later.
_SHARING = 2.0

_DOUBT = 15.0  # deviations of the noise: more keeps more of a front, and more that is truly bad
_GAP = 0.2  # of an objective's range: a point nearer than this to the front adds nothing to it
_WHOLE = 0.95  # a front that spans this share of the points in some objective needs no help
_SHARE = 0.15  # of the survivors at most
_MOST_DOUBTED = 10  # points, which are enough to span any front
_LEAD = 1e-3  # deviations by which a point is put ahead of those that dominated it


def optimism(ranking: Ranking, objectives: Iterable[int]) -> Floats:
    """What each estimate of these objectives gains for being less well known than the others."""
    gains, units = np.zeros_like(ranking.means), ranking.units()
    weight = _OPTIMISM if ranking.objectives == 1 else _FRONT_OPTIMISM
    for objective in objectives:
        stderrs = ranking.stderrs[:, objective]
        own = weight * (stderrs - np.median(stderrs))
        bound = _LARGEST_OPTIMISM * np.median(abs(own))
        own, allowed = np.clip(own, -bound, bound), _OPTIMISM_SPREAD * units[objective]
        spread = np.ptp(np.percentile(own, (25, 75)))
        gains[:, objective] = own * allowed / spread if spread > allowed else own
    if (
        ranking.objectives == 1
    ):  # the best merit is then the best estimate, which a logbook may show
        gains[:, 0] -= ranking.means[:, 0].min() - (ranking.means - gains)[:, 0].min()
    return gains


class Sharing(NamedTuple):
    """What a genome's later copies lose in merit. The first loses none, so the best survives."""

    deviation: float = 0.0  # of the noise
    limit: float = 0.0

    @classmethod
    def among(cls, estimates: Floats, deviation: float) -> Sharing:
        low, high = np.percentile(estimates, (25, 75)).tolist()
        return cls(deviation, high - low)

    def penalty(self, copy: int) -> float:
        return min(_SHARING * self.deviation * math.log(copy), self.limit)


def benefits_of_doubt(points: Floats, deviations: Floats, survivors: int) -> dict[int, Floats]:
    """For a few points far from the front, by index, the least gain that puts each on it.

    Smaller is better. The gain is in one objective, and within that objective's doubt.
    """
    if not len(points):
        return {}
    on = non_dominated(points)
    front, spans, found = points[on], np.ptp(points, axis=0), {}
    if (np.ptp(front, axis=0) > _WHOLE * spans).any():
        return {}
    doubted = np.flatnonzero(~on)
    for _ in range(min(int(_SHARE * survivors), _MOST_DOUBTED)):
        leads = points[doubted, None] - front  # of each member over each candidate
        dominating = np.asarray((leads >= 0).all(axis=2, keepdims=True))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            costs = np.where(dominating, leads, 0.0).max(axis=1) / deviations + _LEAD
            gaps = np.nan_to_num(np.abs(leads) / spans).max(axis=2).min(axis=1)
        costs[:, deviations == 0] = np.inf
        cost = costs.min(axis=1)
        eligible = (cost <= _DOUBT) & (gaps >= _GAP) & dominating.any(axis=(1, 2))
        if not eligible.any():
            break
        best = int(np.where(eligible, gaps / (1 + cost), -1.0).argmax())
        gain = cost[best] * deviations * (np.arange(len(deviations)) == costs[best].argmin())
        found[int(doubted[best])] = gain
        front, doubted = np.vstack([front, points[doubted[best]] - gain]), np.delete(doubted, best)
    return found
