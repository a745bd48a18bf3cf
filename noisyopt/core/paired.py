"""Statistics of designs whose j-th replications share a stream.

Two such designs can be compared only on the streams that both have run. Means over different
streams differ by the luck of those streams, which may dwarf the designs' own differences.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from noisyopt.core.apportion import toward_shares
from noisyopt.core.arrays import Bools, Floats, Ints, owners_of, pick, ranking
from noisyopt.core.statistics import OutputStatistics, RunningStatistics, Statistics

# Of an equal share, that every design is given. More finds a design whose merit shows on rare
# streams alone, and leaves less for the close comparisons.
_LEAST_SHARE = 0.5
_APART = 2.5  # standard errors: more is surer not to lose to equal allocation, and gains less on it
_SURPRISE = 1e-3  # the level of the test for rare streams: more allocates equally more often
_LEAST_GAP = 0.75  # standard errors: less leaves near ties unsampled, more blurs which are closest
_MOST_AT_ONCE = 1_000_000  # differences, which bounds the memory that a long list takes

MOST_PAIRED = 2_500  # designs, where a variance is kept for every pair


class View(NamedTuple):
    """What rules and bounds are given. On shared streams, some designs are ``anchors``.

    They must run every stream that any other does. The means are then an anchor's plus each paired
    difference from it, and the variances are those of the differences.
    """

    means: Floats
    variances: Floats
    counts: Ints
    anchors: Bools | None = None


class PairedStatistics(RunningStatistics):
    """Also keeps each design's values, in the order of their streams."""

    def __init__(self, shape: int | tuple[int, ...]) -> None:
        super().__init__(shape)
        self._lengths, self._values = np.zeros(shape, np.int64), np.empty(0)

    def add(self, owners: Ints, values: Floats) -> None:
        super().add(owners, values)
        order = owners.argsort(kind="stable")
        owners, values = owners[order], values[order]
        # After a call that gave no value, the design's later ones would be out of step.
        missing = ~np.isfinite(values)
        gaps, firsts = missing.cumsum(), owners.searchsorted(owners)
        kept = gaps == (gaps - missing)[firsts]
        lengths = self._lengths.ravel()
        self._values = np.insert(self._values, lengths.cumsum()[owners[kept]], values[kept])
        lengths += np.bincount(owners[kept], minlength=lengths.size)

    def clear(self) -> None:
        super().clear()
        self._lengths, self._values = np.zeros_like(self._lengths), np.empty(0)

    def of(self, designs: Ints) -> PairedStatistics:
        some = super().of(designs)
        assert isinstance(some, PairedStatistics)
        some._lengths = self._lengths[designs]
        some._values = self._runs(self._starts()[designs], some._lengths)[1]
        return some

    @property
    def comparable(self) -> Bools:
        return self.means < np.inf

    @property
    def has_pairs(self) -> bool:
        """False if the budget ended before a failure on the very first stream was made up for."""
        return bool(self.comparable.any() and self._lengths[self.comparable].all())

    def differences(
        self, anchor: Ints, *, relative: bool = False, first: Ints | None = None
    ) -> RunningStatistics:
        """Of each other design less the anchor, which has the shape (..., 1).

        ``relative`` ones are shares of the two values' size, so that no large stream outweighs the
        others. With ``first``, only so many streams count.
        """
        others = self.comparable & (np.arange(self.means.shape[-1]) != anchor)
        shared = np.minimum(self._lengths, pick(self._lengths, anchor)) * others
        shared, starts = shared if first is None else np.minimum(shared, first), self._starts()
        anchors, differences = (
            np.broadcast_to(pick(starts, anchor), starts.shape),
            RunningStatistics(shared.shape),
        )
        parts = 1 + int(shared.sum()) // _MOST_AT_ONCE
        for part in range(parts):
            lengths = shared * (np.arange(shared.shape[-1]) % parts == part)
            (owners, own), (_, theirs) = self._runs(starts, lengths), self._runs(anchors, lengths)
            sizes = np.maximum(abs(own) + abs(theirs), np.finfo(float).tiny) if relative else 1.0
            differences.add(owners, (own - theirs) / sizes)
        return differences

    def top(self, m: int, among: Bools, sign: float = 1.0) -> Bools:
        """The best m. Each design is judged on its own streams, against those that ran them too.

        So a design that beats another on every stream is never ranked below it.
        """
        undecided, chosen = among & self.comparable, np.zeros(among.shape, bool)
        sums, starts, done = np.zeros(among.shape), self._starts(), np.zeros_like(self._lengths)
        while undecided.any():
            n = self._shortest(undecided)
            owners, values = self._runs(starts + done, (n - done) * undecided)
            sums += sign * np.bincount(owners, values, sums.size).reshape(sums.shape)
            places = ranking(ranking(np.where(undecided, sums, np.inf)).astype(float))
            due = undecided & (self._lengths == n)
            chosen |= due & (places < m - chosen.sum(axis=-1, keepdims=True))
            undecided, done = undecided & ~due, np.broadcast_to(n, done.shape)
        return chosen

    def anchored(self, chosen: Bools) -> View:
        """Seen from the worst of the chosen, which all close comparisons are with."""
        anchors = self.top(1, chosen, sign=-1.0)
        anchor, own = anchors.argmax(axis=-1)[..., None], self.cautious_variances
        paired = self.differences(anchor)
        # Differences that have not varied yet, as is common with 0/1 output, prove nothing.
        early = (paired.silent & ~paired.noise_free)[..., None]
        variances = np.where(early, own + pick(own, anchor), paired.cautious_variances)
        variances = variances * self.counts / np.maximum(paired.counts, 1)
        means = np.where(anchors, self.means, pick(self.means, anchor) + paired.means)
        in_step = anchors | (self.comparable & self._met_rare_streams(anchor, paired))
        return View(means, np.where(anchors, 0.0, variances), self.counts, in_step)

    def ranked(self, m: int, among: Bools) -> View:
        """Anchored on the m-th best. Those that were left out are kept behind all the chosen."""
        chosen = self.top(m, among)
        view = self.anchored(chosen)
        level = np.where(chosen, view.means, -np.inf).max(axis=-1, keepdims=True)
        behind = np.maximum(view.means, np.nextafter(level, np.inf))
        return view._replace(means=np.where(among & ~chosen, behind, view.means))

    def on_common_streams(self) -> View:
        """Every design on the streams that all have run, for comparisons between any two.

        Twice the variances about each stream's mean add up to a bound on that of a difference.
        """
        alive, n = self.comparable, self._shortest(self.comparable).min()
        owners, values = self._runs(self._starts(), n * alive)
        common, about = RunningStatistics(alive.shape), RunningStatistics(alive.shape)
        common.add(owners, values)
        table = values.reshape(*alive.shape[:-1], -1, n)
        about.add(owners, (table - table.mean(axis=-2, keepdims=True)).ravel())
        own, paired = common.cautious_variances, 2 * about.cautious_variances
        tighter = paired.sum(axis=-1) < own.sum(axis=-1)
        tighter &= ~about.silent | about.noise_free
        return View(common.means, np.where(tighter[..., None], paired, own), common.counts, alive)

    def _met_rare_streams(self, anchor: Ints, paired: RunningStatistics) -> Bools:
        """Whether some difference varies far more than it did on the streams that all have run.

        Those streams then said too little about the designs that have run no others.
        """
        common = self.differences(anchor, first=self._shortest(self.comparable))
        least = special.chdtri(np.maximum(common.dof, 1), 1 - _SURPRISE) * paired.variances
        return np.asarray(((common.dof > 0) & (common.squares < least)).any(axis=-1, keepdims=True))

    def _shortest(self, among: Bools) -> Ints:
        lengths = np.where(among, self._lengths, self._lengths.max())
        return np.asarray(lengths.min(axis=-1, keepdims=True))

    def _starts(self) -> Ints:
        return np.asarray(self._lengths.cumsum().reshape(self._lengths.shape) - self._lengths)

    def _runs(self, starts: Ints, lengths: Ints) -> tuple[Ints, Floats]:
        """So many of the kept values from each start, with the flat index of each one's run."""
        owners, offsets = owners_of(lengths), starts.ravel() + lengths.ravel() - lengths.cumsum()
        return owners, self._values[offsets[owners] + np.arange(len(owners))]


