"""KN++: sample all contenders alike, and drop each as soon as another is clearly better.

As Branke, Chick and Schmidt give it in their Section 2.2.
"""

from __future__ import annotations

import numpy as np

from noisyopt.core import constants
from noisyopt.core.arrays import Bools, Floats, Ints, pick, ranking, unsort
from noisyopt.core.paired import MOST_PAIRED, PairedVariances, pairs_of
from noisyopt.core.statistics import RunningStatistics
from noisyopt.selection.procedures.stages import Outcome, Room, Settings, Stages, leader

_GROWTH = 50  # by default ξ is 1, and later this share of n, so that long runs take few stages


def kn_plus_plus(statistics: RunningStatistics, settings: Settings, room: Room) -> Stages[Outcome]:
    """``step`` is shared among the contenders: ξ is step / contenders, and at least ``xi``."""
    means, counts, delta = statistics.means, statistics.counts, settings.delta
    alive = np.ones(means.shape, bool)
    pairs = (
        PairedVariances(means.shape) if settings.crn and means.shape[-1] <= MOST_PAIRED else None
    )
    each = np.full(means.shape[:-1], settings.n0)
    while True:
        contenders = alive.sum(axis=-1)
        each = np.where(contenders > 1, np.minimum(each, room() // contenders), 0)
        if not each.any():
            return Outcome(leader(means, alive), contenders == 1)
        extra = alive * each[..., None]
        values = yield extra

        contending = np.where(alive, means, np.inf)
        n = np.where(contending < np.inf, counts, counts.max()).min(axis=-1, keepdims=True)
        reach = _h_squared(np.maximum(n, 2), means.shape[-1], settings) / (2 * delta * n.clip(1))
        if pairs is None and (paired := pairs_of(statistics)):
            # Fewer comparisons drop the best design no more often, so the guarantee stands.
            first = leader(means, alive)
            behind = paired.differences(first)
            beaten = behind.means >= np.maximum(reach * behind.cautious_variances - delta / 2, 0)
            beaten &= np.arange(means.shape[-1]) != first
        elif pairs is None:
            beaten = _beaten(contending, reach * statistics.cautious_variances, delta)
        else:
            margins = reach[..., None] * pairs.add(extra, values, statistics) - delta / 2
            beaten = np.zeros_like(alive)
            beaten[..., pairs.designs] = _beaten_in_pairs(contending[..., pairs.designs], margins)
        trusted = (n[..., 0] >= settings.n0) & (~statistics.silent | statistics.noise_free)
        alive &= ~(beaten & trusted[..., None])
        each = np.maximum((settings.step or 0) // alive.sum(axis=-1), settings.options.xi or 1)
        if not (settings.step or settings.options.xi):
            each = np.maximum(each, n[..., 0] // _GROWTH)


def _h_squared(n: Ints, k: int, settings: Settings) -> Floats:
    error = constants.error_of_each(settings.target.confidence, k - 1, settings.crn)
    return np.asarray(np.expm1(-2 / (n - 1) * np.log(2 * error)) * (n - 1))


def _beaten(means: Floats, allowances: Floats, delta: float) -> Bools:
    """Whether a better design leads by more than the two allowances less δ/2.

    The margin is a sum of one term for each design, so a running minimum replaces the k² pairs.
    """
    order = ranking(means)
    means, allowances = pick(means, order), pick(allowances, order)
    lead = np.minimum.accumulate(means + allowances, axis=-1)
    beaten = np.zeros(means.shape, bool)
    beaten[..., 1:] = (means - allowances)[..., 1:] + delta / 2 >= lead[..., :-1]
    return unsort(beaten, order)


def _beaten_in_pairs(means: Floats, margins: Floats) -> Bools:
    order = ranking(means)
    places = unsort(np.broadcast_to(np.arange(means.shape[-1]), means.shape), order)
    behind = places[..., :, None] > places[..., None, :]
    leads = means[..., :, None] >= means[..., None, :] + margins
    return np.asarray((behind & leads).any(axis=-1))
