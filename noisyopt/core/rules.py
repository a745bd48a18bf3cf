"""Allocation rules: pure functions from means, variances and counts to extra replications.

Arrays have the shape (..., k), and ``extra`` is a number or has the shape (...). The answer is
whole, never negative, and adds up to ``extra``. A stage costs O(k log k).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from noisyopt.core.apportion import toward_gains, toward_shares
from noisyopt.core.arrays import Floats, Ints, unsort
from noisyopt.core.boundary import Rivals, distances_to_boundary, standardise
from noisyopt.core.statistics import PRIOR_DOF, shrink_variances
from noisyopt.core.tails import log_linear_loss

Rule = Callable[[Floats, Floats, Ints, Ints | int, int], Ints]

_TIE = 1e-9  # standard deviations: a design on the boundary itself is put this far from it


def equal(means: Floats, variances: Floats, counts: Ints, extra: Ints | int, m: int) -> Ints:
    """Level the counts."""
    return toward_shares((means < np.inf).astype(float), counts, extra)


def ocba_m(means: Floats, variances: Floats, counts: Ints, extra: Ints | int, m: int) -> Ints:
    """Chen, He and Fu, Equation (12): shares of (σ / distance to the boundary)²."""
    distances = standardise(distances_to_boundary(means, m), np.sqrt(variances))
    return toward_shares(np.maximum(distances, _TIE) ** -2.0, counts, extra)


def ocba_m_early(means: Floats, variances: Floats, counts: Ints, extra: Ints | int, m: int) -> Ints:
    """OCBA-m for means that rest on a value or two.

    The squared distance to the boundary is replaced by its posterior expectation, δ² + σ²/n.
    Otherwise whichever two candidates happen to lie beside the boundary take the whole stage.
    """
    distances = standardise(distances_to_boundary(means, m), np.sqrt(variances))
    return toward_shares(1 / (distances**2 + 1 / np.maximum(counts, 1)), counts, extra)


def ocba_ll(means: Floats, variances: Floats, counts: Ints, extra: Ints | int, m: int) -> Ints:
    """Branke, Chick and Schmidt, Equation (12): sample where EOC_Bonf would fall most."""
    return toward_gains(_loss_gains(Rivals.across(m, means, variances, counts), m), counts, extra)


def ocba_m_ll(means: Floats, variances: Floats, counts: Ints, extra: Ints | int, m: int) -> Ints:
    """OCBA_LL across the boundary of the top m, with variances shrunk toward the pooled one."""
    shrunk = shrink_variances(variances, np.where(means < np.inf, counts - 1, 0))
    rivals = Rivals.across(m, means, shrunk, counts)
    return toward_gains(_loss_gains(rivals, m, PRIOR_DOF), counts, extra)


def _loss_gains(rivals: Rivals, m: int, prior_dof: int = 0) -> Floats:
    """The log of the fall in expected loss that each design's next replication would bring."""
    # Three cases at once: as things stand, one more for the inner design, one more for the outer.
    cases = np.arange(3).reshape(3, *[1] * rivals.gaps.ndim)
    stderrs, dof = rivals.uncertainty(1 * (cases == 1), 1 * (cases == 2), prior_dof)
    z = standardise(rivals.gaps, stderrs)
    with np.errstate(divide="ignore", invalid="ignore"):
        losses = np.log(stderrs) + log_linear_loss(z, np.maximum(dof, 2.0))
        gains = losses[0] + np.log(-np.expm1(np.minimum(losses[1:] - losses[0], 0.0)))
    inner, outer = np.where(np.isnan(gains) | (rivals.gaps == np.inf), -np.inf, gains)
    by_place = (
        inner[..., : m - 1],
        np.logaddexp.reduce(inner[..., m - 1 :], axis=-1, keepdims=True),
        np.logaddexp.reduce(outer[..., :m], axis=-1, keepdims=True),
        outer[..., m:],
    )
    return unsort(np.concatenate(by_place, axis=-1), rivals.order)
