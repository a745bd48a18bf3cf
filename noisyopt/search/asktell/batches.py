"""A search in stages whose calls the user makes, a whole batch at a time."""

from __future__ import annotations

from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.sampling.batch import Batch
from noisyopt.sampling.encoding import json_form
from noisyopt.sampling.failures import Named
from noisyopt.search.asktell.searches import Searches, Told, recorded_of
from noisyopt.search.result import Result
from noisyopt.search.strategies.registry import name_of


class Batches:
    """``pending`` is the batch that waits for values. With ``state``, it carries on from that."""

    pending: Batch | None
    told: list[Told]

    def __init__(self, searches: Searches, state: dict[str, Any] | None = None) -> None:
        self._searches, self._diverged, self._inherited = searches, False, 0
        self._result: Result | None = None
        self._named: dict[int, dict[int, Named]] = dict((state or {}).get("named", {}))  # by batch
        self._undone: dict[str, Any] | None = None  # the state to go back to, after an error
        if state is None:
            self._begin([])
        else:
            self._restore(state)

    @property
    def done(self) -> bool:
        return self.pending is None

    @property
    def state(self) -> dict[str, Any]:
        """Its part of a pickle."""
        return self._undone or {
            "told": self.told,
            **({"named": self._named} if self._named else {}),
            "inherited": self._inherited,
            "pending": self.pending and (self.pending.points, self.pending.streams),
            "result": self._result and dict(self._result),
        }

    def result(self) -> Result:
        self._catch_up()
        return self._search.so_far() if self._result is None else self._result

    def tell(self, values: Floats, named: dict[int, Named]) -> None:
        """If it raises, nothing has changed."""
        self._catch_up()
        before, batch, told = self.state, self.pending, len(self.told)
        if named:
            self._named[told] = named
        try:
            self._advance(values)
        except BaseException:
            # An error, such as a callback's, ends the search's generator. A replay restores it.
            del self.told[told:]
            self.pending, self._undone = batch, before
            raise

    def _catch_up(self) -> None:
        if (state := self._undone) is not None:
            batch = self.pending
            try:
                self._restore(state)
            except BaseException:
                self.pending, self.told = batch, state["told"]
                raise
            self._undone = None

    def _restore(self, state: dict[str, Any]) -> None:
        told, inherited, self._diverged = state["told"], state["inherited"], False
        if state["result"] is not None:
            method = name_of(self._searches.settings.method)
            added = dict.fromkeys(("failure_rate", "model", "improvement"))
            added |= {
                "outputs": {},
                "method": method,
                "confidence": self._searches.settings.cleanup.confidence,
            }
            self.told, self.pending, self._result = (
                list(told),
                None,
                Result(added | state["result"]),
            )
            return
        with self._searches.replaying():
            self._begin(told[:inherited])
            for points, _, values in told[inherited:]:
                if not self._asks_for(points):
                    break
                self._advance(values)
        points, streams = state["pending"]
        pending = Batch(points, streams, np.arange(len(streams)), self._searches.outputs)
        if len(self.told) == len(told) and self._asks_for(points):
            return
        if sum(len(each[1]) for each in told) + len(streams) == self._searches.settings.budget:
            # No call would be left after these. They may be the measurement of another's answer.
            self._begin(list(told), (points, streams, pending.values))
            if self.pending is not None and self._asks_for(points):
                self.pending.streams[:] = streams
                return
        # The search now takes another path. The points that were asked for may be running
        # already, so it waits for their values, and then starts from all that it was told.
        self._begin(list(told))
        self.pending, self._diverged, self._result = pending, True, None

    def _begin(self, told: list[Told], answer: Told | None = None) -> None:
        self.told, self._inherited = told, len(told)
        self._search, self._budget = self._searches.begin(told)
        if answer:
            self._search.settle_on(recorded_of([answer]))
        self._algorithm = self._search.run()
        self._next()

    def _advance(self, values: Floats) -> None:
        assert self.pending is not None
        batch = self.pending
        batch.values[:], batch.named = values, self._named.get(len(self.told), {})
        self.told.append((batch.points, batch.streams, values))
        if self._diverged:
            self._diverged = False
            self._begin(self.told)
        else:
            self._budget.spent += len(batch)
            self._next()

    def _next(self) -> None:
        try:
            self.pending, self._result = next(self._algorithm), None
        except StopIteration as finished:
            self.pending, self._result = None, finished.value

    def _asks_for(self, points: Any) -> bool:
        if self.pending is None:
            return False
        if isinstance(points, np.ndarray):
            return np.array_equal(points, self.pending.points)
        return bool(json_form(points) == json_form(self.pending.points))
