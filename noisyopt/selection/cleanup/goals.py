"""What a clean-up seeks. A goal says how to choose; all are measured and judged alike."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from noisyopt.core import rules
from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.noise import QUIET_DOF
from noisyopt.core.statistics import OutputStatistics
from noisyopt.core.stopping import Target
from noisyopt.report.words import CHECKED, COMPARED, UNBEATEN
from noisyopt.sampling.batch import Algorithm, Budget
from noisyopt.selection.cleanup.favourite import Favouring
from noisyopt.selection.cleanup.plan import CleanupPlan, SafetyMargins
from noisyopt.selection.constraints import NoisyConstraints
from noisyopt.selection.procedures.feasible import FeasibleBest
from noisyopt.selection.procedures.front import Front
from noisyopt.selection.procedures.ladder import Ladder
from noisyopt.selection.procedures.registry import BEST
from noisyopt.selection.procedures.stages import Settings
from noisyopt.selection.result import Conclusion
from noisyopt.selection.run import Designs, SelectionRun
from noisyopt.selection.verdict import Verdict

_SETTLED = 0.999  # the P(CS) from which the choice leaves the rest to the measurement
_STAGES = 8  # of the choice, roughly: more decide better, and fewer keep more workers busy
_CLEARING = 0.8  # how sure the choice must be of clearing what the check needs, and one error more
_LONGEST_FIRST_STAGE = 20
_FAR = 0.05  # of the first finalist's value, from which the message calls a worse answer a fallback
_EXACT_MEASURING = 3  # calls, for an objective that has shown no noise


class Check(NamedTuple):
    """What fresh calls showed of one finalist: a result's ``p_feasible`` and ``constraints``."""

    chance: float
    limits: list[dict[str, Any]]


@dataclass(frozen=True)
class CleanupGoal(ABC):
    """``extra`` calls go to the measurement, beyond its usual share of the others.

    The choice is ``settled`` if a model has made it for the first finalist. ``baseline`` is the
    number of the finalist that is in use today. Those with ``checks`` need no other.
    """

    plan: CleanupPlan
    constraints: NoisyConstraints | None
    extra: int = field(default=0, kw_only=True)
    settled: bool = field(default=False, kw_only=True)
    baseline: int | None = field(default=None, kw_only=True)
    checks: dict[int, Check] = field(default_factory=dict, kw_only=True)

    @abstractmethod
    def selection_run(self, finalists: Designs, budget: Budget) -> SelectionRun: ...

    @abstractmethod
    def choose(self, run: SelectionRun) -> Algorithm[Conclusion]:
        """Called if there are several finalists."""

    def baseline_calls(self, measuring: int) -> int:
        return measuring // 2

    def leader(self, run: SelectionRun) -> int | None:
        """The finalist that is likeliest to be chosen, if anything is known of that yet."""
        return int(run.leaders()[0]) if run.statistics.counts.all() else None

    def p_feasible(self, chosen: Ints, fresh: OutputStatistics) -> Floats:
        """From replications that had no part in the choice, which makes it a single test."""
        assert self.constraints is not None
        check = self.checks.get(int(chosen[0]))
        return np.array([check.chance]) if check else self.constraints.p_feasible(fresh)

    def report_limits(self, winner: int, fresh: OutputStatistics) -> list[dict[str, Any]]:
        """From the same replications."""
        assert self.constraints is not None
        check = self.checks.get(winner)
        return check.limits if check else self.constraints.report(fresh, 0)


