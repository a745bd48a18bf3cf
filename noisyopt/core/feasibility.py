"""Limits on expected values: how surely each design keeps them, and where to sample.

Means and variances are (..., k, 1 + c): the objective, where smaller is better, and then c outputs
that have limits. ``limits`` is (c, 2), a low and a high for each, infinite on an open side. Counts
are (..., k). A design with an infinite mean has failed, and gets nothing. A stage costs O(k c).
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from noisyopt.core.arrays import Bools, Floats, Ints, pick
from noisyopt.core.claims import LIMIT, Claims, finite_part, shrink_each, signed_scores
from noisyopt.core.evidence import p_holds


def p_within(means: Floats, variances: Floats, counts: Ints, limits: Floats) -> Floats:
    """The posterior probability that each design keeps each limit, of shape (..., k, c)."""
    alive, means = finite_part(means)
    counts = np.maximum(counts, 1)
    stderrs = np.sqrt(with_rates(means, variances, counts, limits)[..., 1:] / counts[..., None])
    dof = np.maximum(counts - 1.0, 1.0)[..., None]
    above = p_holds(means[..., 1:] - limits[:, 0], stderrs, dof)
    below = p_holds(limits[:, 1] - means[..., 1:], stderrs, dof)
    return np.asarray(np.maximum(above + below - 1, 0.0) * alive[..., None])


def p_feasible(means: Floats, variances: Floats, counts: Ints, limits: Floats) -> Floats:
    """That it keeps them all, of shape (..., k). The outputs are taken as independent."""
    return np.asarray(p_within(means, variances, counts, limits).prod(axis=-1))


def choose(
    means: Floats, variances: Floats, counts: Ints, limits: Floats, confidence: float
) -> Ints:
    """The best design of those that are feasible at ``confidence``, of shape (..., 1).

    If there is none, it is the likeliest to be feasible, and on a tie the nearest to its limits.
    """
    return _choice(means, p_feasible(means, variances, counts, limits), limits, confidence)


def _choice(means: Floats, chances: Floats, limits: Floats, confidence: float) -> Ints:
    alive, finite = finite_part(means)
    shortfall = np.maximum(confidence - chances, 0.0)
    excess = np.maximum(-_slack(finite, limits), 0.0)
    largest = excess.max(axis=-2, keepdims=True)
    violation = (excess / np.where(largest > 0, largest, 1.0)).sum(axis=-1) * (shortfall > 0)
    return np.lexsort((means[..., 0], violation, shortfall, ~alive), axis=-1)[..., :1]


def feasible_ll(
    means: Floats,
    variances: Floats,
    counts: Ints,
    extra: Ints | int,
    limits: Floats,
    confidence: float,
    delta: float = 0.0,
) -> Ints:
    """OCBA-CO in expected-loss form: sample where the case for the present choice is weakest."""
    alive, chances = finite_part(means)[0], p_feasible(means, variances, counts, limits)
    chosen = _choice(means, chances, limits, confidence)
    confirmed = pick(chances, chosen) >= confidence
    # A worse objective excuses a design only if it is worse than one that can be returned.
    excused = confirmed & (means[..., 0] + delta >= pick(means[..., 0], chosen))
    variances = shrink_each(with_rates(means, variances, counts, limits), counts, alive)
    case = _claims(means, variances, counts, limits, chosen, delta, excused)
    return case.allocate(variances, counts, extra, alive)


def pcs(
    means: Floats,
    variances: Floats,
    counts: Ints,
    limits: Floats,
    confidence: float,
    delta: float = 0.0,
) -> Floats:
    """A lower bound on the chance that the choice is the best feasible design, up to ``delta``."""
    chosen = choose(means, variances, counts, limits, confidence)
    variances = with_rates(means, variances, counts, limits)
    return _claims(means, variances, counts, limits, chosen, delta).all_hold(variances, counts)


def with_rates(means: Floats, variances: Floats, counts: Ints, limits: Floats) -> Floats:
    """Give a 0/1 output at least the variance that it would have at its nearer limit.

    This is the score test. Otherwise ten runs without a fault would prove a rate below 1%. An
    output is 0/1 only if no design has given another value.
    """
    rates, n = np.clip(means[..., 1:], 0.0, 1.0), counts[..., None]
    own = variances[..., 1:]
    binary = (
        (rates == 0) | (rates == 1) | np.isclose(own * (n - 1), rates * (1 - rates) * n, atol=0)
    )
    binary = (binary & (rates == means[..., 1:])) | (means[..., 1:] == np.inf)
    binary = binary.all(axis=-2, keepdims=True)
    low, high = limits.T
    nearer = np.clip(np.where(rates - low < high - rates, low, high), 0.0, 1.0)
    floored = np.maximum(own, binary * nearer * (1 - nearer))
    return np.concatenate([variances[..., :1], floored], axis=-1)


def _slack(means: Floats, limits: Floats) -> Floats:
    """How far each mean lies inside its nearer limit; negative outside."""
    return np.minimum(means[..., 1:] - limits[:, 0], limits[:, 1] - means[..., 1:])


def _claims(
    means: Floats,
    variances: Floats,
    counts: Ints,
    limits: Floats,
    chosen: Ints,
    delta: float,
    excused: Bools | bool = True,
) -> Claims:
    """The choice keeps each limit, and each other design loses for its surest reason.

    That reason is a broken limit or, for those that are ``excused``, a worse objective.
    """
    k, c = means.shape[-2], len(limits)
    alive, means = finite_part(means)
    errors = variances / np.maximum(counts, 1)[..., None]
    own = np.take_along_axis(means, chosen[..., None], axis=-2)
    behind = means[..., 0] - own[..., 0] + delta
    reasons = np.concatenate([behind[..., None], -_slack(means, limits)], axis=-1)
    errors[..., 0] += pick(errors[..., 0], chosen)
    scores = signed_scores(reasons, np.sqrt(errors))
    scores[..., 1:][reasons[..., 1:] == 0] = 0.0  # on a limit is not beyond it, even with no noise
    scores[..., 0] = np.where(excused, scores[..., 0], -np.inf)
    surest = scores.argmax(axis=-1)
    others = alive & (np.arange(k) != chosen)
    gaps = np.where(others, pick(reasons, surest[..., None])[..., 0], np.inf)

    def joined(*parts: Ints | Floats | int) -> NDArray[Any]:
        shapes = gaps.shape, (*gaps.shape[:-1], c), (*gaps.shape[:-1], c)
        return np.concatenate(list(map(np.broadcast_to, parts, shapes)), axis=-1)

    limited = np.arange(1, c + 1)
    return Claims(
        joined(np.arange(k), chosen, chosen),
        joined(np.where(surest == 0, chosen, LIMIT), LIMIT, LIMIT),
        joined(surest, limited, limited),
        joined(gaps, own[..., 0, 1:] - limits[:, 0], limits[:, 1] - own[..., 0, 1:]),
    )
