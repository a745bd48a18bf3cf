"""What a selection procedure returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from noisyopt.core import evidence
from noisyopt.core.arrays import Floats, Ints, ranking
from noisyopt.core.statistics import RunningStatistics


@dataclass(frozen=True, eq=False, kw_only=True)
class Selection:
    """The chosen designs, and the evidence for them. Values are in the objective's own sign.

    Attributes:
        selected: Indices into ``designs``, best first.
        best: The first selected design itself.
        designs: All the designs.
        means: Each design's sample mean. The winner's flatters it, since it was chosen for it.
        stderrs: The standard error of each mean.
        counts: The replications behind each mean.
        nfev: All calls of the objective.
        pcs: A lower bound on the posterior probability that the best sample means are the best.
        eoc: An upper bound on the posterior expected loss from choosing them.
        guarantee: What is promised, starting with "proven", "asymptotic" or "heuristic"; or None.
        message: Why the procedure stopped.
        fun: After a clean-up, the winner's value from replications that had no part in the choice.
        stderr: The standard error of ``fun``.
        ci: The confidence interval of ``fun``.
    """

    selected: list[int]
    best: Any
    designs: Sequence[Any] = field(repr=False)
    means: Floats
    stderrs: Floats
    counts: Ints
    nfev: int
    pcs: float
    eoc: float
    guarantee: str | None
    message: str
    fun: float | None = None
    stderr: float | None = None
    ci: tuple[float, float] | None = None


def summarise(
    designs: Sequence[Any],
    statistics: RunningStatistics,
    selected: Ints,
    *,
    sign: float,
    nfev: int,
    message: str,
    guarantee: str | None = None,
) -> Selection:
    means, counts, m = statistics.means, statistics.counts, len(selected)
    pcs = eoc = math.nan
    if m == len(designs):
        pcs, eoc = 1.0, 0.0
    elif counts.all() and (not statistics.silent or statistics.noise_free):
        variances = statistics.cautious_variances
        pcs = float(evidence.pcs(means, variances, counts, m))
        eoc = float(evidence.eoc(means, variances, counts, m))
    return Selection(
        selected=selected.tolist(),
        best=designs[selected[0]],
        designs=designs,
        means=sign * np.where(counts > 0, means, np.nan),
        stderrs=statistics.stderrs,
        counts=counts.copy(),
        nfev=nfev,
        pcs=pcs,
        eoc=eoc,
        guarantee=guarantee,
        message=message,
    )


def unconfirmed(
    designs: Sequence[Any], statistics: RunningStatistics, m: int, *, sign: float, nfev: int
) -> Selection:
    """The leaders of a run that was cut short."""
    leaders = ranking(statistics.means)[:m]
    message = "Unconfirmed: the run ended early, and these designs were leading."
    return summarise(designs, statistics, leaders, sign=sign, nfev=nfev, message=message)
