"""How sure the data make us that the m smallest sample means are the m smallest true means.

For m = 1 these are the bounds of Branke, Chick and Schmidt, over the best's comparison with each
other design. For larger m each design is compared with the boundary instead, as in APCSm of Chen,
He and Fu, but with Student's t, since the variances are estimates.
"""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats, Ints, ranking
from noisyopt.core.boundary import Rivals, distances_to_boundary, standardise
from noisyopt.core.tails import log_linear_loss, log_tail


def pcs(means: Floats, variances: Floats, counts: Ints, m: int = 1, delta: float = 0.0) -> Floats:
    """PCS_Slep (Equation 6) or APCSm (Equation 4), taking each gap to be at least ``delta``."""
    gaps, stderrs, dof = _comparisons(means, variances, counts, m)
    return _all_hold(np.maximum(gaps, _share_of(delta, m)), stderrs, dof)


def pgs(means: Floats, variances: Floats, counts: Ints, m: int = 1, delta: float = 0.0) -> Floats:
    """PGS_Slep: a bound on the probability that no design left out is better by over ``delta``."""
    gaps, stderrs, dof = _comparisons(means, variances, counts, m)
    return _all_hold(gaps + _share_of(delta, m), stderrs, dof)


def eoc(means: Floats, variances: Floats, counts: Ints, m: int = 1) -> Floats:
    """EOC_Bonf (Equation 8): a bound on the expected loss, summed over the selected designs."""
    return np.asarray(_losses(*_comparisons(means, variances, counts, m)).sum(axis=-1))


def of_choice(
    means: Floats, variances: Floats, counts: Ints, selected: Ints
) -> tuple[float, float]:
    """PCS and EOC of one experiment's choice, which need not be its smallest sample means."""
    m = len(selected)
    chosen = np.isin(np.arange(len(means)), selected)
    if m == 1:  # put the choice first, whatever its mean
        rivals = Rivals.across(1, np.where(chosen, -np.inf, means), variances, counts)
        gaps, (stderrs, dof) = means[rivals.order[1:]] - means[chosen], rivals.uncertainty()
    else:
        gaps, stderrs, dof = _comparisons(means, variances, counts, m)
        leading = np.isin(np.arange(len(means)), ranking(means)[:m])
        gaps = np.where(chosen == leading, gaps, -gaps)
    failures = np.exp(log_tail(standardise(np.abs(gaps), stderrs), dof))
    losses = _losses(np.abs(gaps), stderrs, dof) + np.maximum(-gaps, 0)
    return float(np.where(gaps < 0, failures, 1 - failures).prod()), float(losses.sum())


def _losses(gaps: Floats, stderrs: Floats, dof: Floats) -> Floats:
    losses = np.exp(log_linear_loss(standardise(gaps, stderrs), dof))
    return stderrs * np.where((stderrs > 0) & (gaps < np.inf), losses, 0)


def _comparisons(
    means: Floats, variances: Floats, counts: Ints, m: int
) -> tuple[Floats, Floats, Floats]:
    """The gap, standard error and degrees of freedom of each comparison that must hold."""
    if m == 1:
        rivals = Rivals.across(1, means, variances, counts)
        return rivals.gaps, *rivals.uncertainty()
    stderrs = np.sqrt(variances / np.maximum(counts, 1))
    return distances_to_boundary(means, m), stderrs, np.maximum(counts - 1.0, 1.0)


def _share_of(delta: float, m: int) -> float:
    """The boundary cuts a gap between two designs in half."""
    return delta if m == 1 else delta / 2


def _all_hold(gaps: Floats, stderrs: Floats, dof: Floats) -> Floats:
    failures = np.exp(log_tail(standardise(gaps, stderrs), dof))
    return np.asarray((1 - failures).prod(axis=-1))
