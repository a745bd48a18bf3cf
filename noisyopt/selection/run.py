"""One run of a procedure over given designs, from the first call to its verdict."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats, Ints, ranking
from noisyopt.core.estimand import MEAN, Estimand
from noisyopt.core.paired import PairedStatistics
from noisyopt.core.rules import equal
from noisyopt.core.statistics import OutputStatistics, RunningStatistics
from noisyopt.sampling.batch import Algorithm, Budget
from noisyopt.sampling.sampler import Sampler
from noisyopt.selection.procedures.feasible import FeasibleBest
from noisyopt.selection.procedures.front import Front
from noisyopt.selection.procedures.registry import STANDARD, Procedure
from noisyopt.selection.procedures.sequential import SequentialGoal, Top
from noisyopt.selection.procedures.stages import Outcome, Settings
from noisyopt.selection.replicator import Points, Replicator, run_stages
from noisyopt.selection.result import (
    Conclusion,
    Selection,
    summarise,
    tabulate,
    with_failure_rate,
    with_gaps_explained,
    with_setup,
)
from noisyopt.selection.verdict import Ending, Verdict

_DECISIVE = 0.99  # the paired P(CS) that overrules a two-stage procedure which ran to its end


@dataclass(frozen=True)
class Designs:
    """``signs`` made smaller better. ``outputs`` is None if a replication gives one number.

    Any after the first are the ``limited`` ones of noisy constraints, or else further objectives.
    """

    listed: Sequence[Any]
    points: Points
    signs: Floats | float
    outputs: int | None = None
    estimand: Estimand = MEAN
    limited: Sequence[str] = ()

    @property
    def width(self) -> int | None:
        """Of a call's values, which have the statistic's further inputs too."""
        return self.estimand.width(self.outputs)

    @property
    def sign(self) -> float:
        return float(np.ravel(self.signs)[0])

    @property
    def output_signs(self) -> Floats | float:
        return np.ravel(self.signs)[: self.outputs]


class SelectionRun:
    """Spends all but ``kept`` of what is left of the budget, on streams that nothing has used.

    A ``Procedure`` seeks the top m by the first output. A standard is the first design.
    """

    def __init__(
        self,
        designs: Designs,
        goal: Procedure | Front | FeasibleBest,
        settings: Settings,
        budget: Budget,
        *,
        kept: int = 0,
        batch_size: int = 1,
    ) -> None:
        if designs.estimand.has_tail:
            n0 = max(settings.n0, math.ceil(designs.estimand.ranking_calls / batch_size))
            settings = replace(settings, n0=n0, probe=False)
        self.designs, self.goal, self._settings = designs, goal, settings
        self.budget, self.kept, self._batch_size = budget, kept, batch_size
        self._spent_before, k = budget.spent, len(designs.listed)
        kind = PairedStatistics if settings.crn else RunningStatistics
        self.statistics: Any = (
            OutputStatistics(k, designs.outputs or 1, kind)
            if isinstance(goal, SequentialGoal)
            else kind(k)
        )
        self.replicator = Replicator(
            designs.points,
            self.statistics,
            lambda: max(budget.remaining - self.kept, 0),
            budget.reserve_streams(k * budget.remaining),
            crn=settings.crn,
            batch_size=batch_size,
            outputs=designs.outputs,
            estimand=designs.estimand,
            limited=designs.limited,
        )

    def run(self) -> Algorithm[Conclusion]:
        stages = self.goal.run(self.statistics, self._settings, self._room)
        outcome = yield from run_stages(stages, self.replicator.replicate)
        chosen = self._choice_of(outcome)
        # Retries may have taken the budget before a design had any value.
        valued = (self.statistics.counts > 0) | ~self._settings.simulated(len(self.designs.listed))
        return self.conclude(chosen[valued[chosen]], self._judge(outcome))

    def run_alone(self) -> Algorithm[Conclusion]:
        """Where no measurement follows."""
        conclusion, failures = (yield from self.run()), self.replicator.failures
        if isinstance(self.goal, Procedure):
            conclusion = with_gaps_explained(conclusion, self.statistics)
        if not (selected := conclusion.selection.selected):
            return conclusion
        if not isinstance(self.goal, Front):
            conclusion = self._with_outputs(conclusion, selected[0])
        return with_failure_rate(conclusion, *failures.at(selected[0]), any_failed=failures.any)

    def so_far(self) -> Conclusion:
        """The leaders of a run that was cut short."""
        why = "the run ended early, and these designs were leading"
        return self.conclude(self.leaders(), Verdict.UNCONFIRMED.ending(why=why))

    def conclude(self, selected: Ints, ending: Ending) -> Conclusion:
        """The evidence for this choice, less any design in it that is ruled out."""
        designs, statistics, goal = self.designs, self.statistics, self.goal
        failures, known = self.replicator.failures, self._settings.options.standard_mean
        selected = selected[~statistics.failed[selected]]
        if not len(selected):
            ending = ending.overruled(Verdict.FAILED, where="every design")
        elif lost := np.count_nonzero(statistics.failed & failures.worked):
            ending = ending.noting(f"Designs that had worked, but failed too often: {lost:,}.")
        if isinstance(goal, SequentialGoal):
            table = (
                designs.listed,
                statistics,
                goal.view(statistics),
                selected,
                designs.output_signs,
            )
            selection, ending = goal.conclude(Conclusion(tabulate(*table), ending), statistics)
        else:
            selection = summarise(designs.listed, statistics, selected, designs.sign, known)
        calls = failures.calls + self.replicator.repeated
        counts = np.where(statistics.failed, calls, selection.counts * self._batch_size)
        nfev = self.budget.spent - self._spent_before
        return Conclusion(replace(selection, counts=counts, nfev=nfev), ending)

    def leaders(self) -> Ints:
        statistics, settings = self.statistics, self._settings
        if isinstance(self.goal, SequentialGoal):
            return self.goal.leaders(statistics)
        if settings.options.standard_mean is None:
            return Top(equal, settings).leaders(statistics)
        return ranking(np.append(settings.options.standard_mean, statistics.means[1:]))[:1]

    def _with_outputs(self, conclusion: Conclusion, best: int) -> Conclusion:
        (selection, ending), log = conclusion, self.replicator.log
        noisy, confidence = not self.statistics.noise_free, self._settings.target.confidence
        if outputs := log.report(best, confidence, noisy=noisy):
            selection = replace(selection, outputs=outputs, confidence=confidence)
        if statistic := self.designs.estimand.words:
            ending = ending.noting(f"A design's value is {statistic}.")
        return Conclusion(selection, ending.noting(log.note_on_instances(best)))

    def _choice_of(self, outcome: Outcome) -> Ints:
        """A second stage compares means over unlike streams, so paired evidence may overrule it."""
        if outcome.needed is None or not self._settings.crn or self._is_against_standard:
            return outcome.selected
        leaders = self.leaders()
        pcs = summarise(self.designs.listed, self.statistics, leaders, 1.0).pcs
        return leaders if pcs >= _DECISIVE or not outcome.finished else outcome.selected

    @property
    def _is_against_standard(self) -> bool:
        return isinstance(self.goal, Procedure) and self.goal.name in STANDARD

    def _room(self) -> int:
        return max(self.budget.remaining - self.kept, 0) // self._batch_size

    def _judge(self, outcome: Outcome) -> Ending:
        """The one place that decides whether a procedure's promise holds."""
        statistics, settings, goal = self.statistics, self._settings, self.goal
        promise, k = goal.promise(settings), len(statistics.counts)
        if isinstance(goal, SequentialGoal):
            no_choice, lost = bool(goal.has_no_choice(statistics)), False
        else:
            out = (statistics.means == np.inf) & settings.simulated(k)
            no_choice = k - out.sum() <= settings.m
            late = self.replicator.asked > settings.n0 * self._batch_size
            lost = goal.rule is None and bool((out & late).any())
        if no_choice:
            return Verdict.NO_CHOICE.ending()
        if statistics.noise_free and outcome.finished and not lost:
            return Verdict.EXACT.ending(promise)
        if promise is None:
            return Verdict.SPENT.ending()
        if not outcome.finished:
            return Verdict.CAPPED.ending(cap=self.budget.limit).noting(self._advice(outcome))
        if lost:
            return Verdict.DESIGN_LOST.ending().noting("Run again without it.")
        return (Verdict.TOO_QUIET if statistics.silent else Verdict.ENOUGH).ending(promise)

    def _advice(self, outcome: Outcome) -> str:
        target = self._settings.target
        if outcome.needed is not None:
            calls = float(outcome.needed) * self._batch_size
            return f"The second stage needs {calls:,.0f} calls in all: raise budget or delta."
        if target.stop == "eoc":
            return "The leaders may be tied: raise budget or max_loss."
        if target.delta is None:
            return "The leaders may be tied: raise budget, or use stop='pgs' with a delta."
        return "The leaders may be tied: raise budget or delta."


def run_to_end(
    sampler: Sampler,
    algorithm: Algorithm[Conclusion],
    so_far: Callable[[], Conclusion],
    present: Callable[[Selection], Selection] = lambda selection: selection,
) -> Selection:
    """The algorithm's result with the failed calls added, as is ``so_far()`` in an exception."""

    def result(conclusion: Conclusion) -> Selection:
        (selection, ending), nfev, failures = conclusion, sampler.budget.spent, sampler.failures
        if failures:
            ending = ending.noting(f"Of {nfev:,} calls, {len(failures):,} failed.")
        selection = replace(selection, nfev=nfev, failures=list(failures), **ending.fields)
        return with_setup(present(selection), **sampler.setup)

    def finished() -> Algorithm[Selection]:
        return result((yield from algorithm))

    return sampler.run(finished(), lambda: result(so_far()))
