"""Comparisons between designs that have several outputs, and the expected-loss rule over them.

A Pareto front, or the best feasible design, is right if a list of claims holds: that one design
leads another in some output, or lies on one side of a limit. ``pareto`` and ``feasibility`` say
which claims matter, and this module weighs them. Means and variances are (..., k, outputs), and
counts are (..., k).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from noisyopt.core.apportion import toward_gains
from noisyopt.core.arrays import Bools, Floats, Ints, pick
from noisyopt.core.boundary import CERTAIN, Rivals, standardise
from noisyopt.core.evidence import p_holds
from noisyopt.core.lookahead import log_expected_loss, log_falls
from noisyopt.core.statistics import PRIOR_DOF, shrink_variances

LIMIT = -1  # in the place of a rival: a limit, which has no noise


@dataclass(frozen=True)
class Claims:
    """That each true gap, between a design and its rival in one output, is not negative.

    Arrays broadcast to (..., n). A claim whose gap is infinite is void.
    """

    designs: Ints
    rivals: Ints
    outputs: Ints
    gaps: Floats

    def all_hold(self, variances: Floats, counts: Ints, repeats: Ints | int = 1) -> Floats:
        """Bonferroni's bound, which holds however the outputs are correlated.

        A claim may stand for several, ``repeats`` in all, of which it is the weakest.
        """
        pairs = self._pairs(variances, counts)
        doubts = 1 - p_holds(self.gaps, *pairs.uncertainty())
        return np.asarray(np.maximum(1 - (repeats * doubts).sum(axis=-1), 0.0))

    def allocate(self, variances: Floats, counts: Ints, extra: Ints | int, alive: Bools) -> Ints:
        """OCBA_LL: sample where the expected loss, summed over the claims, would fall most.

        Each output's loss is measured in its own typical noise, so that its scale does not matter.
        """
        typical = (variances * alive[..., None]).sum(axis=-2, keepdims=True)
        units = np.sqrt(np.where(typical > 0, typical, 1.0))
        gaps = np.abs(self.gaps) / pick(units[..., 0, :], self._spread(self.outputs))
        pairs = Claims(self.designs, self.rivals, self.outputs, gaps)._pairs(
            variances / units**2, counts
        )
        falls = np.concatenate(log_falls(log_expected_loss, pairs, 1, False, PRIOR_DOF), axis=-1)
        largest = falls.max(axis=-1, keepdims=True)
        falls = np.exp(falls - np.where(largest > -np.inf, largest, 0.0))
        firsts = np.arange(0, counts.size, counts.shape[-1]).reshape(*counts.shape[:-1], 1)
        gains = np.bincount((firsts + pairs.order).ravel(), falls.ravel(), counts.size)
        gains = np.log(np.maximum(gains.reshape(counts.shape), np.finfo(float).tiny))
        return toward_gains(np.where(alive, gains, -np.inf), counts, extra)

    def _spread(self, indices: Ints) -> Ints:
        return np.broadcast_to(indices, self.gaps.shape)

    def _pairs(self, variances: Floats, counts: Ints) -> Rivals:
        """The first n places are the claims' designs, and the next n their rivals."""
        n = self.gaps.shape[-1]
        sides = np.concatenate([self._spread(self.designs), self._spread(self.rivals)], axis=-1)
        order = np.where(sides == LIMIT, 0, sides)
        cells = order * variances.shape[-1] + np.tile(self._spread(self.outputs), 2)
        noise = pick(variances.reshape(*counts.shape[:-1], -1), cells) * (sides != LIMIT)
        return Rivals(
            order, np.arange(n), np.arange(n, 2 * n), self.gaps, noise, pick(counts, order)
        )


def signed_scores(gaps: Floats, stderrs: Floats) -> Floats:
    """Gaps of either sign in standard errors. With no noise, a tie counts as a certain lead."""
    return np.maximum(standardise(gaps, stderrs), -CERTAIN)


def shrink_each(variances: Floats, counts: Ints, alive: Bools) -> Floats:
    """Pull each variance toward the pooled one of its output."""
    dof = np.where(alive, counts - 1, 0)[..., None, :]
    return shrink_variances(variances.swapaxes(-1, -2), dof).swapaxes(-1, -2)


def finite_part(means: Floats) -> tuple[Bools, Floats]:
    """Which designs have values and never failed, and the means with 0 for the others."""
    alive = np.asarray((means < np.inf).all(axis=-1))
    return alive, np.where(alive[..., None], means, 0.0)
