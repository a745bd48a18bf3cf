"""Which points go into the clean-up. The search's own values are used for this alone."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from noisyopt.core.arrays import Floats
from noisyopt.search.failures import FailureModel
from noisyopt.search.observations import ObservationLog, distinct
from noisyopt.search.space.frame import Frame
from noisyopt.search.strategies.base import Context, Recommendation
from noisyopt.search.strategies.generational import by_rank

_BEYOND_CHANCE = 0.2  # in the failure rate nearby: less is safer, and passes over more good points
_RANKED_CALLS = 2000  # the latest, among which contenders are sought
_NEIGHBOURS, _SAME_PLACE = 12, 4  # calls that judge a place, and that count as that place
_OWN_RANK = 0.2  # its weight, beside the neighbours' mean rank
_OPTION = 0.5  # of its coordinate, so that another choice is as far as a third of an axis


def shortlist(context: Context, recommendation: Recommendation) -> Floats:
    """Distinct feasible rows, the likeliest first."""
    space, log, around = context.space, context.log, recommendation.neighbourhood
    spreads, rows = around.gaussian.spreads if around else None, recommendation.rows
    if around and recommendation.modelled:
        # Draws seldom land on a bound, so a model may lead to a cliff there that no call has met.
        rows = np.insert(rows, 1, around.off_the_bounds(rows[0]), axis=0)
    if not np.isnan(space.first_genes).any():
        rows = np.insert(rows, 1, space.rows(space.first_genes[None]), axis=0)
    rows, violations = context.constraints.repair(rows, spreads)
    rows = space.merged(rows)
    centres, others = list(rows[:1][violations[:1] == 0]), list(rows[1:][violations[1:] == 0])
    leaders, noisy = [row for row, _ in log.leaders], context.noise.seen
    if recommendation.final and centres and noisy:
        return np.array(centres)
    # A single good value is mostly luck, or a rare loss that did not strike. The clean-up has too
    # few calls to show that, so it is kept from undoing what a model found.
    tested = log.pooling or log.has_failed or context.needs_rivals
    if recommendation.modelled and centres and not tested:
        leaders = []
    first = [*centres[:1], *leaders[:1]] if noisy else [*leaders[:1], *centres[:1]]
    rest = [*centres[1:], *others, *leaders[1:]] if noisy else [*others[:1], *centres[1:]]
    return working_first(context.log, distinct(np.reshape(first + rest, (-1, space.width)))[0])


def contenders(context: Context, count: int) -> Floats:
    """So many rows of the log, from different places, whose neighbours did well on their instances.

    Ranks within an instance are blind to its scale, and to how bad the worst settings are.
    """
    calls = context.log.latest(_RANKED_CALLS)
    instances, ranks = calls.streams % context.estimand.instances, np.empty(len(calls.rows))
    for instance in np.unique(instances):
        own = instances == instance
        ranks[own] = by_rank((np.arange(own.sum()) + 0.5) / own.sum(), calls.objective[own])
    x = (frame := Frame.first(context.space)).coordinates(calls.rows)
    x[:, frame.axes :] *= _OPTION
    distances = cdist(x, x) + np.logical_not(np.eye(len(x))) * 1e-12  # each is its own nearest
    nearest = distances.argsort(axis=1)[:, :_NEIGHBOURS]
    chosen, is_free = list[int](), np.isfinite(calls.objective)
    for index in (ranks[nearest].mean(axis=1) + _OWN_RANK * ranks).argsort().tolist():
        if is_free[index] and len(chosen) < count:
            chosen.append(index)
            is_free[nearest[index, :_SAME_PLACE]] = is_free[distances[index] < 1e-9] = False
    return calls.rows[chosen]


def working_first(log: ObservationLog, rows: Floats) -> Floats:
    """Rows that were never tried, and lie where calls fail, go behind the others."""
    if not (log.has_failed and len(rows)):
        return rows
    model, tried = FailureModel(), {row.tobytes() for row, _ in log.leaders}
    model.fit(log)
    doubtful = model.predict(rows)[0] > log.chance + _BEYOND_CHANCE
    doubtful &= [row.tobytes() not in tried for row in rows]
    return rows[doubtful.argsort(kind="stable")]
