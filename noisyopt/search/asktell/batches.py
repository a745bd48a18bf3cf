"""A search in stages whose calls the user makes, a whole batch at a time."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.sampling.batch import Batch
from noisyopt.sampling.failures import Named
from noisyopt.sampling.replay import Resumable
from noisyopt.search.asktell.searches import Searches, Told, told_in, told_state
from noisyopt.search.result import Result
from noisyopt.search.strategies.registry import name_of


class Batches(Resumable[Told | Batch]):
    """``pending`` is the batch that waits for values. With ``state``, it carries on from that.

    If a replay goes another way, those points may be running already. So it still waits for their
    values, and restarts once it has them.
    """

    def __init__(self, searches: Searches, state: dict[str, Any] | None = None) -> None:
        self._searches = searches
        self.told = told_in(state) if state else []
        self._inherited: int = state["inherited"] if state else 0  # of the batches told
        self.pending: Batch | None = None
        self._asked: Batch | None = None  # by the search, which is another if it has strayed
        self._has_strayed = False
        self._result: Result | None = None
        self._is_stale = False  # whether it must be replayed
        if state is None:
            self._begin()
            self._hand_out()
        elif state["result"] is None:
            points, streams = state["pending"]
            self.pending = Batch(points, streams, np.arange(len(streams)), searches.outputs)
            self._is_stale = True
            self._catch_up()
        else:
            added = dict.fromkeys(("failure_rate", "model", "improvement")) | {
                "outputs": {},
                "method": name_of(searches.settings.method),
                "confidence": searches.settings.cleanup.confidence,
            }
            self._result = Result(added | state["result"])
            searches.begin([])  # only to hold the calls, for the result's page
            searches.search.note(searches.recorded(self.told))

    @property
    def done(self) -> bool:
        return self.pending is None

    @property
    def state(self) -> dict[str, Any]:
        """Its part of a pickle."""
        return told_state(self.told) | {
            "inherited": self._inherited,
            "pending": self.pending and (self.pending.points, self.pending.streams),
            "result": dict(self.result()) if self.done else None,
        }

    def result(self) -> Result:
        self._catch_up()
        return self._result if self._result and self.done else self._searches.search.so_far()

    def tell(self, values: Floats, named: dict[int, Named]) -> None:
        """If it raises, nothing has changed."""
        self._catch_up()
        assert self.pending is not None
        inherited = self._inherited
        self.told.append(told := Told(self.pending.points, self.pending.streams, values, named))
        try:
            if self._has_strayed:
                self._mark_restart()
                self._begin()
            else:
                self._advance(told)
        except BaseException:
            # An error, such as a callback's, ends the search's generator. A replay restores it.
            self.told.pop()
            self._inherited, self._is_stale = inherited, True
            raise
        self._hand_out()

    def _hand_out(self) -> None:
        self.pending, self._has_strayed = self._asked, False
        self._searches.note_choice()

    def _catch_up(self) -> None:
        if self._is_stale:
            self._has_strayed = False
            with self._searches.replaying():
                self.replay()
            self._is_stale = False

    def _begin(self) -> None:
        self._searches.begin(self.told[: self._inherited])
        self._algorithm = self._searches.search.run()
        self._next()

    def _steps(self) -> Iterable[Told | Batch]:
        assert self.pending is not None
        return [*self.told[self._inherited :], self.pending]

    def _follows(self, step: Told | Batch) -> bool:
        asked, recorded = self._asked, self._searches.labels.recorded
        if asked is None or not np.array_equal(step.streams, asked.streams):
            return False
        if isinstance(step.points, np.ndarray):
            follows = np.array_equal(step.points, asked.points)
        else:
            follows = list(map(recorded, step.points)) == list(map(recorded, asked.points))
        if follows and isinstance(step, Told):
            self._advance(step)
        return follows

    def _mark_restart(self) -> None:
        searches, pending = self._searches, self.pending
        assert pending is not None
        calls = sum(len(each.streams) for each in self.told)
        if searches.choice is None and calls == searches.settings.budget:
            # Earlier releases kept no choice, but their last batch measured it.
            x, stream = searches.labels.recorded(pending.points[0]), int(pending.streams.min())
            searches.choice = {"x": x, "stream": stream, "early": []}
        self._inherited, self._has_strayed = len(self.told), True
        searches.mark_restart()

    def _advance(self, told: Told) -> None:
        assert self._asked is not None
        self._asked.values[:], self._asked.named = told.values, told.named
        self._searches.budget.spent += len(self._asked)
        self._next()

    def _next(self) -> None:
        try:
            self._asked = next(self._algorithm)
        except StopIteration as finished:
            self._asked, self._result = None, finished.value
