"""The Pareto front of noisy means: which designs are on it, how surely, and where to sample.

Means and variances are (..., k, objectives), counts are (..., k), and smaller is better. A design
with an infinite mean has failed: it is never on the front, and gets nothing. A stage costs
O(k² objectives).

The observed front is the true one if two kinds of claim hold. Each design off the front is no
better, in any objective, than some design on it. And each design on the front leads each other one
on it in some objective. ``delta``, one number or one for each objective, is added to every gap.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from noisyopt.core.arrays import Bools, Floats, Ints, pick, ranking
from noisyopt.core.claims import Claims, finite_part, signed_scores

_MOST_RIVALS = 100  # of each design on the front, that are weighed one by one


def non_dominated(means: Floats) -> Bools:
    """Whether no other design is as good in every objective and better in one."""
    if means.ndim == 2 and means.shape[1] == 2:
        return _non_dominated_pairs(means)
    no_worse = np.ones((*means.shape[:-1], means.shape[-2]), bool)  # [i, j]: j is no worse than i
    for column in np.moveaxis(means, -1, 0):
        no_worse &= column[..., None, :] <= column[..., :, None]
    dominated = (no_worse & ~no_worse.swapaxes(-1, -2)).any(axis=-1)
    return np.asarray(~dominated & (means < np.inf).all(axis=-1))


def _non_dominated_pairs(means: Floats) -> Bools:
    """By sorting, in O(k log k): each must beat all before it in the second objective."""
    order = np.lexsort(means.T[::-1])
    first, second = means[order].T
    ahead = second < np.append(np.inf, np.fmin.accumulate(second))[:-1]
    distinct = np.append(True, (first[1:] != first[:-1]) | (second[1:] != second[:-1]))[
        : len(order)
    ]
    # Equal designs fare as the first of them does.
    return np.asarray((ahead[distinct][distinct.cumsum() - 1] & (first < np.inf))[order.argsort()])


def pareto_ll(
    means: Floats, variances: Floats, counts: Ints, extra: Ints | int, delta: Floats | float = 0.0
) -> Ints:
    """Sample where the expected loss from a wrong front would fall most.

    The variances are used as given. With a value or two of each design, give pooled ones; with
    more, those of ``claims.shrink_each``.
    """
    closest = claims(means, variances, counts, delta, rivals=means.shape[-1])
    return closest.allocate(variances, counts, extra, finite_part(means)[0])


def pcs(means: Floats, variances: Floats, counts: Ints, delta: Floats | float = 0.0) -> Floats:
    """A lower bound on the probability that the observed front is the true one, up to ``delta``."""
    case, front = claims(means, variances, counts, delta, _MOST_RIVALS), non_dominated(means)
    # On a large front, the last of a design's closest rivals stands for all the others.
    repeats = np.ones(case.gaps.shape, np.int64).reshape(*front.shape, -1)
    beyond = np.maximum(front.sum(axis=-1, keepdims=True) - 1 - _MOST_RIVALS, 0)
    repeats[..., min(_MOST_RIVALS, repeats.shape[-1]) - 1] += front * beyond
    return case.all_hold(variances, counts, repeats.reshape(case.gaps.shape))


def claims(
    means: Floats, variances: Floats, counts: Ints, delta: Floats | float, rivals: int
) -> Claims:
    """Off the front, against the surest dominator; on it, against the closest ``rivals``."""
    *experiments, k, objectives = means.shape
    front = non_dominated(means)
    alive, means = finite_part(means)
    deltas = np.broadcast_to(delta, objectives)
    size = max(int(front.sum(axis=-1).max(initial=0)), 1)
    members = ranking((~front).astype(float))[..., :size]  # and others, where a front is smaller

    # How surely each member is no worse than each design in all objectives, and in which least.
    sureness = np.full((*front.shape, size), np.inf)
    deciding = np.zeros(sureness.shape, np.int64)
    slack = np.where(front, -1.0, 1.0)[..., None]
    for objective, (gaps, stderrs) in enumerate(_differences(means, variances, counts, members)):
        scores = signed_scores(gaps + slack * deltas[objective], stderrs)
        deciding[scores < sureness] = objective
        sureness = np.minimum(sureness, scores)
    comparable = pick(front, members)[..., None, :] & alive[..., None]
    comparable &= members[..., None, :] != np.arange(k)[:, None]
    threats = ranking(np.where(comparable, -sureness, np.inf))

    slots = np.arange(max(min(rivals, size), objectives))
    on = front[..., None]
    places = pick(threats, np.where(on, np.minimum(slots, size - 1), 0))
    needed = pick(comparable, places) & (slots < np.where(on, min(rivals, size), objectives))
    outputs = np.where(on, pick(deciding, places), np.minimum(slots, objectives - 1))
    theirs = pick(members, places.reshape(*experiments, -1))
    outputs, designs = outputs.reshape(theirs.shape), np.arange(k).repeat(len(slots))

    flat = means.reshape(*experiments, -1)
    behind = pick(flat, designs * objectives + outputs) - pick(flat, theirs * objectives + outputs)
    gaps = np.where(front[..., designs], -behind, behind) + deltas[outputs]
    return Claims(designs, theirs, outputs, np.where(needed.reshape(gaps.shape), gaps, np.inf))


def _differences(
    means: Floats, variances: Floats, counts: Ints, members: Ints
) -> Iterator[tuple[Floats, Floats]]:
    """For each objective, every design less every member, and the standard errors of that."""
    errors = variances / np.maximum(counts, 1)[..., None]
    for mean, error in zip(np.moveaxis(means, -1, 0), np.moveaxis(errors, -1, 0), strict=True):
        yield (
            mean[..., None] - pick(mean, members)[..., None, :],
            np.sqrt(error[..., None] + pick(error, members)[..., None, :]),
        )
