"""The clean-up: choose among the finalists on fresh streams, then measure the choice on others.

Values that picked a winner flatter it, so none of them enters its estimate.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.interval import Estimate
from noisyopt.core.noise import count_unit, looks_binary, quiet_repeats
from noisyopt.report.words import BARRED
from noisyopt.sampling.batch import Algorithm, Batch, Budget
from noisyopt.sampling.feed import Call, Feed, batch_of, call_by_call, calls_of, wait_for
from noisyopt.selection.cleanup.baseline import NO_GAIN, Baseline, gain_over, with_gain
from noisyopt.selection.cleanup.goals import Best, Check, CleanupGoal, WholeFront
from noisyopt.selection.cleanup.measurement import Measurement
from noisyopt.selection.cleanup.plan import least_cleanup_budget
from noisyopt.selection.cleanup.report import Report, estimand_note, tail_warning
from noisyopt.selection.result import Conclusion, with_failure_rate
from noisyopt.selection.run import Designs
from noisyopt.selection.verdict import Verdict

_EARLY = 0.5  # of the measurement: more fills more idle time, and is lost if another finalist wins
_SECOND_TEST = 10  # times stricter than the winner's: less adds more to the risk of a false claim
_SINGLE = "There was a single finalist, and fresh calls measured it."
_NO_TIME = "No time was left to compare the finalists."
_NO_VALUES = "Every call that was to compare the finalists failed, so the first was kept."
_TAIL_UNSEEN = (
    " The calls that decide it were all alike, so its interval has no width, and does not allow "
    "for a rare outcome that they missed."
)
_OVERRULED = "Further calls overruled the first choice, so the baseline stays."


@dataclass(frozen=True)
class Earlier:
    """What was seen before the clean-up. ``noisy`` is None if that was not settled.

    ``values`` are some signed values of the objective, which show what kind of output it has.
    ``skew`` is the size of the noise's skewness, if that was evident. The objective ``varies`` if
    it has shown noise itself, whatever the constraints have. ``measuring`` has the calls with
    which an earlier run began to measure a choice that is settled.
    """

    noisy: bool | None = None
    failed: bool = False
    values: Floats = field(default_factory=lambda: np.empty(0))
    skew: float = 0.0
    varies: bool = False
    measuring: Batch | None = None


class Chosen(NamedTuple):
    """The calls from that ``stream`` on measure the choice, as do those on the ``early`` ones.

    The ``spare`` streams have high numbers too, but took the place of failures in the choice.
    """

    choice: Conclusion
    stream: int
    early: list[int]
    spare: list[int]
    check: Check | None


class Cleanup:
    """Spends what is left of the budget on these designs: the finalists, and any baseline.

    At the end, ``measured`` has each chosen finalist's fresh count, and its signed means and
    standard errors.
    """

    def __init__(
        self,
        designs: Designs,
        goal: CleanupGoal,
        budget: Budget,
        earlier: Earlier | None = None,
        baseline: Baseline | None = None,
    ) -> None:
        self._finalists = designs
        if baseline and baseline.objection:
            self._finalists = replace(designs, listed=designs.listed[:-1])
        self._goal, self._budget, self._baseline = goal, budget, baseline
        self._estimand = designs.estimand
        self._earlier, self._before = earlier or Earlier(), budget.spent
        self._choice = goal.selection_run(self._finalists, budget)
        self.so_far, self._failures = self._choice.so_far, self._choice.replicator.failures
        # Of the chosen, and of the baseline if that is not one of them.
        self._fresh = self._compared = self._measurement([])
        self._report = Report(self._finalists, goal)
        self.measured = self._report.measured
        self.chosen: Chosen | None = None
        self._calls: list[Call] = []  # of a feed's measurement

    def run(self, how_chosen: str | None = None) -> Algorithm[Conclusion]:
        """``how_chosen`` is the message, if there is no choice to make."""
        choice = yield from self._choose(how_chosen)
        yield from self._measure(choice)
        return self._conclude(choice)

    def feed(self, how_chosen: str | None = None) -> Feed[Conclusion]:
        """The same call by call. Workers that the choice leaves free start to measure its leader.

        The choice does not see those values, so they are as fresh as the rest if that leader wins.
        """
        early, budget, run = list[Call](), self._budget, self._choice
        least = least_cleanup_budget(1)
        # An early call would have no partner at the baseline, and would upset the instances' turns.
        is_barred = self._baseline or self._estimand.instances
        most = 0 if is_barred else min(_EARLY * run.kept, run.kept - least)

        def measure_leader() -> Call | None:
            due = len(early) < most and self._shows_noise() and budget.remaining > least
            if not due or (leader := self._goal.leader(run)) is None:
                return None
            early.extend(calls_of(self._fresh_batch(np.array([leader]), np.arange(1))))
            budget.kept = run.kept = run.kept - 1
            return early[-1]

        choice = yield from call_by_call(self._choose(how_chosen), budget, measure_leader)
        self._calls = [call for call in early if call.owner in choice.selection.selected]
        self._failures_of_choice = copy.deepcopy(self._failures)
        yield from call_by_call(self._measure(choice), budget, note=self._calls.append)
        yield from wait_for(self._calls)
        return self.conclusion()

    def conclusion(self) -> Conclusion:
        """Of a feed that has ended, by the values that its measuring calls have now."""
        assert self.chosen is not None
        self._failures, calls = copy.deepcopy(self._failures_of_choice), self._calls
        self._begin_measuring(self.chosen.choice.selection.selected)
        if calls:
            self._take_in(batch_of(calls, np.array([call.owner for call in calls])))
        return self._conclude(self.chosen.choice)

    def _choose(self, how_chosen: str | None) -> Algorithm[Conclusion]:
        k = len(self._finalists.listed)
        least = least_cleanup_budget(k, compared=True, estimand=self._estimand)
        too_few = self._baseline and self._budget.remaining < least
        if k > 1 and not (self._goal.settled or too_few):
            self._budget.kept = self._choice.kept
            choice = yield from self._goal.choose(self._choice)
            if choice.selection.selected or self._failures.out.all():
                return choice
            # Failures on the few streams that all shared may be the fault of those streams.
            how_chosen = _NO_VALUES if self._failures.any else _NO_TIME
        ending = Verdict.CHOSEN.ending(how=how_chosen or _SINGLE)
        first = int(self._failures.out.argmin())
        selection = self._choice.conclude(np.array([first]), ending).selection
        selection = replace(selection, selected=[first], best=self._finalists.listed[first])
        return Conclusion(replace(selection, feasibilities=None), ending)

    def _begin_measuring(self, chosen: list[int]) -> None:
        rivals = [self._baseline.index] if self._baseline and chosen else []
        self._fresh = self._measurement(chosen)
        self._compared = self._measurement([] if rivals == chosen else rivals)
        if self._earlier.measuring:
            self._take_in(self._earlier.measuring)

    def _measure(self, choice: Conclusion) -> Algorithm[None]:
        """The number of replications does not depend on their values, unless all are alike."""
        budget, chosen = self._budget, choice.selection.selected
        may_stop = isinstance(self._goal, Best) and len(chosen) == 1 and not self._estimand
        check = self._goal.checks.get(chosen[0]) if chosen else None
        early, spare = [call.stream for call in self._calls], self._choice.replicator.spare_streams
        self.chosen = Chosen(choice, budget.streams_used, early, spare, check)
        self._begin_measuring(chosen)
        budget.kept, sides = 0, 1 + len(self._compared.designs)
        if len(self._fresh.values) < least_cleanup_budget(1):
            budget.insist_on(least_cleanup_budget(1, compared=sides > 1), alone=False)
        last = budget.limit  # time that turns up later is for the search

        def room() -> int:
            return min(last, budget.limit) - budget.spent

        while may_stop and room() > 0 and not (self._shows_noise() or self._shows_failures()):
            if (lacking := self._lacking()) <= 0:
                return
            yield from self._replicate(min(sides * lacking, room()))
        if room() > 0 and not self._failures.out[chosen].all():
            yield from self._replicate(room())

    def _conclude(self, choice: Conclusion) -> Conclusion:
        if not choice.selection.selected:
            ending = choice.ending.overruled(Verdict.FAILED, where="every finalist")
            return Conclusion(choice.selection, ending)
        if self._is_overruled():
            self._fresh, self._compared = self._compared, self._measurement([])
            [index] = selected = self._fresh.designs.tolist()
            selection = replace(choice.selection, best=self._finalists.listed[index])
            ending = Verdict.CHOSEN.ending(how=_OVERRULED)
            choice = Conclusion(replace(selection, selected=selected), ending)
        (selection, ending), chosen = choice, self._fresh.designs
        conclusion = Conclusion(replace(selection, nfev=self._budget.spent - self._before), ending)
        if len(chosen) > 1 or isinstance(self._goal, WholeFront):
            conclusion = self._report.each(conclusion, self._fresh, self._failures.out[chosen])
        else:
            conclusion = self._with_outputs(self._with_baseline(self._report_winner(conclusion)))
        failures, calls = np.sum([self._failures.at(design) for design in chosen], axis=0).tolist()
        return with_failure_rate(conclusion, failures, calls, any_failed=self._shows_failures())

    def _is_overruled(self) -> bool:
        """Whether the baseline is feasible, and the winner surely no better or else no answer."""
        baseline, confidence = self._baseline, self._goal.plan.confidence
        if not baseline or baseline.objection or len(self._compared.values) < 2:
            return False
        if self._failures.out[baseline.index]:
            return False
        if self._p_feasible(self._compared) < 1 - (1 - confidence) / _SECOND_TEST:
            return False
        has_failed = self._failures.out[self._fresh.designs[0]] or not len(self._fresh.values)
        if has_failed or self._p_feasible(self._fresh) < confidence:
            return True
        return self._gain(noisy=self._shows_noise() and self._may_vary()).high <= 0

    def _p_feasible(self, measurement: Measurement) -> float:
        if self._goal.constraints is None:
            return 1.0
        return float(self._goal.p_feasible(measurement.designs, measurement.statistics)[0])

    def _gain(self, *, noisy: bool) -> Estimate:
        confidence = self._goal.plan.confidence
        return gain_over(self._compared, self._fresh, self._estimand, confidence, noisy=noisy)

    def _with_baseline(self, conclusion: Conclusion) -> Conclusion:
        if self._baseline is None:
            return conclusion
        compared, sign, plan = self._compared, self._finalists.sign, self._goal.plan
        if not len(compared.designs):
            return with_gain(conclusion, NO_GAIN, sign, plan, "The baseline is the answer.")
        objection, notes = self._baseline.objection, []
        if not objection and len(compared.values) and self._p_feasible(compared) < 0.5:
            objection = "seems to break a noisy constraint"
        if objection:
            notes.append(f"The baseline {objection}, {BARRED}.")
        if failures := compared.failures:
            notes.append(f"Of its {failures + len(compared.values):,} calls, {failures:,} failed.")
        gain = self._gain(noisy=self._may_vary())
        return with_gain(conclusion, gain, sign, plan, " ".join(notes))

    def _with_outputs(self, conclusion: Conclusion) -> Conclusion:
        (selection, ending), winner = conclusion, int(self._fresh.designs[0])
        confidence, noisy = self._goal.plan.confidence, self._shows_noise()
        outputs = self._fresh.outputs.report(winner, confidence, noisy=noisy)
        if self._baseline:
            side = self._compared if len(self._compared.designs) else self._fresh
            today = side.outputs.report(self._baseline.index, confidence, noisy=noisy)
            for name in outputs.keys() & today.keys():
                outputs[name]["baseline"] = today[name]
        ending = ending.noting(self._fresh.outputs.note_on_instances(winner))
        return Conclusion(replace(selection, outputs=outputs), ending)

    def _report_winner(self, conclusion: Conclusion) -> Conclusion:
        values, others = self._fresh.values, np.append(self._earlier.values, self._choice_means)
        unsettled = not self._shows_noise() and self._lacking() > 0
        estimand, sample = self._estimand, (self._fresh.rows, self._fresh.streams)
        confidence = self._goal.plan.confidence
        value = estimand.estimate(*sample, confidence, noisy=self._may_vary(), others=others)
        note = tail_warning(values, self._earlier.skew)
        if estimand.statistic or estimand.strata(self._fresh.streams).apply:
            note = estimand_note(estimand, len(values))
            note += _TAIL_UNSEEN * bool(value.low == value.high and self._may_vary())
        elif value.low == value.high or (value.stderr == 0 and not looks_binary(values)):
            note = "Every call at the answer gave the same value."
            note += " They were too few to rule out noise: raise budget." * unsettled
        is_out = bool(self._failures.out[self._fresh.designs[0]])
        return self._report.winner(conclusion, self._fresh, value, note, is_out=is_out)

    def _may_vary(self) -> bool:
        """Whether equal values of the objective may be so by chance, and not for lack of noise."""
        values = np.append(self._fresh.values, self._compared.values)
        if not self._shows_noise():
            return self._lacking() > 0 and bool(count_unit(values[np.isfinite(values)]))
        if self._goal.constraints is None or self._earlier.varies or looks_binary(values):
            return True
        # The noise may be in the constraints alone, as where the objective is a price.
        each = self._choice.statistics, self._fresh.statistics, self._compared.statistics
        return any(np.ravel(statistics.scatter[0])[0] for statistics in each)

    def _lacking(self) -> int:
        """The equal values that the measurement still needs, to rule out noise."""
        choice, values, needed = self._choice.statistics, self._fresh.values, 0
        if self._earlier.noisy is None:
            needed = (
                int(quiet_repeats(np.append(values[:1], self._choice_means))) - choice.scatter[1]
            )
        return max(needed, 1) + 1 - len(values)

    @property
    def _choice_means(self) -> Floats:
        statistics = self._choice.statistics
        return np.asarray(statistics.means.reshape(len(statistics.counts), -1)[:, 0])

    def _shows_noise(self) -> bool:
        each = self._choice.statistics, self._fresh.statistics, self._compared.statistics
        return bool(self._earlier.noisy or not all(statistics.silent for statistics in each))

    def _shows_failures(self) -> bool:
        return self._earlier.failed or self._failures.any

    def _measurement(self, designs: list[int]) -> Measurement:
        return Measurement(np.array(designs, np.int64), self._finalists)

    def _replicate(self, count: int) -> Algorithm[None]:
        """The baseline's calls stand beside the winner's, so that a cut batch still has pairs."""
        chosen, rivals = self._fresh.designs, self._compared.designs
        pairs = self._goal.baseline_calls(count) if len(rivals) else 0
        owners = chosen[np.sort(np.arange(count - pairs) % len(chosen))]
        owners = np.insert(owners, np.arange(1, pairs + 1), np.repeat(rivals, pairs))
        shares = np.isin(owners, rivals) & bool(self._baseline and self._baseline.paired)
        yield (batch := self._fresh_batch(owners, np.cumsum(~shares) - 1))
        self._take_in(batch)

    def _fresh_batch(self, owners: Ints, streams: Ints) -> Batch:
        """``streams`` count from the first that is unused."""
        streams = self._budget.reserve_streams(len(owners)) + streams
        return Batch(self._finalists.points(owners), streams, owners, self._finalists.width)

    def _take_in(self, batch: Batch) -> None:
        finalists = batch.owners < len(self._finalists.listed)
        places = np.cumsum(finalists) - 1
        retried = [int(places[place]) for place in batch.retried if finalists[place]]
        self._failures.add(batch.owners[finalists], batch.objective[finalists], retried)
        self._fresh.take_in(batch)
        self._compared.take_in(batch)