def pairs_of(statistics: Statistics) -> PairedStatistics | None:
    """These statistics, or those of each of their outputs, if they can be compared in pairs."""
    each = statistics.each if isinstance(statistics, OutputStatistics) else statistics
    return each if isinstance(each, PairedStatistics) and each.has_pairs else None


def without_ties(means: Floats, variances: Floats, counts: Ints) -> Floats:
    """Anchored means for a rule that seeks P(CS), with each at some distance from the best.

    Such a rule sees no gain in sampling a near tie. A paired gap moves only if its own design is
    sampled, so it would stay a tie for good.
    """
    gaps = _LEAST_GAP * np.sqrt(variances / np.maximum(counts, 1))
    return np.asarray(np.fmax(means, means.min(axis=-1, keepdims=True) + gaps))


def keeping_pace(extra: Ints, view: View, counts: Ints, alive: Bools) -> Ints:
    """The stage of a rule, changed so that the anchors run every stream that others do.

    So does each design that is not yet clearly apart from them. The errors of paired comparisons
    go together, and each design that is left behind on other streams is one more chance to err.
    """
    wanted, anchors = (counts + extra) * alive, view.anchors
    assert anchors is not None
    means, variances = (each.reshape(*counts.shape, -1)[..., 0] for each in view[:2])
    with np.errstate(invalid="ignore"):
        gaps = means - pick(means, anchors.argmax(axis=-1)[..., None])
    apart = gaps**2 * counts >= _APART**2 * variances
    equal = wanted.sum(axis=-1, keepdims=True) / np.maximum(alive.sum(axis=-1, keepdims=True), 1)
    most = wanted.max(axis=-1, keepdims=True)
    shares = np.where(apart & ~anchors, np.maximum(wanted, _LEAST_SHARE * equal), most)
    return toward_shares(shares * alive, counts, extra.sum(axis=-1))


