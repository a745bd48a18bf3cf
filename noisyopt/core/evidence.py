"""How sure the data make us that the m smallest sample means are the m smallest true means.

Two sets of comparisons give bounds, and the tighter one counts. Those of Branke, Chick and Schmidt
compare each chosen design with each other one. APCSm of Chen, He and Fu compares each design with
the boundary, which takes only k comparisons for any m. Both use Student's t here, since the
variances are estimates.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from noisyopt.core.arrays import Floats, Ints, pick, ranking
from noisyopt.core.boundary import Rivals, distances_to_boundary, standardise
from noisyopt.core.statistics import shrink_variances
from noisyopt.core.tails import log_linear_loss, log_tail

LONG_LIST = 100  # designs

_FEW_VALUES, _POOLED_DOF = 6, 30  # of a design in a long list; and the weight of the others' noise
_LEAST_CHANCE = 1e-3  # a bound on P(CS) below it tells of the list's length, and not of the choice
_WIDEST_LOSS = 4.0  # deviations of one value, beyond the means' range: a larger bound says nothing
_FARTHEST = 8.0  # standard errors
_MOST_PAIRS = 2_500  # for m > 1: every m of 100 designs, and a stage stays cheap


def pcs(means: Floats, variances: Floats, counts: Ints, m: int = 1, delta: float = 0.0) -> Floats:
    """PCS_Slep (Equation 6) or APCSm (Equation 4), taking each gap to be at least ``delta``."""
    sets = _comparisons(means, variances, counts, m, ranking(means))
    widened = (replace(each, gaps=np.maximum(each.gaps, each.part * delta)) for each in sets)
    return np.asarray(np.max([each.all_hold() for each in widened], axis=0))


def pgs(means: Floats, variances: Floats, counts: Ints, m: int = 1, delta: float = 0.0) -> Floats:
    """PGS_Slep: a bound on the probability that no design left out is better by over ``delta``."""
    sets = _comparisons(means, variances, counts, m, ranking(means))
    widened = (replace(each, gaps=each.gaps + each.part * delta) for each in sets)
    return np.asarray(np.max([each.all_hold() for each in widened], axis=0))


def eoc(means: Floats, variances: Floats, counts: Ints, m: int = 1) -> Floats:
    """EOC_Bonf (Equation 8): a bound on the expected loss, summed over the selected designs."""
    sets = _comparisons(means, variances, counts, m, ranking(means))
    return np.asarray(np.min([each.loss() for each in sets], axis=0))


def of_choice(
    means: Floats, variances: Floats, counts: Ints, selected: Ints
) -> tuple[float, float]:
    """PCS and EOC of one experiment's choice, which need not be its smallest sample means.

    Each is NaN if its bound says nothing, as when many designs have very few values.
    """
    known, is_long = means < np.inf, len(means) >= LONG_LIST
    widest = np.ptp(means[known]) + _WIDEST_LOSS * np.sqrt(variances[known].max())
    if is_long and (few := known & (counts < _FEW_VALUES)).any():
        # Their own variances would leave tails so heavy that any of them might be the best.
        pooled = variances[few & (counts > 1)] if (counts[few] > 1).any() else variances[known]
        borrowed = np.maximum(shrink_variances(variances, counts - 1, pooled.mean()), pooled.mean())
        variances = np.where(few, _POOLED_DOF * borrowed, variances)
        counts = np.where(few, _POOLED_DOF * counts, counts)
    order = np.concatenate([selected, np.delete(np.arange(len(means)), selected)])
    sets = list(_comparisons(means, variances, counts, len(selected), order))
    chance = max(float(each.all_hold()) for each in sets)
    loss = min(float(each.loss()) for each in sets)
    if len(selected) == 1:
        loss = min(loss, sets[0].worst_loss())
    return (
        math.nan if is_long and chance < _LEAST_CHANCE else chance,
        loss if loss <= widest * len(selected) else math.nan,
    )


def p_holds(gaps: Floats, stderrs: Floats, dof: Floats) -> Floats:
    """The posterior probability that each true gap is not negative."""
    tails = np.exp(log_tail(standardise(np.abs(gaps), stderrs), dof))
    return np.where(gaps < 0, tails, 1 - tails)


@dataclass(frozen=True)
class _Comparisons:
    """The choice is right if all hold. A gap is negative where the data speak against that."""

    gaps: Floats
    stderrs: Floats
    dof: Floats
    part: float  # of the gap between two designs, that one comparison spans

    def all_hold(self) -> Floats:
        return np.asarray(p_holds(self.gaps, self.stderrs, self.dof).prod(axis=-1))

    def loss(self) -> Floats:
        losses = np.exp(log_linear_loss(standardise(np.abs(self.gaps), self.stderrs), self.dof))
        losses = self.stderrs * np.where((self.stderrs > 0) & (self.gaps < np.inf), losses, 0)
        return np.asarray((losses + np.maximum(-self.gaps, 0)).sum(axis=-1))

    def worst_loss(self) -> float:
        """A bound on the expected largest loss: any t, and the expected losses beyond t.

        It is least where one loss is expected to exceed t, and does not grow with idle rivals.
        """
        near = self.gaps < np.inf
        gaps, stderrs = self.gaps[near], self.stderrs[near]

        def surplus(t: float) -> float:  # with normal tails, since any t gives a bound
            return float(special.ndtr(-standardise(gaps + t, stderrs)).sum()) - 1

        if surplus(0.0) <= 0:
            return math.inf
        top = float((_FARTHEST * stderrs - gaps).max())
        t = optimize.brentq(surplus, 0, top, xtol=1e-3 * top) if surplus(top) < 0 else top
        return t + float(replace(self, gaps=self.gaps + t).loss())


def _comparisons(
    means: Floats, variances: Floats, counts: Ints, m: int, order: Ints
) -> Iterator[_Comparisons]:
    """The first m of ``order`` are the choice."""
    k = means.shape[-1]
    if m == 1 or m * (k - m) <= _MOST_PAIRS:
        inner, outer = np.arange(m).repeat(k - m), np.tile(np.arange(m, k), m)
        pairs = Rivals.between(order, inner, outer, means, variances, counts)
        yield _Comparisons(pairs.gaps, *pairs.uncertainty(), part=1.0)
    if m > 1:
        means, variances, counts = (pick(each, order) for each in (means, variances, counts))
        misplaced = (ranking(means).argsort(axis=-1) < m) != (np.arange(k) < m)
        gaps = np.where(misplaced, -1, 1) * distances_to_boundary(means, m)
        stderrs = np.sqrt(variances / np.maximum(counts, 1))
        yield _Comparisons(gaps, stderrs, np.maximum(counts - 1.0, 1.0), part=0.5)
