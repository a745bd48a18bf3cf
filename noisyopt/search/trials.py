"""An asynchronous search whose calls the user makes, in any order and perhaps never."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.sampling.batch import Budget, Recorded
from noisyopt.sampling.encoding import json_form
from noisyopt.sampling.feed import Call
from noisyopt.sampling.streams import seeds_of
from noisyopt.search.driver import Search
from noisyopt.search.result import Result
from noisyopt.selection.cleanup.plan import least_cleanup_budget

_UNAWAITED = 0.4  # of the search's trials: less spends more stand-ins before the clean-up
_FOR_STAND_INS = 0.7  # of the measuring calls: less measures more, and overspends more often

# Pickles hold these: ("suggest", x, stream), ("observe", id, signed value) and ("restart",).
Event = tuple[Any, ...]
Begin = Callable[[Recorded], tuple[Search, Budget]]  # a search that has also inherited these


@dataclass(frozen=True, eq=False)
class Trial:
    """One replication to run: at ``x``, with random numbers from ``seed``."""

    id: int
    x: Any
    seed: int


class Trials:
    """``events`` say all that has happened, and everything else can be rebuilt from them.

    Where the search would wait for a trial, a *stand-in* is suggested: the same point on another
    stream. Its value holds the trial's place until the trial's own arrives.
    """

    _result: Result | None

    def __init__(
        self, begin: Begin, key: int, events: list[Event], finished: Result | None = None
    ) -> None:
        """``finished`` is the result of these events, in case they cannot be replayed."""
        self._begin, self._key, self.events, self._finished = begin, key, events, finished
        self._is_stale, self.is_replaying = True, False

    @property
    def done(self) -> bool:
        self.catch_up()
        return self._result is not None

    def result(self) -> Result:
        self.catch_up()
        if self._result is None:
            return self._search.so_far()
        result = Result(self._result)
        if awaited := len(self._measured_by_others):
            result.message += (
                f" Stand-ins took the place of {awaited} measuring trials that are still open. If "
                "slow runs differ from quick ones, observe those too, and ask for the result again."
            )
        return result

    def suggest(self) -> Trial:
        self.catch_up()
        self._is_stale = True  # an error, such as a callback's, ends the search's generator
        trial = self._suggest()
        self._is_stale = False
        if trial is None:
            raise RuntimeError("the optimizer is done: call result()")
        self.events.append(("suggest", *self._suggested[trial.id]))
        return trial

    def open_trial(self, trial_id: Any) -> tuple[Any, int]:
        """Its point as plain data, and its seed."""
        self.catch_up()
        whole = isinstance(trial_id, Integral) and not isinstance(trial_id, bool)
        if not (whole and 0 <= trial_id < len(self._suggested)):
            raise ValueError(f"no trial has the id {trial_id!r}: give the id of one from suggest()")
        if trial_id not in self._open:
            raise ValueError(f"trial {trial_id} has been observed already")
        x, stream = self._suggested[trial_id]
        return x, self._seed(stream)

    def observe(self, trial_id: int, value: Floats) -> None:
        self.events.append(("observe", trial_id, value))
        self._is_stale = True
        self._is_stale = self._observe(len(self.events) - 1)

    def catch_up(self) -> None:
        """Replay the events. A search that now takes another path starts from all their values."""
        while self._is_stale:
            if not self._replay():
                self.events.append(("restart",))
                self._is_stale = True

    def _replay(self) -> bool:
        events = self.events
        first = max((i + 1 for i, event in enumerate(events) if event[0] == "restart"), default=0)
        self._start(events[:first])
        changed, self.is_replaying = False, True
        try:
            for index in range(first, len(events)):
                if events[index][0] == "observe":
                    changed |= self._observe(index)
                elif self._suggest() is None or self._suggested[-1] != events[index][1:]:
                    return False
        finally:
            self.is_replaying = False
        self._is_stale = changed
        return True

    def _start(self, inherited: list[Event]) -> None:
        self._suggested = [event[1:] for event in inherited if event[0] == "suggest"]
        values = {event[1]: event[2] for event in inherited if event[0] == "observe"}
        self._search, self._budget = self._begin(self._recorded(values))
        # Each open trial's call, and whether it is the trial's own. An inherited trial has none.
        self._open: dict[int, tuple[Call | None, bool]] = {
            each: (None, False) for each in range(len(self._suggested)) if each not in values
        }
        if self._suggested:
            self._budget.spent += min(len(self._open), max(self._search.calls_left(), 0))
            streams = 1 + max(stream for _, stream in self._suggested)
            self._budget.streams_used = max(self._budget.streams_used, streams)
        self._feed, self._result = (
            self._search.feed(_UNAWAITED),
            self._finished if inherited else None,
        )
        self._next: Call | None = None
        self._measured_by_others: dict[Call, int] = {}  # the event whose value holds its place

    def _suggest(self) -> Trial | None:
        request, self._next = self._next or self._take_turn(), None
        if request is None:
            return None
        if isinstance(request, Call):
            call, stream = request, request.stream
        else:
            call, budget = request[len(self._suggested) % len(request)], self._budget
            stream = budget.reserve_streams(1)
            floor = max((1 - _FOR_STAND_INS) * budget.kept, least_cleanup_budget(1))
            budget.spent += budget.remaining > floor
        trial = Trial(len(self._suggested), copy.copy(call.point), self._seed(stream))
        self._suggested.append((json_form(call.point), stream))
        self._open[trial.id] = call, call is request
        return trial

    def _take_turn(self) -> Call | list[Call] | None:
        if self._result is None:
            try:
                request = next(self._feed)
            except StopIteration as finished:
                self._result = finished.value
            else:
                self._budget.spent += isinstance(request, Call)
                return request
        return None

    def _observe(self, index: int) -> bool:
        """Returns whether an earlier event has been amended, which takes a replay."""
        _, trial_id, value = self.events[index]
        call, is_own = self._open.pop(trial_id)
        if call is None:
            self._search.note(self._recorded({trial_id: value}))
        elif is_own and call.value is None:
            call.value = value
        else:
            if is_own and (other := self._measured_by_others.pop(call, None)) is not None:
                call.value, index = value, other
                if self._result is not None:
                    return self._amend(other, value)
            self._stand_in(call, index)
        # The last value must end the run, though nothing more is suggested.
        if self._search.is_cleaning_up and self._next is None:
            request = self._take_turn()
            self._next = request if isinstance(request, Call) else None
        return False

    def _stand_in(self, like: Call, index: int) -> None:
        """That event's value goes to any call at the same point that lacks one."""
        x = json_form(like.point)
        calls = (call for call, is_own in self._open.values() if call and is_own)
        wanting = (call for call in calls if call.value is None and json_form(call.point) == x)
        if (call := next(wanting, None)) is None:
            return
        call.value = self.events[index][2]
        if self._search.is_measuring:
            self._measured_by_others[call] = index

    def _amend(self, index: int, value: Floats) -> bool:
        kind, trial_id, old = self.events[index]
        self.events[index] = kind, trial_id, value
        return not np.array_equal(old, value)

    def _recorded(self, values: dict[int, Floats]) -> Recorded:
        ids = sorted(values)
        points, streams = ([self._suggested[each][part] for each in ids] for part in (0, 1))
        return Recorded(points, np.array(streams, np.int64), np.array([values[i] for i in ids]))

    def _seed(self, stream: int) -> int:
        return int(seeds_of(self._key, np.array([stream]))[0])
