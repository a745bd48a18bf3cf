"""The clean-up: choose among the finalists on fresh streams, then measure the choice on others.

Values that picked a winner flatter it, so none of them enters its estimate.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.claims import shrink_each
from noisyopt.core.interval import Estimate, estimate
from noisyopt.core.noise import looks_binary, quiet_repeats
from noisyopt.core.statistics import OutputStatistics
from noisyopt.sampling.batch import Algorithm, Batch, Budget
from noisyopt.sampling.feed import Call, Feed, batch_of, call_by_call, calls_of, wait_for
from noisyopt.selection import display
from noisyopt.selection.cleanup.goals import Best, BestFeasible, CleanupGoal, WholeFront
from noisyopt.selection.cleanup.plan import least_cleanup_budget
from noisyopt.selection.result import Conclusion, requiring_feasibility, with_failure_rate
from noisyopt.selection.run import Designs
from noisyopt.selection.verdict import Verdict

_EARLY = 0.5  # of the measurement: more fills more idle time, and is lost if another finalist wins


@dataclass(frozen=True)
class Earlier:
    """What was seen before the clean-up. ``noisy`` is None if that was not settled.

    ``values`` are some signed values of the objective, which show what kind of output it has.
    """

    noisy: bool | None = None
    failed: bool = False
    values: Floats = field(default_factory=lambda: np.empty(0))


class Cleanup:
    """Spends what is left of the budget on these finalists.

    At the end, ``measured`` has each chosen finalist's fresh count, and its signed means and
    standard errors.
    """

    def __init__(
        self, finalists: Designs, goal: CleanupGoal, budget: Budget, earlier: Earlier | None = None
    ) -> None:
        self._finalists, self._goal, self._budget = finalists, goal, budget
        self._earlier, self._before = earlier or Earlier(), budget.spent
        self._choice = goal.selection_run(finalists, budget)
        self.so_far, self._failures = self._choice.so_far, self._choice.replicator.failures
        self._values = np.empty(0)  # of the objective, where a measuring call succeeded
        self._fresh = OutputStatistics(0, finalists.outputs or 1)  # of the chosen
        self.measured: dict[int, tuple[int, Floats, Floats]] = {}

    def run(self, how_chosen: str | None = None) -> Algorithm[Conclusion]:
        """``how_chosen`` is the message, if there is a single finalist."""
        choice = yield from self._choose(how_chosen)
        yield from self._measure(chosen := np.array(choice.selection.selected, np.int64))
        return self._conclude(choice, chosen)

    def feed(self, how_chosen: str | None = None) -> Feed[Conclusion]:
        """The same call by call. Workers that the choice leaves free start to measure its leader.

        The choice does not see those values, so they are as fresh as the rest if that leader wins.
        """
        early, budget, run = list[Call](), self._budget, self._choice
        least = least_cleanup_budget(1)
        most = min(_EARLY * run.kept, run.kept - least)

        def measure_leader() -> Call | None:
            due = len(early) < most and self._shows_noise() and budget.remaining > least
            if not due or (leader := self._goal.leader(run)) is None:
                return None
            early.extend(calls_of(self._fresh_batch(np.array([leader]))))
            budget.kept = run.kept = run.kept - 1
            return early[-1]

        choice = yield from call_by_call(self._choose(how_chosen), budget, measure_leader)
        chosen = np.array(selected := choice.selection.selected, np.int64)
        yield from call_by_call(self._measure(chosen), budget)
        if useful := [call for call in early if call.owner in selected]:
            yield from wait_for(useful)
            places = np.array([selected.index(call.owner) for call in useful])
            self._take_in(batch_of(useful, chosen[places]), places)
        return self._conclude(choice, chosen)

    def _choose(self, how_chosen: str | None) -> Algorithm[Conclusion]:
        if len(self._finalists.listed) > 1:
            self._budget.kept = self._choice.kept
            choice = yield from self._goal.choose(self._choice)
            if self._failures.calls.any() or self._failures.any or choice.selection.selected:
                return choice
            how_chosen = "No time was left to compare the finalists."
        ending = Verdict.CHOSEN.ending(how=how_chosen or "There was a single finalist.")
        selection = self._choice.conclude(np.array([0]), ending).selection
        return Conclusion(replace(selection, feasibilities=None), ending)

    def _measure(self, chosen: Ints) -> Algorithm[None]:
        """The number of replications does not depend on their values, unless all are alike."""
        budget, may_stop = self._budget, isinstance(self._goal, Best) and len(chosen) == 1
        self._fresh = OutputStatistics(len(chosen), self._finalists.outputs or 1)
        budget.kept = 0
        budget.insist_on(least_cleanup_budget(1), alone=False)
        last = budget.limit  # time that turns up later is for the search

        def room() -> int:
            return min(last, budget.limit) - budget.spent

        while may_stop and room() > 0 and not (self._shows_noise() or self._shows_failures()):
            if (lacking := self._lacking()) <= 0:
                return
            yield from self._replicate(chosen, min(lacking, room()))
        if room() > 0 and not self._failures.out[chosen].all():
            yield from self._replicate(chosen, room())

    def _conclude(self, choice: Conclusion, chosen: Ints) -> Conclusion:
        selection, ending = choice
        if not len(chosen):
            return Conclusion(selection, ending.overruled(Verdict.FAILED, where="every finalist"))
        conclusion = Conclusion(replace(selection, nfev=self._budget.spent - self._before), ending)
        if len(chosen) > 1 or isinstance(self._goal, WholeFront):
            conclusion = self._report_each(conclusion, chosen)
        else:
            conclusion = self._report_winner(conclusion, chosen)
        failures, calls = np.sum([self._failures.at(design) for design in chosen], axis=0).tolist()
        return with_failure_rate(conclusion, failures, calls, any_failed=self._shows_failures())

    def _lacking(self) -> int:
        """The equal values that the measurement still needs, to rule out noise."""
        choice, needed = self._choice.statistics, 0
        if self._earlier.noisy is None:
            means = np.append(self._values[:1], self._choice_means)
            needed = int(quiet_repeats(means)) - choice.scatter[1]
        return max(needed, 1) + 1 - len(self._values)

    @property
    def _choice_means(self) -> Floats:
        statistics = self._choice.statistics
        return np.asarray(statistics.means.reshape(len(statistics.counts), -1)[:, 0])

    def _shows_noise(self) -> bool:
        return bool(
            self._earlier.noisy or not (self._choice.statistics.silent and self._fresh.silent)
        )

    def _shows_failures(self) -> bool:
        return self._earlier.failed or self._failures.any

    def _replicate(self, chosen: Ints, count: int) -> Algorithm[None]:
        places = np.sort(np.arange(count) % len(chosen))
        yield (batch := self._fresh_batch(chosen[places]))
        self._take_in(batch, places)

    def _fresh_batch(self, owners: Ints) -> Batch:
        streams = self._budget.reserve_streams(len(owners)) + np.arange(len(owners))
        return Batch(self._finalists.points(owners), streams, owners, self._finalists.outputs)

    def _take_in(self, batch: Batch, places: Ints) -> None:
        """``places`` are those of the batch's owners among the chosen."""
        self._failures.add(batch.owners, batch.objective, batch.retried)
        worked = batch.objective < np.inf
        self._values = np.append(self._values, batch.objective[worked])
        self._fresh.add(places[worked], batch.values.reshape(len(batch), -1)[worked])

    def _estimate(self) -> Estimate:
        values, others = self._values, np.append(self._earlier.values, self._choice_means)
        noisy = self._shows_noise() or (self._lacking() > 0 and bool(looks_binary(values)))
        return estimate(values, self._goal.plan.confidence, noisy=noisy, others=others)

    def _report_winner(self, conclusion: Conclusion, chosen: Ints) -> Conclusion:
        (selection, ending), goal = conclusion, self._goal
        value = self._estimate().times(self._finalists.sign)
        ci = value.low, value.high
        selection = replace(selection, fun=value.mean, stderr=value.stderr, ci=ci)
        if self._failures.out[chosen[0]] or not len(self._values):
            ending = ending.overruled(Verdict.FAILED, where="the best point found")
        elif not (np.isfinite(ci).all() and value.low <= value.mean <= value.high):
            ending = ending.overruled(
                Verdict.UNCONFIRMED, why="the winner's values give no interval"
            )
        else:
            means = np.append(self._finalists.sign * value.mean, self._fresh.means[0, 1:])
            self.measured[chosen[0]] = self._fresh.counts[0], means, self._fresh.stderrs[0]
        if value.low == value.high:
            ending = ending.noting("Every replication of the winner gave the same value.")
            if not self._shows_noise() and self._lacking() > 0:
                ending = ending.noting("They were too few to rule out noise: raise budget.")
        if goal.constraints is not None:
            chance = float(goal.p_feasible(chosen, self._fresh)[0])
            report = goal.constraints.report(self._fresh, 0)
            selection = replace(selection, constraints=report, p_feasible=chance)
            subject = goal.subject if isinstance(goal, BestFeasible) else BestFeasible.subject
            ending = requiring_feasibility(ending, chance, goal.plan.confidence, subject)
            if ending.success:
                ending = ending.noting(
                    "Fresh replications show that the winner meets noisy_constraints with "
                    f"probability {display.chance(chance)}."
                )
        return Conclusion(selection, ending)

    def _report_each(self, conclusion: Conclusion, chosen: Ints) -> Conclusion:
        """None is dropped for its fresh objective values, since that would flatter the rest."""
        (selection, ending), goal, fresh = conclusion, self._goal, self._fresh
        measured = (fresh.counts > 0) & ~self._failures.out[chosen]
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
        ending = ending.noting(f"The {len(kept)} selected were measured on fresh replications.")
        if dropped := len(chosen) - len(kept):
            ending = ending.noting(f"{dropped} more failed, or were not shown to be feasible.")
        confidence = goal.plan.confidence
        return Conclusion(selection, requiring_feasibility(ending, chances.max(), confidence))
