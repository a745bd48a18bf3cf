"""KN++: sample all contenders alike, and drop each as soon as another is clearly better.

As Branke, Chick and Schmidt give it in their Section 2.2.
"""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Bools, Floats, Ints, pick, ranking, unsort
from noisyopt.core.statistics import RunningStatistics
from noisyopt.selection.stages import Outcome, Room, Settings, Stages

_GROWTH = 50  # by default ξ is 1, and later this share of n, so that long runs take few stages


def kn_plus_plus(statistics: RunningStatistics, settings: Settings, room: Room) -> Stages[Outcome]:
    """``step`` is shared among the contenders: ξ is step / contenders, and at least 1."""
    means, counts, delta = statistics.means, statistics.counts, settings.target.delta
    assert delta is not None
    alive = np.ones(means.shape, bool)
    pairs = _PairedVariances(means.shape) if settings.crn else None
    each = np.full(means.shape[:-1], settings.n0)
    while True:
        contenders = alive.sum(axis=-1)
        each = np.where(contenders > 1, np.minimum(each, room() // contenders), 0)
        if not each.any():
            return Outcome(ranking(np.where(alive, means, np.inf))[..., :1], contenders == 1)
        extra = alive * each[..., None]
        values = yield extra

        contending = np.where(alive, means, np.inf)
        n = np.where(contending < np.inf, counts, counts.max()).min(axis=-1, keepdims=True)
        reach = _h_squared(np.maximum(n, 2), means.shape[-1], settings) / (2 * delta * n.clip(1))
        if pairs is None:
            beaten = _beaten(contending, reach * statistics.cautious_variances, delta)
        else:
            margins = reach[..., None] * pairs.add(extra, values) - delta / 2
            beaten = _beaten_in_pairs(contending, margins)
        trusted = (n[..., 0] >= settings.n0) & (~statistics.silent | statistics.noise_free)
        alive &= ~(beaten & trusted[..., None])
        each = np.maximum(
            settings.step // alive.sum(axis=-1) if settings.step else n[..., 0] // _GROWTH, 1
        )


def _h_squared(n: Ints, k: int, settings: Settings) -> Floats:
    confidence = settings.target.confidence
    # Common random numbers make comparisons dependent, which leaves only Bonferroni's bound.
    error = (1 - confidence) / (k - 1) if settings.crn else 1 - confidence ** (1 / (k - 1))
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


class _PairedVariances:
    """The variance of the difference of each two contenders, over the streams that they share."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._origins: Floats | None = None
        self._n = np.zeros((*shape[:-1], 1, 1))
        self._sums = np.zeros((*shape, 1))
        self._products = np.zeros((*shape, shape[-1]))

    def add(self, extra: Ints, values: Floats) -> Floats:
        present = np.arange(extra.max()) < extra[..., None]
        table = np.zeros(present.shape)
        table[present] = values
        # A stream on which some contender gave no value pairs with nothing.
        present &= np.isfinite(table).all(axis=-2, keepdims=True)
        table[~present] = 0.0
        if self._origins is None:
            self._origins = table[..., :1].copy()
        table -= present * self._origins
        self._n += present.any(axis=-2, keepdims=True).sum(axis=-1, keepdims=True)
        self._sums += table.sum(axis=-1, keepdims=True)
        self._products += table @ table.swapaxes(-1, -2)

        scatter = self._products - self._sums * self._sums.swapaxes(-1, -2) / self._n.clip(1)
        own = np.diagonal(scatter, axis1=-2, axis2=-1)
        return np.asarray(
            (own[..., :, None] + own[..., None, :] - 2 * scatter) / (self._n - 1).clip(1)
        )
