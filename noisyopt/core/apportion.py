"""From what a rule wants to whole replications that add up to the stage."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats, Ints, pick, ranking, unsort

_NEGLIGIBLE = 1e-100  # of the largest share


def toward_shares(shares: Floats, counts: Ints, extra: Ints | int) -> Ints:
    """Spend ``extra`` so that the totals come as near as they can to these proportions.

    Designs already above their share are frozen, and the stage is divided among the rest. If no
    design has a share, all have the same.
    """
    stage = np.asarray(extra)[..., None]
    largest = shares.max(axis=-1, keepdims=True)
    shares = np.maximum(shares / np.where(largest > 0, largest, 1.0), _NEGLIGIBLE)
    order = ranking(counts / shares)
    # Filling the j neediest designs to one level takes them to levels[j]; the lowest is the one
    # at which the next design needs nothing.
    levels = (stage + pick(counts, order).cumsum(axis=-1)) / pick(shares, order).cumsum(axis=-1)
    wanted = np.maximum(levels.min(axis=-1, keepdims=True) * shares - counts, 0.0)
    whole = wanted.astype(np.int64)
    left = stage - whole.sum(axis=-1, keepdims=True)
    return np.asarray(whole + unsort(np.arange(shares.shape[-1]) < left, ranking(whole - wanted)))


def toward_gains(log_gains: Floats, counts: Ints, extra: Ints | int) -> Ints:
    """Spend ``extra`` where one more replication gains most.

    A single replication goes to the largest gain. In a wider stage, each gain is taken to fall as
    1/n², as the variance of a mean does with one more value, and the gains are levelled.
    """
    best = log_gains.max(axis=-1, keepdims=True)
    relative = log_gains - np.where(best > -np.inf, best, 0.0)
    single = np.asarray(extra)[..., None] == 1
    shares = np.where(single, relative == 0, counts * np.exp(relative / 2))
    return toward_shares(shares, counts, extra)


def among_largest(log_gains: Floats, counts: Ints, extra: Ints | int, q: int) -> Ints:
    """Divide ``extra`` equally among the q designs that gain most, or on a tie have had least."""
    stage = np.asarray(extra)[..., None]
    takers = np.clip((log_gains > -np.inf).sum(axis=-1, keepdims=True), 1, q)
    places = np.arange(counts.shape[-1])
    by_place = (places < takers) * (stage // takers) + (places < stage % takers)
    return unsort(by_place, np.lexsort((counts, -log_gains), axis=-1))
