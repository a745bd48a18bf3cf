"""Running means and variances of many designs at once."""

from __future__ import annotations

import copy

import numpy as np

from noisyopt.core.arrays import Bools, Floats, Ints
from noisyopt.core.noise import quiet_repeats

Arrays = tuple[Floats, Floats, Ints]  # the means, variances and counts that rules and bounds take

_MOST_WORTH = 1e6  # replications
PRIOR_DOF = 4  # the weight of the pooled variance in each design's own


class RunningStatistics:
    """The count, mean and sum of squared deviations of each design, in arrays of one shape.

    A design with no value yet has an infinite mean, so that it ranks last. So has, for good, one
    that was told ``inf``, which rules it out. NaN is a replication that gave no value.
    """

    def __init__(self, shape: int | tuple[int, ...]) -> None:
        self.counts: Ints = np.zeros(shape, np.int64)
        self.means: Floats = np.full(shape, np.inf)
        self.squares: Floats = np.zeros(shape)

    def add(self, owners: Ints, values: Floats) -> None:
        """Give each value to the design at that flat index."""
        counts, means, squares = self.counts.ravel(), self.means.ravel(), self.squares.ravel()
        missing = np.isnan(values)
        if missing.any():
            owners, values = owners[~missing], values[~missing]
        first = counts[owners] == 0
        means[owners[first]] = values[first]
        counts += np.bincount(owners, minlength=counts.size)

        # Deviations from a value near the mean lose nothing to a large offset, and are exactly
        # zero when there is no noise.
        with np.errstate(invalid="ignore"):
            deviations = values - means[owners]
        infeasible = ~np.isfinite(deviations)
        if infeasible.any():
            deviations[infeasible] = 0.0
            means[owners[infeasible]] = np.inf
        sums = np.bincount(owners, deviations, counts.size)
        shifts = sums / np.maximum(counts, 1)
        means += shifts
        squares += np.maximum(np.bincount(owners, deviations**2, counts.size) - sums * shifts, 0)

    def merge(self, owners: Ints, counts: Ints, means: Floats, squares: Floats) -> None:
        """Give a summary of finite values to each of these flat indices, which must differ."""
        before = self.counts.ravel()[owners]
        origins = np.where(before > 0, self.means.ravel()[owners], means)
        shifts = (means - origins) * counts / (before + counts)
        self.counts.ravel()[owners] += counts
        self.means.ravel()[owners] = origins + shifts
        self.squares.ravel()[owners] += squares + (means - origins) * shifts * before

    def clear(self) -> None:
        self.counts[:], self.means[:], self.squares[:] = 0, np.inf, 0.0

    def of(self, designs: Ints) -> RunningStatistics:
        """A copy for these designs of one experiment."""
        some = copy.copy(self)
        some.counts, some.means = self.counts[designs], self.means[designs]
        some.squares = self.squares[designs]
        return some

    @property
    def failed(self) -> Bools:
        return np.asarray((self.counts > 0) & (self.means == np.inf))

    @property
    def dof(self) -> Ints:
        """What each design tells about the noise, in degrees of freedom."""
        return np.where(self.means < np.inf, self.counts - 1, 0)

    @property
    def scatter(self) -> tuple[float, int]:
        """The squared deviations of all designs together, and their degrees of freedom."""
        dof = self.dof
        return float(self.squares[dof > 0].sum()), int(dof.sum())

    @property
    def variances(self) -> Floats:
        """Sample variances: NaN below two values."""
        return self.squares / np.where(self.counts > 1, self.counts - 1, np.nan)

    @property
    def stderrs(self) -> Floats:
        return np.sqrt(self.variances / self.counts)

    @property
    def cautious_variances(self) -> Floats:
        """Sample variances, but where a design has shown no noise yet it borrows the others'.

        With 0/1 output, a run of equal values would otherwise pass for certainty.
        """
        variances = self.variances
        silent = ~(variances > 0)
        if silent.any():
            return np.where(silent, shrink_variances(variances, self.dof), variances)
        return variances

    @property
    def arrays(self) -> Arrays:
        return self.means, self.cautious_variances, self.counts

    @property
    def silent(self) -> Bools:
        """Whether, in each experiment, no design has given two different values."""
        return np.asarray(~self.squares.any(axis=-1))

    @property
    def noise_free(self) -> Bools:
        """Whether each experiment has been silent for long enough to believe it."""
        silent = self.silent
        if not silent.any():
            return silent
        return np.asarray(silent & (self.dof.sum(axis=-1) >= quiet_repeats(self.means)))


class OutputStatistics:
    """The same where a replication gives several outputs: arrays are (..., k, outputs).

    ``counts`` and ``failed`` are (..., k). Each output has a noise of its own, and is one
    experiment of ``each``.
    """

    def __init__(
        self,
        shape: int | tuple[int, ...],
        outputs: int,
        kind: type[RunningStatistics] = RunningStatistics,
    ) -> None:
        *experiments, k = np.atleast_1d(shape)
        self.each = kind((outputs, *experiments, k))
        self.counts: Ints = self.each.counts[0]
        self.means: Floats = np.moveaxis(self.each.means, 0, -1)

    def add(self, owners: Ints, values: Floats) -> None:
        """Give each row of values to the design at that flat index."""
        offsets = np.arange(values.shape[-1]) * self.counts.size
        self.each.add((owners[:, None] + offsets).ravel(), values.ravel())

    def clear(self) -> None:
        self.each.clear()

    @property
    def failed(self) -> Bools:
        return np.asarray(self.each.failed[0])

    @property
    def scatter(self) -> tuple[Floats, int]:
        dof = self.each.dof[0]
        return self.each.squares[:, dof > 0].sum(axis=-1), int(dof.sum())

    @property
    def stderrs(self) -> Floats:
        return np.moveaxis(self.each.stderrs, 0, -1)

    @property
    def cautious_variances(self) -> Floats:
        return np.moveaxis(self.each.cautious_variances, 0, -1)

    @property
    def arrays(self) -> Arrays:
        return self.means, self.cautious_variances, self.counts

    @property
    def silent(self) -> Bools:
        return np.asarray(self.each.silent.all(axis=0))

    @property
    def noise_free(self) -> Bools:
        return np.asarray(self.each.noise_free.all(axis=0))


Statistics = RunningStatistics | OutputStatistics


def worth(variances: Floats, doubts: Floats) -> Ints:
    """The replications whose mean would have no more than the variance ``doubts``."""
    return (variances / np.maximum(doubts, variances / _MOST_WORTH + 1e-300)).astype(np.int64)


def with_prior(
    means: Floats, variances: Floats, counts: Ints, expected: Floats, errors: Floats
) -> Arrays:
    """Posterior means, where a model's expectation counts as the replications that it is worth.

    Only the model's differences are used, since streams may have shifted the level.
    """
    known = means < np.inf
    added = worth(variances, errors**2) * known
    expected = expected + np.average((means - expected)[known], weights=counts[known])
    totals = counts + added
    sums = counts * np.where(known, means, 0) + added * expected
    return np.where(known, sums / np.maximum(totals, 1), np.inf), variances, totals


def shrink_variances(variances: Floats, dof: Ints, pooled: float | None = None) -> Floats:
    """Pull each variance toward the pooled one, the harder the fewer values it rests on."""
    squares = np.where(dof > 0, variances, 0.0) * dof
    prior = (
        squares.sum(axis=-1, keepdims=True) / np.maximum(dof.sum(axis=-1, keepdims=True), 1)
        if pooled is None
        else pooled
    )
    return np.asarray((squares + PRIOR_DOF * prior) / (dof + PRIOR_DOF))
