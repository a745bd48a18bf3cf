"""The value-of-information rules 0-1 and LL, Section 2.3 of Branke, Chick and Schmidt.

They are allocation rules like those of ``rules``, for the best design only.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from noisyopt.core.apportion import toward_shares
from noisyopt.core.arrays import Floats, Ints, pick, unsort
from noisyopt.core.boundary import Rivals, standardise
from noisyopt.core.tails import log_density

# log γ, from a gap in standard errors, the standard error and the degrees of freedom.
_LogGamma = Callable[[Floats, Floats, Floats | None], Floats]


def vip_01(
    means: Floats,
    variances: Floats,
    counts: Ints,
    extra: Ints | int,
    m: int,
    *,
    gaussian: bool = False,
) -> Ints:
    """0-1: the most information about whether the choice is right."""
    return _allocate(_zero_one, means, variances, counts, extra, gaussian)


def vip_ll(
    means: Floats,
    variances: Floats,
    counts: Ints,
    extra: Ints | int,
    m: int,
    *,
    gaussian: bool = False,
) -> Ints:
    """LL: the most information about what the choice loses."""
    return _allocate(_linear_loss, means, variances, counts, extra, gaussian)


def _zero_one(z: Floats, stderrs: Floats, dof: Floats | None) -> Floats:
    return np.asarray(np.log(z) - 2 * np.log(stderrs) + log_density(z, dof))


def _linear_loss(z: Floats, stderrs: Floats, dof: Floats | None) -> Floats:
    """The paper prints λ (d*)², but d* is in standard errors already."""
    if dof is None:
        return log_density(z, None) - np.log(stderrs)
    dof = np.maximum(dof, 2.0)
    return np.asarray(np.log((dof + z**2) / (dof - 1) / stderrs) + log_density(z, dof))


def _allocate(
    log_gamma: _LogGamma,
    means: Floats,
    variances: Floats,
    counts: Ints,
    extra: Ints | int,
    gaussian: bool,
) -> Ints:
    """Step 4: drop the designs that have more than their share, until none has."""
    rivals = Rivals.across(1, means, variances, counts)
    counts, stage = rivals.counts, np.asarray(extra)[..., None]

    def log_gammas(stderrs: Floats, dof: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = log_gamma(standardise(rivals.gaps, stderrs), stderrs, None if gaussian else dof)
        return np.where(stderrs > 0, logs, -np.inf)

    with_best = log_gammas(*rivals.uncertainty())
    others = np.maximum(counts[..., 1:], 1)
    without_best = log_gammas(np.sqrt(rivals.variances[..., 1:] / others), (others - 1.0).clip(1))

    kept = pick(means, rivals.order) < np.inf
    while True:
        logs = np.where(kept[..., 1:], np.where(kept[..., :1], with_best, without_best), -np.inf)
        largest = logs.max(axis=-1, keepdims=True)
        gammas = np.exp(logs - np.where(largest > -np.inf, largest, 0.0))
        gammas = np.concatenate([gammas.sum(axis=-1, keepdims=True), gammas], axis=-1)
        shares = kept * np.sqrt(rivals.variances * gammas)
        shares = np.where(shares.any(axis=-1, keepdims=True), shares, kept)
        total = stage + (kept * counts).sum(axis=-1, keepdims=True)
        dropped = kept & (total * shares < counts * shares.sum(axis=-1, keepdims=True))
        if not dropped.any():
            return unsort(toward_shares(shares, counts, extra), rivals.order)
        kept &= ~dropped
