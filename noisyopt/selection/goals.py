"""What the sequential loop seeks where a replication gives several outputs."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from noisyopt.core import feasibility, pareto
from noisyopt.core.apportion import toward_shares
from noisyopt.core.arrays import Bools, Floats, Ints
from noisyopt.core.claims import finite_part, shrink_each
from noisyopt.core.statistics import OutputStatistics, Statistics
from noisyopt.selection import display
from noisyopt.selection.constraints import NoisyConstraints
from noisyopt.selection.result import Selection


@dataclass(frozen=True, eq=False)
class Front:
    """The designs that no other beats in every objective. ``delta`` is one number, or one each."""

    outputs: int
    confidence: float = 0.95
    delta: Floats | float = 0.0
    rule: str = "ocba-ll"

    def is_moot(self, statistics: Statistics) -> Bools:
        return np.asarray(statistics.noise_free | self.has_no_choice(statistics))

    def has_no_choice(self, statistics: Statistics) -> Bools:
        return np.asarray((~statistics.failed).sum(axis=-1) <= 1)

    def is_met(self, means: Floats, variances: Floats, counts: Ints) -> Bools:
        return pareto.pcs(means, variances, counts, self.delta) >= self.confidence

    def allocate(self, means: Floats, variances: Floats, counts: Ints, extra: Ints) -> Ints:
        alive = finite_part(means)[0]
        if self.rule == "equal":
            return toward_shares(alive.astype(float), counts, extra)
        shrunk = shrink_each(variances, counts, alive)
        return pareto.pareto_ll(means, shrunk, counts, extra, self.delta)

    def promise(self) -> str:
        claim = "right up to delta" if np.any(self.delta) else "right"
        return f"heuristic: the front is {claim} with posterior probability {self.confidence:g}"

    def conclude(self, blank: Selection, statistics: OutputStatistics) -> Selection:
        """The front, in order of the first objective."""
        means = statistics.means
        order = np.lexsort(means.T[::-1])
        selected = order[pareto.non_dominated(means)[order]].tolist()
        pcs = pareto.pcs(means, statistics.cautious_variances, statistics.counts)
        return _choosing(blank, selected, float(pcs), statistics)


@dataclass(frozen=True)
class FeasibleBest:
    """The best of the designs that keep their limits with probability ``confidence``.

    ``enough`` is the P(CS) at which it may stop, if that is not ``confidence`` too.
    """

    constraints: NoisyConstraints
    confidence: float = 0.95
    delta: float = 0.0
    rule: str = "ocba-ll"
    enough: float | None = None

    @property
    def outputs(self) -> int:
        return self.constraints.outputs

    def is_moot(self, statistics: Statistics) -> Bools:
        """A rate of 0 may look free of noise long before it is known to be under its limit."""
        exact = statistics.noise_free
        if exact.any():
            arrays = statistics.means, statistics.cautious_variances, statistics.counts
            exact = exact & self.is_met(*arrays)
        return np.asarray(exact | self.has_no_choice(statistics))

    def has_no_choice(self, statistics: Statistics) -> Bools:
        """Even the last design must still be shown to be feasible."""
        return np.asarray(statistics.failed.all(axis=-1))

    def is_met(self, means: Floats, variances: Floats, counts: Ints) -> Bools:
        """The choice is sure, or it is as sure that no design is feasible."""
        arrays = means, variances, counts, self.constraints.limits
        right = feasibility.pcs(*arrays, self.confidence, self.delta)
        none = 1 - feasibility.p_feasible(*arrays).sum(axis=-1)
        return np.asarray(np.maximum(right, none) >= max(self.enough or 0, self.confidence))

    def allocate(self, means: Floats, variances: Floats, counts: Ints, extra: Ints) -> Ints:
        if self.rule == "equal":
            return toward_shares(finite_part(means)[0].astype(float), counts, extra)
        settings = self.constraints.limits, self.confidence, self.delta
        return feasibility.feasible_ll(means, variances, counts, extra, *settings)

    def promise(self) -> str:
        claim = f"within {self.delta:g} of the best" if self.delta else "the best"
        return (
            f"heuristic: the choice is feasible, and {claim} of the feasible designs, with "
            f"posterior probability {self.confidence:g}"
        )

    def conclude(self, blank: Selection, statistics: OutputStatistics) -> Selection:
        constraints, means = self.constraints, statistics.means
        arrays = means, statistics.cautious_variances, statistics.counts, constraints.limits
        chosen = int(feasibility.choose(*arrays, self.confidence)[0])
        selected = [chosen] if means[chosen, 0] < np.inf else []
        pcs = float(feasibility.pcs(*arrays, self.confidence))
        chances = constraints.p_feasible(statistics)
        selection = replace(
            _choosing(blank, selected, pcs, statistics),
            means=blank.means[:, 0],
            stderrs=blank.stderrs[:, 0],
            constraints=constraints.report(statistics, chosen),
            p_feasible=float(chances[chosen]),
            feasibilities=chances,
        )
        if not (selected and blank.success):
            return selection
        if chances[chosen] < self.confidence:
            message = f"{none_feasible(self.confidence, chances[chosen])} {blank.message}"
            return replace(selection, success=False, guarantee=None, message=message)
        return _with_runner_up(selection, means[:, 0] < means[chosen, 0], chances)


def none_feasible(confidence: float, chance: float) -> str:
    return (
        f"No design is feasible at confidence {confidence:g}. The one returned comes closest, and "
        f"is feasible with probability {display.chance(chance)}."
    )


def _with_runner_up(selection: Selection, better: Bools, chances: Floats) -> Selection:
    doubtful = int((better & (chances >= 0.5)).sum())
    if not doubtful:
        return selection
    note = (
        f"Of the designs that seem better, {doubtful} may well be feasible, but not surely enough."
    )
    return replace(selection, message=f"{selection.message} {note}")


def _choosing(
    blank: Selection, selected: list[int], pcs: float, statistics: OutputStatistics
) -> Selection:
    if not selected:
        return replace(blank, success=False, guarantee=None)
    known = statistics.counts.all() and (not statistics.silent or statistics.noise_free)
    return replace(
        blank, selected=selected, best=blank.designs[selected[0]], pcs=pcs if known else math.nan
    )
