"""The one search loop: propose, replicate, refine the elite, tell; and at the end, clean up."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from noisyopt.sampling.batch import Algorithm, Budget
from noisyopt.sampling.feed import Feed
from noisyopt.sampling.journal.problem import problem_form
from noisyopt.sampling.pace import TimedBudget
from noisyopt.sampling.replay import Recorded
from noisyopt.search.asynchronous.loop import Asynchronous
from noisyopt.search.ending import cleanup_of
from noisyopt.search.inheritance import Inheritance, Settled, no_wider, unless_worse
from noisyopt.search.labels import Labels
from noisyopt.search.planning import Planner
from noisyopt.search.recorded import choice_form
from noisyopt.search.reporting import Background, has_few_columns, sample_of
from noisyopt.search.result import Result, finalists_of, make_result, result_of, with_background
from noisyopt.search.settings import SearchSettings
from noisyopt.search.stages import InStages
from noisyopt.search.state import SearchState
from noisyopt.selection.cleanup.plan import CleanupPlan, least_cleanup_budget
from noisyopt.selection.cleanup.run import Cleanup
from noisyopt.selection.result import Conclusion
from noisyopt.selection.verdict import Verdict

Request = TypeVar("Request")  # a batch, or what a feed yields

_UNAWAITED = 0.1  # more leaves workers idle less, and chooses finalists on less knowledge
_LITTLE = 0.15  # of the budget: so few more calls would hardly better an answer
_PATIENCE = 100  # proposals in a row that have nothing new or feasible to simulate


class Search:
    def __init__(
        self, settings: SearchSettings, budget: Budget, key: int, sign: float, labels: Labels
    ) -> None:
        self._budget, self._labels = budget, labels
        self._planner = Planner(settings.keyed(key, sign), budget, key, sign)
        self._loop: InStages | Asynchronous | None = None
        self._cleanup: Cleanup | None = None
        self._stopped = False  # by the callback
        self._was_hurried = False  # whether it was lack of time that ended the search
        self._choice: dict[str, Any] | None = None
        self._settled: Settled | None = None  # the choice of a search that was inherited
        self._earlier: Result | None = None  # and its result
        self._adds_little = False  # whether the budget has hardly grown since that

    @property
    def is_cleaning_up(self) -> bool:
        return self._cleanup is not None

    @property
    def is_measuring(self) -> bool:
        return self.is_cleaning_up and not self._budget.kept

    @property
    def choice(self) -> dict[str, Any] | None:
        """Its own answer, as it is to be recorded, once it has begun to measure that."""
        chosen = self._cleanup.chosen if self._cleanup and not self._settled else None
        if chosen and chosen.choice.selection.selected:
            self._choice = self._choice or choice_form(chosen, self._state.method, self._labels)
        return self._choice

    def calls_left(self) -> int:
        return self._state.calls_left()

    def note(self, recorded: Recorded) -> None:
        """Log replications that it did not ask for, and keep its course."""
        samples = Inheritance(recorded, self._state.settings, self._labels).samples
        if len(samples.rows):
            self._state.log.add(self._state.scored(samples))

    def inherit(self, recorded: Recorded) -> None:
        """Take over from a search that went another way.

        If too few calls are left to better an answer that it chose, they go on measuring that.
        """
        state, budget = self._state, self._budget
        inheritance = Inheritance(recorded, state.settings, self._labels)
        inheritance.require_same_problem()
        if len(inheritance.samples.rows):
            state.inherit(inheritance.samples)
        few = budget.remaining - state.calls_left() + state.strategy.least_calls
        few = max(few, int(_LITTLE * budget.limit))
        self._settled = inheritance.settled() if budget.remaining < few else None
        self._earlier = earlier = inheritance.result
        self._adds_little = bool(earlier and budget.limit - earlier.nfev < few)

    def run(self) -> Algorithm[Result]:
        while True:
            yield from self._search(InStages)
            result = yield from self._clean_up(Cleanup.run, self._state.settings.cleanup)
            if not self._goes_on():
                return self._with_model(result)

    def feed(self, unawaited: float = _UNAWAITED) -> Feed[Result]:
        """The same call by call. The clean-up may begin with that share of the calls in flight."""
        while True:
            yield from self._search(Asynchronous)
            assert isinstance(self._loop, Asynchronous)
            plan = replace(self._state.settings.cleanup, workers=self._loop.workers)
            yield from self._loop.wind_up(unawaited)
            result = yield from self._clean_up(Cleanup.feed, plan)
            if not self._goes_on():
                return self._with_model(result)

    def revised(self, result: Result) -> Result:
        """A feed's result anew, after a call that measured it has been given another value."""
        assert self._cleanup is not None
        revised = self._result_of(self._cleanup.conclusion())
        if not self._agree(revised, result):
            return self._with_model(revised)
        return Result(revised, method=result.method, model=result.model)

    def so_far(self, note: str = "") -> Result:
        """The best guess of a run that has not ended."""
        if isinstance(self._loop, InStages) and (running := self._loop.running):
            self._state.offer(running.rows, running.statistics)
        result = self._state.best_guess(note)
        if self._cleanup is not None:
            result.finalists = finalists_of(self._cleanup.so_far().selection)
        return result

    def with_background(self, result: Result, **setup: Any) -> Result:
        """For its page. The ``setup`` adds what only the caller knows."""
        log, space, calls, answer = self._state.log, self._state.space, None, None
        is_measured = result.confidence and result.x is not None
        if log and is_measured and has_few_columns(self._setup):
            calls, [answer] = sample_of(log.samples), space.rows_of([result.x])
        return with_background(result, Background({**self._setup, **setup}, calls, answer))

    @cached_property
    def _setup(self) -> dict[str, Any]:
        settings = self._state.settings
        others = {"maximize": self._state.sign < 0, "instance_count": len(settings.instances)}
        problem = settings.description | settings.wanted.problem
        # A function's arguments may be any objects, which would take long to describe.
        problem["constraints"] = [
            [low, source if isinstance(source, np.ndarray) else None, high]
            for low, source, high in problem["constraints"]
        ]
        return problem_form(problem) | others

    @property
    def _state(self) -> SearchState:
        return self._planner.state

    def _search(self, kind: type[InStages | Asynchronous]) -> Generator[Any, None, None]:
        budget, callback, idle = self._budget, self._state.settings.callback, 0
        self._loop, self._cleanup = kind(self._state), None
        while not (self._settled or self._stopped) and idle < _PATIENCE:
            if self._planner.plans_anew():
                self._loop = kind(self._state)
            if not self._state.may_go_on():
                break
            spent, told = budget.spent, self._state.history.generations
            yield from self._loop.advance()
            idle = idle + 1 if budget.spent == spent else 0
            if callback is not None and self._state.history.generations > told:
                self._stopped = callback(self.with_background(self.so_far()), budget.limit)
        out_of_calls = self._state.calls_left() < self._state.strategy.least_calls
        self._was_hurried = isinstance(budget, TimedBudget) and budget.ran_out and out_of_calls

    def _goes_on(self) -> bool:
        """Calls may turn out far quicker than forecast, as when workers were slow to start."""
        budget, state = self._budget, self._state
        if not (self._was_hurried and isinstance(budget, TimedBudget) and budget.has_time_to_spare):
            return False
        if goes_on := state.may_go_on() and state.calls_left() >= budget.kept:
            self._settled, self._adds_little = None, False
        return goes_on

    def _clean_up(
        self,
        run: Callable[[Cleanup, str | None], Generator[Request, None, Conclusion]],
        plan: CleanupPlan,
    ) -> Generator[Request, None, Result]:
        state, budget, earlier, settled = self._state, self._budget, self._earlier, self._settled
        least = least_cleanup_budget(1, compared=bool(state.settings.baseline))
        if self._stopped or (state.noise.absent and not self._was_hurried):
            stopped_at = budget.spent if self._stopped else None
            budget.lower_to(budget.spent + state.reserve(stopped_at).calls)
        if budget.remaining < least and not settled:
            budget.insist_on(least)
        if settled and earlier and earlier.nfev == budget.spent >= budget.limit:
            return earlier
        if budget.remaining < least and not settled:
            return earlier or self.so_far("No calls were left for the clean-up: raise budget.")
        guess = settled or state.strategy.recommend()
        self._cleanup, self._choice = cleanup_of(state, guess, plan), None
        if self._cleanup is None:
            conflict = state.settings.constraints.conflict
            ending = Verdict.NO_POINT.ending().noting(conflict and f"Indeed, {conflict}.")
            return make_result(ending, None, math.nan, budget.spent, state.history)
        self._note = "" if isinstance(guess, Settled) else guess.note
        return self._result_of((yield from run(self._cleanup, guess.how_chosen)))

    def _result_of(self, conclusion: Conclusion) -> Result:
        (selection, ending), state, earlier = conclusion, self._state, self._earlier
        ending = ending.overruled(Verdict.STOPPED) if self._stopped else ending
        result = result_of(selection, ending.noting(self._note), self._budget.spent, state.history)
        if self._settled and selection.selected == [0]:  # and not overruled
            result.method = self._settled.method
            result.finalists = self._settled.finalists or result.finalists
            result.guarantee = self._settled.guarantee if result.success else None
        if not (earlier and earlier.success):
            return result
        is_pooled = bool(self._settled) and self._agree(result, earlier)
        if state.merit and not is_pooled:
            result = unless_worse(result, earlier, state.sign)
        return no_wider(result, earlier, is_pooled=is_pooled) if self._adds_little else result

    def _agree(self, first: Result, second: Result) -> bool:
        return bool(self._labels.recorded(first.x) == self._labels.recorded(second.x))

    def _with_model(self, result: Result) -> Result:
        state = self._state
        result.method = result.method or state.method
        if result.x is not None:
            result.model = state.strategy.slices(state.space.rows_of([result.x])[0], state.sign)
        return result
