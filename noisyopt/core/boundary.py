"""The designs in order of their means, seen from the boundary between the top m and the rest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from noisyopt.core.arrays import Floats, Ints, pick, ranking

CERTAIN = 1e12  # standard errors: where a gap with no noise at all is put


def standardise(gaps: Floats, stderrs: Floats) -> Floats:
    """Gaps in standard errors. With no noise even a tie is certain: either choice is right."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.fmin(gaps / stderrs, CERTAIN)


def distances_to_boundary(means: Floats, m: int) -> Floats:
    """|mean - c|, where c lies midway between the m-th smallest mean and the next."""
    ordered = np.partition(means, (m - 1, m), axis=-1)
    inner, outer = ordered[..., m - 1 : m], ordered[..., m : m + 1]
    with np.errstate(invalid="ignore"):
        distances = np.abs(means - inner - (outer - inner) / 2)
    return np.where(np.isnan(distances), np.inf, distances)  # infeasible designs are far away


@dataclass(frozen=True)
class Rivals:
    """Comparisons of a design inside the top m with one outside.

    ``inner`` and ``outer`` hold places in ``order``. The variances and counts are in that order.
    """

    order: Ints
    inner: Ints
    outer: Ints
    gaps: Floats
    variances: Floats
    counts: Ints

    @classmethod
    def across(cls, m: int, means: Floats, variances: Floats, counts: Ints) -> Rivals:
        """The k - 1 closest comparisons across the boundary.

        Each of the top m meets the best of the rest, and each of the rest meets the worst of the
        top m. For m = 1 that is the best against every other.
        """
        places = np.arange(means.shape[-1] - 1)
        inner, outer = np.minimum(places, m - 1), np.maximum(places + 1, m)
        return cls.between(ranking(means), inner, outer, means, variances, counts)

    @classmethod
    def between(
        cls, order: Ints, inner: Ints, outer: Ints, means: Floats, variances: Floats, counts: Ints
    ) -> Rivals:
        ordered = pick(means, order)
        with np.errstate(invalid="ignore"):
            gaps = ordered[..., outer] - ordered[..., inner]
        gaps[np.isnan(gaps)] = np.inf
        return cls(order, inner, outer, gaps, pick(variances, order), pick(counts, order))

    def uncertainty(
        self, inner_extra: Ints | int = 0, outer_extra: Ints | int = 0, prior_dof: int = 0
    ) -> tuple[Floats, Floats]:
        """Each gap's standard error and Welch's degrees of freedom, after extra replications."""
        inner_counts = np.maximum(self.counts[..., self.inner] + inner_extra, 1)
        outer_counts = np.maximum(self.counts[..., self.outer] + outer_extra, 1)
        inner = self.variances[..., self.inner] / inner_counts
        total = inner + self.variances[..., self.outer] / outer_counts
        share = inner / np.where(total > 0, total, 1.0)
        inner_dof = np.maximum(inner_counts - 1 + prior_dof, 1)
        outer_dof = np.maximum(outer_counts - 1 + prior_dof, 1)
        dof = 1 / (share**2 / inner_dof + (1 - share) ** 2 / outer_dof)
        return np.sqrt(total), np.maximum(dof, 1.0)
