"""What a clean-up's measurement says of the designs that it chose."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from noisyopt.core.arrays import Bools, Floats
from noisyopt.core.claims import shrink_each
from noisyopt.core.estimand import Estimand
from noisyopt.core.interval import Estimate
from noisyopt.core.noise import looks_binary
from noisyopt.core.skew import calls_for_skew, evident_skew
from noisyopt.report import words
from noisyopt.selection.cleanup.goals import BestFeasible, CleanupGoal
from noisyopt.selection.cleanup.measurement import Measurement
from noisyopt.selection.result import Conclusion, requiring_feasibility
from noisyopt.selection.run import Designs
from noisyopt.selection.verdict import Verdict


class Report:
    """``measured`` gains each reported design's count, and its signed means and standard errors."""

    def __init__(self, finalists: Designs, goal: CleanupGoal) -> None:
        self._finalists, self._goal = finalists, goal
        self.measured: dict[int, tuple[int, Floats, Floats]] = {}

    def winner(
        self,
        conclusion: Conclusion,
        measurement: Measurement,
        signed: Estimate,
        note: str,
        *,
        is_out: bool,
    ) -> Conclusion:
        """It ``is_out`` if it has failed too often."""
        (selection, ending), goal = conclusion, self._goal
        chosen, fresh = measurement.designs, measurement.statistics
        value = signed.times(self._finalists.sign)
        ci, confidence = (value.low, value.high), goal.plan.confidence
        selection = replace(
            selection, fun=value.mean, stderr=value.stderr, ci=ci, confidence=confidence
        )
        if is_out or not len(measurement.values):
            ending = ending.overruled(Verdict.FAILED, where="the best point found")
        elif not (np.isfinite(ci).all() and value.low <= value.mean <= value.high):
            ending = ending.overruled(
                Verdict.UNCONFIRMED, why="the answer's values give no interval"
            )
        else:
            means = np.append(signed.mean, fresh.means[0, 1:])
            self.measured[chosen[0]] = fresh.counts[0], means, fresh.stderrs[0]
        ending = ending.noting(note)
        if goal.constraints is not None:
            chance = float(goal.p_feasible(chosen, fresh)[0])
            report = goal.report_limits(int(chosen[0]), fresh)
            selection = replace(selection, constraints=report, p_feasible=chance)
            subject = goal.subject if isinstance(goal, BestFeasible) else BestFeasible.subject
            ending = requiring_feasibility(ending, chance, confidence, subject)
            if ending.success:
                ending = ending.noting(
                    f"The answer's chance to keep the limits is {words.chance(chance)}."
                )
        return Conclusion(selection, ending)

    def each(self, conclusion: Conclusion, measurement: Measurement, out: Bools) -> Conclusion:
        """None is dropped for its fresh objective values, since that would flatter the rest."""
        (selection, ending), goal = conclusion, self._goal
        chosen, fresh = measurement.designs, measurement.statistics
        measured = (fresh.counts > 0) & ~out
        chances: Floats = goal.p_feasible(chosen, fresh) if goal.constraints else np.ones(1)
        chances = chances * measured
        kept = np.flatnonzero(chances >= min(goal.plan.confidence, chances.max()))
        kept = kept[measured[kept]][: None if chances.max() >= goal.plan.confidence else 1]
        kept = kept[np.lexsort(fresh.means[kept].T[::-1])]
        # Two or three values say little about a variance.
        variances = shrink_each(fresh.cautious_variances, fresh.counts, measured)
        stderrs = np.sqrt(variances / np.maximum(fresh.counts, 1)[:, None])
        for place in np.flatnonzero(measured):
            self.measured[chosen[place]] = fresh.counts[place], fresh.means[place], stderrs[place]
        objectives = fresh.means.shape[1] - len(goal.constraints.names if goal.constraints else ())
        columns = slice(objectives) if objectives > 1 else 0
        designs = [self._finalists.listed[index] for index in chosen[kept]]
        selection = replace(
            selection,
            selected=list(range(len(kept))),
            best=designs[0] if designs else None,
            designs=designs,
            means=(fresh.means * self._finalists.signs)[kept, columns],
            stderrs=stderrs[kept, columns],
            counts=fresh.counts[kept],
            pcs=math.nan,
            eoc=math.nan,
            feasibilities=chances[kept] if goal.constraints else None,
        )
        if not designs:
            return Conclusion(selection, ending.overruled(Verdict.FAILED, where="every finalist"))
        ending = ending.noting(f"The {len(kept)} selected were measured on fresh calls.")
        if dropped := len(chosen) - len(kept):
            ending = ending.noting(f"{dropped} more failed, or were not shown to be feasible.")
        confidence = goal.plan.confidence
        return Conclusion(selection, requiring_feasibility(ending, chances.max(), confidence))


def estimand_note(estimand: Estimand, calls: int) -> str:
    """What the value is of, if not of a plain mean, and whether so many calls could show it."""
    over = f", for the {estimand.instances:,} instances together" * bool(estimand.instances)
    note = f"The value is {estimand.words or 'the mean'}{over}."
    if calls < (needed := estimand.measuring_calls):
        note += f" Its interval needs {needed:,} calls, and had {calls:,}: allow more."
    return note


def tail_warning(values: Floats, earlier_skew: float) -> str:
    """Empty unless the values are too few for the skew that they or earlier ones have shown."""
    if len(values) < 2 or looks_binary(values):  # whose interval allows for its rare outcome
        return ""
    skew = max(earlier_skew, evident_skew(values))
    if len(values) >= (needed := calls_for_skew(skew)):
        return ""
    return (
        f"The noise is skewed, and {len(values):,} calls are too few for its tail, which "
        f"takes {needed:,} or more. The interval may be too narrow: raise budget."
    )
