"""Allocation rules: pure functions from means, variances and counts to extra replications.

Arrays have the shape (..., k), and ``extra`` is a number or has the shape (...). The answer is
whole, never negative, and adds up to ``extra``. A stage costs O(k log k). A design whose mean is
infinite is infeasible, and gets nothing.

In the rules that look ahead, ``q`` divides the stage equally among the q designs that gain most,
and ``gaussian`` puts the normal distribution in the place of Student's t.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from noisyopt.core.apportion import among_largest, toward_gains, toward_shares
from noisyopt.core.arrays import Floats, Ints, ranking
from noisyopt.core.boundary import Rivals, distances_to_boundary, standardise
from noisyopt.core.lookahead import LogRisk, log_doubt, log_expected_loss, log_gains
from noisyopt.core.statistics import PRIOR_DOF, shrink_variances

Rule = Callable[[Floats, Floats, Ints, Ints | int, int], Ints]

_TIE = 1e-9  # standard deviations: a design on the boundary itself is put this far from it
_NO_GAIN = -1e300  # in logs; still more than an infeasible design has


def equal(means: Floats, variances: Floats, counts: Ints, extra: Ints | int, m: int) -> Ints:
    """Level the counts."""
    return toward_shares((means < np.inf).astype(float), counts, extra)


def ptv(means: Floats, variances: Floats, counts: Ints, extra: Ints | int, m: int) -> Ints:
    """Shares proportional to the variances."""
    return _among_feasible(variances, means, counts, extra)


def ocba(means: Floats, variances: Floats, counts: Ints, extra: Ints | int, m: int) -> Ints:
    """OCBA-1, for the best whatever m is: shares of (σ / gap)², and σ √Σ(N/σ)² for the best."""
    best = np.arange(means.shape[-1]) == means.argmin(axis=-1)[..., None]
    deviations = np.sqrt(variances)
    with np.errstate(invalid="ignore"):
        gaps = means - means.min(axis=-1, keepdims=True)
    gaps = np.maximum(gaps, _TIE * deviations.max(axis=-1, keepdims=True))
    shares = np.where(best, 0.0, standardise(gaps, deviations) ** -2.0)
    # A rival's (N/σ)² σ_best² is its share over its gap in the best's standard deviations, squared.
    leads = standardise(gaps, (best * deviations).sum(axis=-1, keepdims=True))
    own = np.sqrt((shares / leads**2).sum(axis=-1, keepdims=True))
    return _among_feasible(np.where(best, own, shares), means, counts, extra)


def ocba_m(means: Floats, variances: Floats, counts: Ints, extra: Ints | int, m: int) -> Ints:
    """Chen, He and Fu, Equation (12): shares of (σ / distance to the boundary)²."""
    distances = standardise(distances_to_boundary(means, m), np.sqrt(variances))
    return toward_shares((means < np.inf) / np.maximum(distances, _TIE) ** 2, counts, extra)


def ocba_m_early(means: Floats, variances: Floats, counts: Ints, extra: Ints | int, m: int) -> Ints:
    """Early OCBA-m, for means that rest on a value or two: Equation (3) of docs/ocba.md.

    The squared distance to the boundary is replaced by its posterior expectation, δ² + σ²/n.
    Otherwise whichever two candidates happen to lie beside the boundary take the whole stage.
    """
    distances = standardise(distances_to_boundary(means, m), np.sqrt(variances))
    shares = (means < np.inf) / (distances**2 + 1 / np.maximum(counts, 1))
    return toward_shares(shares, counts, extra)


def ocba_ll(
    means: Floats,
    variances: Floats,
    counts: Ints,
    extra: Ints | int,
    m: int,
    *,
    q: int | None = None,
    gaussian: bool = False,
) -> Ints:
    """Branke, Chick and Schmidt, Equation (12): sample where EOC_Bonf would fall most."""
    rivals = Rivals.across(m, means, variances, counts)
    return _greedily(log_expected_loss, rivals, means, counts, extra, m, q, gaussian)


def ocba_m_ll(means: Floats, variances: Floats, counts: Ints, extra: Ints | int, m: int) -> Ints:
    """OCBA_LL across the boundary of the top m, with variances shrunk toward the pooled one."""
    dof = np.where(means < np.inf, counts - 1, 0)
    # With one value each there is nothing to pool, and the variances given are all that is known.
    poolable = dof.any(axis=-1, keepdims=True)
    shrunk = np.where(poolable, shrink_variances(variances, dof), np.nan_to_num(variances))
    rivals = Rivals.across(m, means, shrunk, counts)
    return _greedily(log_expected_loss, rivals, means, counts, extra, m, prior_dof=PRIOR_DOF)


def ocba_pcs(
    means: Floats,
    variances: Floats,
    counts: Ints,
    extra: Ints | int,
    m: int,
    *,
    delta: float = 0.0,
    q: int | None = None,
    gaussian: bool = False,
) -> Ints:
    """Their OCBA: sample where PCS_Slep would rise most. With ``delta`` it is OCBA max δ*."""
    rivals = Rivals.across(m, means, variances, counts)
    rivals = replace(rivals, gaps=np.maximum(rivals.gaps, delta))
    return _greedily(log_doubt, rivals, means, counts, extra, m, q, gaussian)


def ocba_pgs(
    means: Floats,
    variances: Floats,
    counts: Ints,
    extra: Ints | int,
    m: int,
    *,
    delta: float,
    q: int | None = None,
    gaussian: bool = False,
) -> Ints:
    """Their OCBA δ*: sample where PGS_Slep would rise most."""
    rivals = Rivals.across(m, means, variances, counts)
    rivals = replace(rivals, gaps=rivals.gaps + delta)
    return _greedily(log_doubt, rivals, means, counts, extra, m, q, gaussian)


def extremes(values: Floats, extra: int) -> Ints:
    """Repeats that measure the noise: one each for the best and the worst, where luck shows most.

    It spends less than ``extra`` if that is odd, or if too few designs have a value.
    """
    order = ranking(values)[: np.count_nonzero(np.isfinite(values))]
    pairs = min(extra, len(order)) // 2
    return np.bincount(np.append(order[:pairs], order[::-1][:pairs]), minlength=len(values))


def in_pairs(extra: Ints, means: Floats) -> Ints:
    """A rule's stage, changed so that no design runs alone on a stream that was meant to be shared.

    Such a call would compare with nothing. The best other design keeps the busiest one company.
    """
    busiest, paired, order = extra.argmax(), extra.copy(), ranking(means)
    others = order[order != busiest]
    with_the_best = (extra[busiest] - extra[others[0]]) // 2
    moved = min(extra[busiest] - extra[others].max(), with_the_best)
    paired[[busiest, others[0]]] += [-moved, moved]
    return paired


def _among_feasible(shares: Floats, means: Floats, counts: Ints, extra: Ints | int) -> Ints:
    feasible = means < np.inf
    shares = np.where(feasible, shares, 0.0)
    shares = np.where(shares.any(axis=-1, keepdims=True), shares, feasible)
    return toward_shares(shares, counts, extra)


def _greedily(
    log_risk: LogRisk,
    rivals: Rivals,
    means: Floats,
    counts: Ints,
    extra: Ints | int,
    m: int,
    q: int | None = None,
    gaussian: bool = False,
    prior_dof: int = 0,
) -> Ints:
    ahead = 1 if q is None else np.asarray(extra)[..., None]  # τ of Equation (11)
    gains = log_gains(log_risk, rivals, m, ahead=ahead, gaussian=gaussian, prior_dof=prior_dof)
    gains = np.where(means < np.inf, np.maximum(gains, _NO_GAIN), -np.inf)
    if q is None:
        return toward_gains(gains, counts, extra)
    return among_largest(gains, counts, extra, q)
