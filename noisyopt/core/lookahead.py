"""What more replications of one design would gain, if its mean and variance stayed as they are.

Section 2.4 of Branke, Chick and Schmidt. The risk of a wrong choice is a sum over the comparisons
across the boundary. All is kept in logs, since strong evidence would make every gain underflow.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from noisyopt.core.arrays import Floats, Ints, unsort
from noisyopt.core.boundary import Rivals, standardise
from noisyopt.core.tails import log_linear_loss, log_tail

# The log of each comparison's risk, from its gap, standard error and degrees of freedom.
LogRisk = Callable[[Floats, Floats, Floats | None], Floats]


def log_expected_loss(gaps: Floats, stderrs: Floats, dof: Floats | None) -> Floats:
    """A term of EEOCS, Equation (12). Below 2 degrees of freedom it would be all but infinite."""
    dof = None if dof is None else np.maximum(dof, 2.0)
    return np.log(stderrs) + log_linear_loss(standardise(gaps, stderrs), dof)


def log_doubt(gaps: Floats, stderrs: Floats, dof: Floats | None) -> Floats:
    """A term of -log EAPCS, Equation (10), which turns the product into a sum."""
    tail = log_tail(standardise(gaps, stderrs), dof)
    return np.where(tail < -40, tail, np.log(-np.log1p(-np.exp(tail))))


def log_gains(
    log_risk: LogRisk,
    rivals: Rivals,
    m: int,
    *,
    ahead: Ints | int = 1,
    gaussian: bool = False,
    prior_dof: int = 0,
) -> Floats:
    """The log of the fall in risk that ``ahead`` more replications of each design would bring."""
    inner, outer = log_falls(log_risk, rivals, ahead, gaussian, prior_dof)
    by_place = (
        inner[..., : m - 1],
        np.logaddexp.reduce(inner[..., m - 1 :], axis=-1, keepdims=True),
        np.logaddexp.reduce(outer[..., :m], axis=-1, keepdims=True),
        outer[..., m:],
    )
    return unsort(np.concatenate(by_place, axis=-1), rivals.order)


def log_falls(
    log_risk: LogRisk, rivals: Rivals, ahead: Ints | int, gaussian: bool, prior_dof: int
) -> Floats:
    """The same for each comparison: a row for more of its inner design, and one for its outer."""
    # Three cases at once: as things stand, more for the inner design, more for the outer.
    cases = np.arange(3).reshape(3, *[1] * rivals.gaps.ndim)
    stderrs, dof = rivals.uncertainty(ahead * (cases == 1), ahead * (cases == 2), prior_dof)
    with np.errstate(divide="ignore", invalid="ignore"):
        risks = log_risk(rivals.gaps, stderrs, None if gaussian else dof)
        gains = risks[0] + np.log(-np.expm1(np.minimum(risks[1:] - risks[0], 0.0)))
    settled = np.isnan(gains) | (rivals.gaps == np.inf) | (stderrs[0] == 0)
    return np.where(settled, -np.inf, gains)
