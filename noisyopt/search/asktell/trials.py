"""An asynchronous search whose calls the user makes, in any order and perhaps never."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.sampling.encoding import json_form
from noisyopt.sampling.failures import Named
from noisyopt.sampling.feed import Call
from noisyopt.search.asktell.searches import Searches, Told, recorded_of
from noisyopt.search.result import Result
from noisyopt.selection.cleanup.plan import least_cleanup_budget

_UNAWAITED = 0.4  # of the search's trials: less spends more stand-ins before the clean-up
_FOR_STAND_INS = 0.7  # of the measuring calls: less measures more, and overspends more often

# Pickles hold these: ("suggest", x, stream), ("observe", id, signed value) and ("restart",).
# The outputs of a trial that gave them by name follow its value.
Event = tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class Trial:
    """One replication to run: at ``x``, with random numbers from ``seed``, on any ``instance``."""

    id: int
    x: Any
    seed: int
    instance: Any = None


class Trials:
    """It inherits what was ``told`` in batches. With ``state``, it carries on from that.

    Where the search would wait for a trial, a stand-in is suggested: the same point on another
    stream. Its value holds the trial's place until the trial's own arrives.
    """

    _result: Result | None

    def __init__(
        self, searches: Searches, told: list[Told], state: dict[str, Any] | None = None
    ) -> None:
        self._searches, self._told = searches, told
        self._period = len(searches.settings.instances) or 1  # in streams, of the instances
        self._events: list[Event] = list(state["trials"]) if state else []
        self._finished = None
        if state and state["result"]:
            self._finished = Result({"outputs": {}} | state["result"])
        self._is_stale = True  # whether the events must be replayed

    @property
    def done(self) -> bool:
        self._catch_up()
        return self._result is not None

    @property
    def state(self) -> dict[str, Any]:
        """Its part of a pickle. The result is kept in case a later release takes another path."""
        result = dict(self.result()) if self.done else None
        return {"told": self._told, "trials": self._events, "result": result}

    def result(self) -> Result:
        self._catch_up()
        if self._result is None:
            return self._search.so_far()
        result = Result(self._result)
        if awaited := len(self._stood_in_for):
            result.message += (
                f" Stand-ins took the place of open measuring trials ({awaited}). If slow runs "
                "differ from quick ones, observe those too, and ask for the result again."
            )
        return result

    def suggest(self) -> Trial | None:
        """None if it is done."""
        self._catch_up()
        self._is_stale = True  # an error, such as a callback's, ends the search's generator
        if trial := self._suggest():
            self._events.append(("suggest", *self._suggested[trial.id]))
        self._is_stale = False
        return trial

    def open_trial(self, trial_id: Any) -> Trial:
        """With its point as plain data."""
        self._catch_up()
        whole = isinstance(trial_id, Integral) and not isinstance(trial_id, bool)
        if not (whole and 0 <= trial_id < len(self._suggested)):
            raise ValueError(f"no trial has the id {trial_id!r}: give the id of one from suggest()")
        if trial_id not in self._open:
            raise ValueError(f"trial {trial_id} has been observed already")
        x, stream = self._suggested[trial_id]
        return self._trial(int(trial_id), x, stream)

    def observe(self, trial: Trial, value: Floats, named: Named) -> None:
        self._events.append(("observe", trial.id, value, *[named] * bool(named)))
        self._is_stale = True
        self._is_stale = self._observe(len(self._events) - 1)

    def _catch_up(self) -> None:
        """A search that now takes another path starts anew from all the values."""
        while self._is_stale:
            with self._searches.replaying():
                if not self._replay():
                    self._events.append(("restart",))

    def _replay(self) -> bool:
        events, amended = self._events, False
        first = max((i + 1 for i, event in enumerate(events) if event[0] == "restart"), default=0)
        self._begin(events[:first])
        for index in range(first, len(events)):
            if events[index][0] == "observe":
                amended |= self._observe(index)
            elif self._suggest() is None or self._suggested[-1] != events[index][1:]:
                return False
        self._is_stale = amended
        return True

    def _begin(self, inherited: list[Event]) -> None:
        self._suggested = [event[1:] for event in inherited if event[0] == "suggest"]
        values = {event[1]: event[2] for event in inherited if event[0] == "observe"}
        observed = [self._as_told(*each) for each in sorted(values.items())]
        self._search, self._budget = search, budget = self._searches.begin(self._told + observed)
        # Each open trial's call, and whether it is the trial's own. An inherited trial has none.
        self._open: dict[int, tuple[Call | None, bool]] = {
            each: (None, False) for each in range(len(self._suggested)) if each not in values
        }
        budget.spent += min(len(self._open), max(search.calls_left(), 0))
        budget.streams_used = max(budget.streams_used, *(s + 1 for _, s in self._suggested), 0)
        self._feed, self._result = search.feed(_UNAWAITED), None
        if inherited:
            self._result = self._finished
        self._next: Call | None = None
        self._stood_in_for: dict[Call, int] = {}  # measuring calls, and whose event gave the value

    def _suggest(self) -> Trial | None:
        request, self._next, budget = self._next or self._take_turn(), None, self._budget
        if request is None:
            return None
        if isinstance(request, Call):
            call, stream = request, request.stream
        else:
            call = request[len(self._suggested) % len(request)]
            stream = budget.reserve_streams(self._period)
            stream += (call.stream - stream) % self._period  # on the same instance
            floor = max((1 - _FOR_STAND_INS) * budget.kept, least_cleanup_budget(1))
            budget.spent += budget.remaining > floor
        trial = self._trial(len(self._suggested), copy.copy(call.point), stream)
        self._suggested.append((json_form(call.point), stream))
        self._open[trial.id] = call, call is request
        return trial

    def _take_turn(self) -> Call | list[Call] | None:
        if self._result is not None:
            return None
        try:
            request = next(self._feed)
        except StopIteration as finished:
            self._result = finished.value
            return None
        self._budget.spent += isinstance(request, Call)
        return request

    def _observe(self, index: int) -> bool:
        """Returns whether an earlier event has been amended, which takes a replay."""
        _, trial_id, value, *_ = self._events[index]
        call, is_own = self._open.pop(trial_id)
        if call is None:
            self._search.note(recorded_of([self._as_told(trial_id, value)]))
        elif is_own and call.value is None:
            self._fill(call, index)
        elif is_own and call in self._stood_in_for:
            self._fill(call, index)
            displaced = self._stood_in_for.pop(call)
            if self._result is not None:
                return self._amend(displaced, index)
            self._stand_in(call, displaced)
        else:
            self._stand_in(call, index)
        # The last value must end the run, though nothing more is suggested.
        if self._search.is_cleaning_up and self._next is None:
            request = self._take_turn()
            self._next = request if isinstance(request, Call) else None
        return False

    def _stand_in(self, like: Call, index: int) -> None:
        """That event's value goes to any call at the same point and instance that lacks one."""
        x = json_form(like.point)
        for call, is_own in self._open.values():
            if not call or not is_own or (call.stream - like.stream) % self._period:
                continue
            if call.value is None and json_form(call.point) == x:
                self._fill(call, index)
                if self._search.is_measuring:
                    self._stood_in_for[call] = index
                return

    def _fill(self, call: Call, index: int) -> None:
        _, _, call.value, *named = self._events[index]
        call.named = next(iter(named), None)

    def _amend(self, index: int, later: int) -> bool:
        """One event takes the value of the other."""
        old, new = self._events[index], self._events[later]
        self._events[index] = *old[:2], *new[2:]
        return not np.array_equal(old[2], new[2])

    def _trial(self, trial_id: int, x: Any, stream: int) -> Trial:
        [seed] = self._searches.seeds([stream])
        return Trial(trial_id, x, seed, self._searches.instance(seed))

    def _as_told(self, trial_id: int, value: Floats) -> Told:
        x, stream = self._suggested[trial_id]
        return [x], np.array([stream]), np.array([value])