class PairedVariances:
    """The variance of the difference of each two contenders, over the streams that they share."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.designs = np.arange(shape[-1])  # those that still contend in some experiment
        self._origins = np.zeros((*shape, 1))
        self._n = np.zeros((*shape[:-1], 1, 1))
        self._sums = np.zeros((*shape, 1))
        self._products = np.zeros((*shape, shape[-1]))

    def add(self, extra: Ints, values: Floats, statistics: RunningStatistics) -> Floats:
        self._keep(extra.reshape(-1, extra.shape[-1]).sum(axis=0)[self.designs] > 0)
        present = np.arange(extra.max()) < extra[..., self.designs, None]
        table = np.zeros(present.shape)
        table[present] = values
        # Infeasible designs are out. A stream on which another gave no value pairs with nothing.
        present &= statistics.means[..., self.designs, None] < np.inf
        present &= ~(present & np.isnan(table)).any(axis=-2, keepdims=True)
        table[~present] = 0.0
        if not self._n.any():
            self._origins = table[..., :1].copy()
        table -= present * self._origins
        self._n += present.any(axis=-2, keepdims=True).sum(axis=-1, keepdims=True)
        self._sums += table.sum(axis=-1, keepdims=True)
        self._products += table @ table.swapaxes(-1, -2)

        scatter = self._products - self._sums * self._sums.swapaxes(-1, -2) / self._n.clip(1)
        covariances = scatter / (self._n - 1).clip(1)
        own = np.diagonal(covariances, axis1=-2, axis2=-1)
        own = np.where(own > 0, own, statistics.cautious_variances[..., self.designs])
        return np.asarray(own[..., :, None] + own[..., None, :] - 2 * covariances)

    def _keep(self, kept: Bools) -> None:
        if not kept.all():
            self.designs = self.designs[kept]
            self._origins, self._sums = self._origins[..., kept, :], self._sums[..., kept, :]
            self._products = self._products[..., kept, :][..., kept]