@dataclass(frozen=True)
class Best(CleanupGoal):
    """The best ``m`` by the first output. Any constraints have shown no noise.

    With ``favourite``, there is earlier evidence for the first finalist, and under OCBA_LL another
    must be significantly better to unseat it.
    """

    constraints: NoisyConstraints | None = None
    m: int = 1
    favourite: bool = False

    def selection_run(self, finalists: Designs, budget: Budget) -> SelectionRun:
        plan, calls, k = self.plan, budget.remaining, len(finalists.listed)
        procedure, guaranteed = BEST[plan.procedure], plan.procedure == "kn++"
        usual = (calls - self.extra) // (5 if guaranteed else 2)
        least, first = finalists.estimand.measuring_calls, finalists.estimand.ranking_calls
        kept = min(max(usual + self.extra, least * self.m), calls - first * k)
        settled = Target("pcs" if plan.delta is None else "pgs", _SETTLED, plan.delta)
        n0 = min(max(procedure.n0, plan.step // k), max((calls - kept) // (2 * k), 2))
        settings = Settings(
            n0=max(n0, math.ceil(min(plan.wave, calls - kept) / k)),
            m=self.m,
            step=max(plan.step, plan.wave, 0 if guaranteed else (calls - kept) // _STAGES),
            target=plan.target if guaranteed else settled,
            crn=plan.crn,
            probe=not plan.wave,
        )
        if self._is_favouring:
            procedure = replace(procedure, stages=self._favouring(settings).run)
        return SelectionRun(finalists, procedure, settings, budget, kept=kept)

    def choose(self, run: SelectionRun) -> Algorithm[Conclusion]:
        (selection, ending), k = (yield from run.run()), len(run.designs.listed)
        if not selection.selected:
            return Conclusion(selection, ending)
        if self.plan.procedure == "kn++":
            scope = f"; it covers the {k} finalists, nothing else"
            ending = replace(ending, guarantee=ending.guarantee and ending.guarantee + scope)
            return Conclusion(selection, ending.noting(COMPARED.format(k)))
        how = COMPARED.format(k)
        if self.favourite and selection.selected != run.leaders().tolist():
            how = UNBEATEN.format(k)
        return run.conclude(np.array(selection.selected), Verdict.CHOSEN.ending(how=how))

    def leader(self, run: SelectionRun) -> int | None:
        if not self._is_favouring or run.statistics.failed[0]:
            return super().leader(run)
        return int(self._favouring(Settings(2)).leaders(run.statistics)[0])

    @property
    def _is_favouring(self) -> bool:
        return self.favourite and self.plan.procedure != "kn++"

    def _favouring(self, settings: Settings) -> Favouring:
        return Favouring(rules.ocba_ll, settings, self.baseline)


@dataclass(frozen=True)
class BestFeasible(CleanupGoal):
    """The best of those that lie so far inside the limits that the measurement can show it.

    ``variances`` are those of the outputs, as far as they are known beforehand.
    """

    constraints: NoisyConstraints
    margins: SafetyMargins
    variances: Floats
    subject: str = "design is"  # completes "No ... feasible"

    def selection_run(self, finalists: Designs, budget: Budget) -> SelectionRun:
        kept, k = self.margins.checks + self.extra, len(finalists.listed)
        settings = Settings(
            n0=max(min((budget.remaining - kept) // (3 * k), _LONGEST_FIRST_STAGE), 2),
            step=max(self.plan.step, self.plan.wave, (budget.remaining - kept) // _STAGES),
            target=Target("pcs", _CLEARING),
            crn=self.plan.crn,
        )
        return SelectionRun(finalists, self._clearing(self.variances), settings, budget, kept=kept)

    def choose(self, run: SelectionRun) -> Algorithm[Conclusion]:
        yield from run.run()
        statistics = run.statistics
        how = CHECKED.format(len(run.designs.listed))
        if self.plan.procedure == "kn++":
            how += " The guarantee of 'kn++' does not apply, since the constraints are noisy."
        squares, dof = statistics.scatter
        clearing = self._clearing(squares / max(dof, 1))
        # The run weighed the tightened limits, and the user asked about the real ones.
        chosen, chances = clearing.leaders(statistics), self.constraints.p_feasible(statistics)
        if chosen[0] == self.baseline and chances[self.baseline] < self.plan.confidence:
            chosen = clearing.leaders(statistics, barred=self.baseline)
        return self._conclusion(run, chosen, chances, how)

    def _conclusion(self, run: SelectionRun, chosen: Ints, chances: Floats, how: str) -> Conclusion:
        selection = run.conclude(chosen, ending := Verdict.CHOSEN.ending(how=how)).selection
        aim, value = selection.means[[0, chosen[0]]].tolist()
        loss, error = run.designs.sign * (value - aim), np.hypot(*selection.stderrs[[0, chosen[0]]])
        if loss > max(_FAR * abs(aim), 2 * error) and chances[chosen[0]] >= self.plan.confidence:
            ending = ending.noting(
                f"The answer is a safe fallback, far from where the search ended: its value is "
                f"{value:.4g}, against {aim:.4g} there. That point could not be shown to keep "
                "the limits, and a larger budget may find a better answer."
            )
        return Conclusion(replace(selection, feasibilities=chances, pcs=math.nan), ending)

    def baseline_calls(self, measuring: int) -> int:
        """The winner keeps those that its check was planned with."""
        return min(max(self.extra, 2), measuring // 2)

    def _clearing(self, variances: Floats) -> FeasibleBest:
        tighter = replace(self.constraints, limits=self.margins.tightened(variances, 1))
        return FeasibleBest(tighter, _CLEARING, enough=_SETTLED)


@dataclass(frozen=True)
class FirstFeasible(BestFeasible):
    """The best of a ladder that passes its check, which the measurement then does not repeat."""

    rungs: int = 1

    def selection_run(self, finalists: Designs, budget: Budget) -> SelectionRun:
        ladder = Ladder(self.constraints, self.plan.confidence, rungs=self.rungs)
        settings = Settings(n0=2, step=max(self.plan.step, self.plan.wave))
        kept = self.margins.measuring + self.extra
        return SelectionRun(finalists, ladder, settings, budget, kept=kept)

    def choose(self, run: SelectionRun) -> Algorithm[Conclusion]:
        yield from run.run()
        statistics, ladder, chosen = run.statistics, run.goal, run.leaders()
        assert isinstance(ladder, Ladder)
        chances, winner = ladder.chances(statistics), int(chosen[0])
        limits = self.constraints.report(statistics, winner)
        self.checks[winner] = Check(float(chances[winner]), limits)
        squares, dof = statistics.scatter
        if dof >= QUIET_DOF and not (squares[0] or self.extra) and ladder.shown:
            run.budget.lower_to(run.budget.spent + _EXACT_MEASURING)
        how = CHECKED.format(len(chances))
        return self._conclusion(run, chosen, chances, how)

    def leader(self, run: SelectionRun) -> int | None:
        return None

    def baseline_calls(self, measuring: int) -> int:
        return measuring // 2


@dataclass(frozen=True)
class WholeFront(CleanupGoal):
    """All the finalists, which the search found to be a front.

    A front is too large for fresh replications to choose it or to prove its limits. So ``chances``
    gives each finalist's probability of keeping them, by all its samples.
    """

    chances: Callable[[], Floats]

    def selection_run(self, finalists: Designs, budget: Budget) -> SelectionRun:
        return SelectionRun(finalists, Front(finalists.outputs or 1), Settings(2), budget)

    def choose(self, run: SelectionRun) -> Algorithm[Conclusion]:
        yield from ()
        return run.conclude(np.arange(len(run.designs.listed)), Verdict.CHOSEN.ending(how=""))

    def p_feasible(self, chosen: Ints, fresh: OutputStatistics) -> Floats:
        return self.chances()[chosen]
