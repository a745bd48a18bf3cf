"""The one search loop: propose, replicate, refine the elite, tell; and at the end, clean up."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any, TypeVar

from noisyopt.core.arrays import Floats
from noisyopt.sampling.batch import Algorithm, Budget, Recorded
from noisyopt.sampling.feed import Feed
from noisyopt.sampling.pace import TimedBudget
from noisyopt.search.asynchronous.loop import Asynchronous
from noisyopt.search.ending import cleanup_of
from noisyopt.search.planning import Planner
from noisyopt.search.recorded import result_from_journal, samples_of, unless_worse
from noisyopt.search.result import Result, finalists_of, make_result, result_of
from noisyopt.search.settings import SearchSettings
from noisyopt.search.stages import InStages
from noisyopt.search.state import SearchState
from noisyopt.search.strategies.base import Recommendation
from noisyopt.selection.cleanup.plan import CleanupPlan, least_cleanup_budget
from noisyopt.selection.cleanup.run import Cleanup
from noisyopt.selection.result import Conclusion
from noisyopt.selection.verdict import Verdict

Request = TypeVar("Request")  # a batch, or what a feed yields

_UNAWAITED = 0.1  # more leaves workers idle less, and chooses finalists on less knowledge
_PATIENCE = 100  # proposals in a row that have nothing new or feasible to simulate


class Search:
    def __init__(self, settings: SearchSettings, budget: Budget, key: int, sign: float) -> None:
        self._budget = budget
        self._planner = Planner(settings.keyed(key, sign), budget, key, sign)
        self._loop: InStages | Asynchronous | None = None
        self._cleanup: Cleanup | None = None
        self._stopped = False  # by the callback
        self._was_hurried = False  # whether it was lack of time that ended the search
        self._answer: Floats | None = None  # that another search chose
        self._finished: dict[str, Any] | None = None  # the result of a journal that was inherited

    @property
    def is_cleaning_up(self) -> bool:
        return self._cleanup is not None

    @property
    def is_measuring(self) -> bool:
        return self.is_cleaning_up and not self._budget.kept

    def calls_left(self) -> int:
        return self._state.calls_left()

    def note(self, recorded: Recorded) -> None:
        """Log replications that it did not ask for, and keep its course."""
        self._state.log.add(self._state.scored(samples_of(recorded, self._state.settings)))

    def inherit(self, recorded: Recorded) -> None:
        """Take over the replications of a search that went another way."""
        self._finished = recorded.result
        self._state.inherit(samples_of(recorded, self._state.settings))

    def settle_on(self, recorded: Recorded) -> None:
        """Take the first of these points for the answer, so that all that is left measures it."""
        self._answer = samples_of(recorded, self._state.settings).rows[:1]

    def run(self) -> Algorithm[Result]:
        while True:
            yield from self._search(InStages)
            result = yield from self._clean_up(Cleanup.run, self._state.settings.cleanup)
            if not self._ended_too_soon():
                return self._with_model(result)

    def feed(self, unawaited: float = _UNAWAITED) -> Feed[Result]:
        """The same call by call. The clean-up may begin with that share of the calls in flight."""
        while True:
            yield from self._search(Asynchronous)
            assert isinstance(self._loop, Asynchronous)
            plan = replace(self._state.settings.cleanup, workers=self._loop.workers)
            yield from self._loop.wind_up(unawaited)
            result = yield from self._clean_up(Cleanup.feed, plan)
            if not self._ended_too_soon():
                return self._with_model(result)

    def so_far(self, note: str = "") -> Result:
        """The best guess of a run that has not ended."""
        if isinstance(self._loop, InStages) and (running := self._loop.running):
            self._state.offer(running.rows, running.statistics)
        result = self._state.best_guess(note)
        if self._cleanup is not None:
            result.finalists = finalists_of(self._cleanup.so_far().selection)
        return result

    @property
    def _state(self) -> SearchState:
        return self._planner.state

    def _search(self, kind: type[InStages | Asynchronous]) -> Generator[Any, None, None]:
        budget, callback, idle = self._budget, self._state.settings.callback, 0
        self._loop, self._cleanup = kind(self._state), None
        while self._answer is None and not self._stopped and idle < _PATIENCE:
            if self._planner.plans_anew():
                self._loop = kind(self._state)
            if not self._state.may_go_on():
                break
            spent, told = budget.spent, self._state.history.generations
            yield from self._loop.advance()
            idle = idle + 1 if budget.spent == spent else 0
            if callback is not None and self._state.history.generations > told:
                self._stopped = callback(self.so_far(), budget.limit)
        out_of_calls = self._state.calls_left() < self._state.strategy.least_calls
        self._was_hurried = isinstance(budget, TimedBudget) and budget.ran_out and out_of_calls

    def _ended_too_soon(self) -> bool:
        """Calls may turn out far quicker than forecast, as when workers were slow to start."""
        budget, state = self._budget, self._state
        if not (self._was_hurried and isinstance(budget, TimedBudget) and budget.has_time_to_spare):
            return False
        return state.may_go_on() and state.calls_left() >= budget.kept

    def _clean_up(
        self,
        run: Callable[[Cleanup, str | None], Generator[Request, None, Conclusion]],
        plan: CleanupPlan,
    ) -> Generator[Request, None, Result]:
        state, budget = self._state, self._budget
        least = least_cleanup_budget(1, compared=bool(state.settings.baseline))
        if self._stopped or (state.noise.absent and not self._was_hurried):
            stopped_at = budget.spent if self._stopped else None
            budget.lower_to(budget.spent + state.reserve(stopped_at).calls)
        if budget.remaining < least:
            budget.insist_on(least)
        if budget.remaining < least and self._finished:
            return result_from_journal(self._finished, state.settings)
        if budget.remaining < least:
            return self.so_far("No calls were left for the clean-up: raise budget.")
        settled = self._answer is not None
        guess = state.strategy.recommend()
        guess = guess if self._answer is None else Recommendation(self._answer, final=True)
        self._cleanup = cleanup_of(state, guess, plan, settled=settled)
        if self._cleanup is None:
            conflict = state.settings.constraints.conflict
            ending = Verdict.NO_POINT.ending().noting(conflict and f"Indeed, {conflict}.")
            return make_result(ending, None, math.nan, budget.spent, state.history)
        selection, ending = yield from run(self._cleanup, guess.how_chosen)
        ending = ending.overruled(Verdict.STOPPED) if self._stopped else ending
        result = result_of(selection, ending.noting(guess.note), budget.spent, state.history)
        if self._finished and state.merit:
            return unless_worse(
                result, result_from_journal(self._finished, state.settings), state.sign
            )
        return result

    def _with_model(self, result: Result) -> Result:
        state = self._state
        result.method = result.method or state.method
        if result.x is not None:
            result.model = state.strategy.slices(state.space.rows_of([result.x])[0], state.sign)
        return result
