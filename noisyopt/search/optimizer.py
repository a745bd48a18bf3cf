"""Ask and tell: the search of ``minimize``, for those who make the calls themselves."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from noisyopt.core import checks
from noisyopt.core.arrays import Floats, Ints
from noisyopt.sampling.batch import Batch, Budget, Recorded
from noisyopt.sampling.encoding import json_form
from noisyopt.sampling.failures import INFEASIBLE, RAISE, BadValueError, MisuseError, failure_record
from noisyopt.sampling.objective import as_value
from noisyopt.sampling.streams import RngLike, draw_key, seeds_of
from noisyopt.search.driver import Search
from noisyopt.search.methods import Method
from noisyopt.search.result import Result
from noisyopt.search.settings import SearchArguments
from noisyopt.search.strategies.registry import name_of
from noisyopt.search.trials import Trial, Trials
from noisyopt.selection.constraints import ConstraintsLike

_PICKLE_VERSION = 2  # which adds trials; one without any is still written as version 1

_Told = tuple[Any, Ints, Floats]  # a batch's points, streams and signed values


class Optimizer:
    """``ask()`` for points, simulate each once, and ``tell()`` the values, until ``done``.

    Or ``suggest()`` one trial at a time, and ``observe()`` their values in any order.

    The settings are those of ``minimize``. Common random numbers need ``crn=True``, and each
    replication to be run on its seed. An optimizer can be pickled at any time.
    """

    _batch: Batch | None
    _result: Result | None
    _told: list[_Told]
    _trials: Trials | None  # from the first suggest() on
    _failures: list[dict[str, Any]]
    _stopped_at: int | None
    _undone: dict[str, Any] | None  # the state to go back to, after a tell() that raised

    def __init__(
        self,
        x0: Any = None,
        *,
        bounds: Any = None,
        budget: int,
        observations: Any = None,
        maximize: bool = False,
        scale: Any = None,
        integrality: Any = None,
        constraints: Any = (),
        noisy_constraints: ConstraintsLike = None,
        method: str | Method = "auto",
        allocation: str = "ocba-m",
        cleanup: str = "ocba-ll",
        delta: float | None = None,
        confidence: float = 0.95,
        crn: bool = False,
        step: int = 1,
        rng: RngLike = None,
        callback: Callable[..., Any] | None = None,
        on_error: str = "raise",
    ) -> None:
        arguments = SearchArguments(
            x0=x0,
            bounds=bounds,
            budget=checks.whole("budget", budget, least=0),
            scale=scale,
            integrality=integrality,
            constraints=constraints,
            noisy_constraints=noisy_constraints,
            method=method,
            allocation=allocation,
            cleanup=cleanup,
            delta=delta,
            confidence=confidence,
            crn=crn,
            step=step,
            callback=callback,
            observations=observations,
        )
        self._prepare(arguments, bool(maximize), on_error, draw_key(rng))
        self._begin()

    @property
    def done(self) -> bool:
        return self._batch is None if self._trials is None else self._trials.done

    @property
    def seeds(self) -> list[int]:
        """A seed for each point of ``ask()``."""
        return list(seeds_of(self._key, self._pending().streams).tolist())

    def ask(self) -> Any:
        """The points to simulate, with repeats: the rows of an array, or a list of dicts."""
        points = self._pending().points
        return points.copy() if isinstance(points, np.ndarray) else list(map(dict, points))

    def tell(self, *points_and_values: Any, values: Any = None) -> None:
        """``tell(values)`` or ``tell(points, values)``, in the order of ``ask()``.

        If it raises, nothing has changed, and it can be called again.
        """
        batch = self._pending()
        given = [*points_and_values] if values is None else [*points_and_values, values]
        if len(given) not in (1, 2) or not np.iterable(given[-1]):
            raise TypeError("call tell(values) or tell(points, values), with a list of values")
        if len(given) == 2 and json_form(given[0]) != json_form(batch.points):
            raise ValueError("points must be those of the last ask(), in the same order")
        listed = list(given[-1])
        if len(listed) != len(batch):
            raise ValueError(f"values has {len(listed)} entries for {len(batch)} points")
        signed, failures = np.full_like(batch.values, math.inf), []
        for index, value in enumerate(listed):
            try:
                signed[index] = self._signs * as_value(value, batch.outputs)
            except BadValueError as error:
                x = json_form(batch.points[index])
                if self._on_error == RAISE:
                    message = f"values[{index}]: the objective {error} at x = {x}"
                    raise ValueError(message) from None
                failures.append(failure_record(x, self.seeds[index], str(error), INFEASIBLE))
        self._catch_up()
        before, told, failed = self.__getstate__(), len(self._told), len(self._failures)
        try:
            self._failures += failures
            self._advance(signed)
        except BaseException:
            # An error, such as a callback's, ends the search's generator. A replay restores it.
            del self._told[told:], self._failures[failed:]
            self._batch, self._undone = batch, before
            raise

    def suggest(self) -> Trial:
        """One replication to run, with an ``id``, a point ``x`` and a ``seed``.

        Any number may be open at once, and there is always another until ``done``.
        """
        if self._trials is None:
            self._catch_up()
            self._pending()
            self._trials = Trials(self._new_search, self._key, [])
        return self._trials.suggest()

    def observe(self, trial_id: int, value: Any) -> None:
        """The value of a trial, or None if it failed. If it raises, nothing has changed."""
        trials = self._trials or Trials(self._new_search, self._key, [])
        x, seed = trials.open_trial(trial_id)
        outputs = self._signs.size if self._signs.ndim else None
        try:
            signed = self._signs * as_value(value, outputs)
        except BadValueError as error:
            if isinstance(error, MisuseError) or (value is not None and self._on_error == RAISE):
                message = f"trial {trial_id}: the objective {error}. For a failure, give None."
                raise ValueError(message) from None
            reason = "failed" if value is None else str(error)
            self._failures.append(failure_record(x, seed, reason, INFEASIBLE))
            signed = np.full_like(self._signs, math.inf)
        trials.observe(int(trial_id), signed)

    def result(self) -> Result:
        """The result; before ``done``, the best guess so far, which is unconfirmed."""
        self._catch_up()
        if self._trials is not None:
            result = self._trials.result()
        else:
            result = self._search.so_far() if self._result is None else self._result
        result.failures = list(self._failures)
        return result

    def __getstate__(self) -> dict[str, Any]:
        """Settings and replications, which outlive any change to the search's insides."""
        if self._undone is not None:
            return self._undone
        state = {
            "version": 1,
            "keywords": vars(self._arguments)
            | {"maximize": self._maximize, "on_error": self._on_error},
            "key": self._key,
            "told": self._told,
            "inherited": self._inherited,
            "stopped_at": self._stopped_at,
            "failures": self._failures,
            "pending": self._batch and (self._batch.points, self._batch.streams),
            "result": self._result and dict(self._result),
        }
        if self._trials is not None:
            result = dict(self._trials.result()) if self._trials.done else None
            state |= {"version": _PICKLE_VERSION, "trials": self._trials.events, "result": result}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise ValueError("this Optimizer was pickled by a later release of noisyopt")
        rest = dict(state["keywords"])
        arguments = SearchArguments.taken_from(rest)
        self._prepare(arguments, bool(rest["maximize"]), rest["on_error"], state["key"])
        self._stopped_at, self._failures = state["stopped_at"], list(state["failures"])
        told, inherited = state["told"], state["inherited"]
        if "trials" in state:
            self._told, self._batch, self._result = list(told), None, None
            finished = state["result"] and Result(state["result"])
            self._trials = Trials(self._new_search, self._key, list(state["trials"]), finished)
            return
        if state["result"] is not None:
            self._told, self._batch = list(told), None
            added = {"failure_rate": None, "method": name_of(self._settings.method), "model": None}
            self._result = Result(added | state["result"])
            return
        self._replaying = True
        self._told = told[:inherited]
        self._begin()
        for points, _, values in told[inherited:]:
            if not self._asks_for(points):
                break
            self._advance(values)
        self._replaying = False
        if len(self._told) < len(told) or not self._asks_for(state["pending"][0]):
            # The search now takes another path. The points that were asked for may be running
            # already, so it waits for their values, and then starts from all that it was told.
            self._told, self._diverged = list(told), True
            self._begin()
            points, streams = state["pending"]
            outputs = self._signs.size if self._signs.ndim else None
            self._batch = Batch(points, streams, np.arange(len(streams)), outputs)
            self._result = None

    def _prepare(self, arguments: SearchArguments, maximize: bool, on_error: str, key: int) -> None:
        self._arguments, self._maximize, self._key = arguments, maximize, key
        self._on_error = checks.one_of("on_error", on_error, (RAISE, INFEASIBLE))
        self._settings = arguments.checked()
        self._signs = np.where(self._settings.flags(maximize), -1.0, 1.0)
        self._told, self._trials = [], None
        self._failures = []
        self._inherited = 0
        self._stopped_at = None
        self._replaying = self._diverged = False
        self._undone = None

    def _catch_up(self) -> None:
        if (state := self._undone) is not None:
            batch = self._batch
            try:
                self.__setstate__(state)
            except BaseException:
                self._batch, self._undone = batch, state
                raise

    def _begin(self) -> None:
        """Start a search, which inherits whatever has been told."""
        self._inherited = len(self._told)
        self._search, self._budget = self._new_search()
        self._algorithm = self._search.run()
        self._next()

    def _new_search(self, observed: Recorded | None = None) -> tuple[Search, Budget]:
        recorded = _recorded(self._told, observed)
        budget = Budget(self._settings.budget, len(recorded))
        budget.streams_used = int(recorded.streams.max(initial=-1)) + 1
        settings = replace(self._settings, callback=self._settings.callback and self._call_back)
        search = Search(settings, budget, self._key, float(self._signs.flat[0]))
        if len(recorded):
            search.inherit(recorded)
        return search, budget

    def _advance(self, values: Floats) -> None:
        batch = self._pending()
        batch.values[:] = values
        self._told.append((batch.points, batch.streams, values))
        if self._diverged:
            self._diverged = False
            self._begin()
        else:
            self._budget.spent += len(batch)
            self._next()

    def _next(self) -> None:
        try:
            self._batch, self._result = next(self._algorithm), None
        except StopIteration as finished:
            self._batch, self._result = None, finished.value

    def _call_back(self, result: Result, budget: int) -> bool:
        callback = self._settings.callback
        replaying = self._replaying if self._trials is None else self._trials.is_replaying
        if not replaying and callback is not None and callback(result, budget):
            self._stopped_at = result.nfev
        return bool(result.nfev == self._stopped_at)

    def _asks_for(self, points: Any) -> bool:
        if self._batch is None:
            return False
        if isinstance(points, np.ndarray):
            return np.array_equal(points, self._batch.points)
        return bool(json_form(points) == json_form(self._batch.points))

    def _pending(self) -> Batch:
        if self._trials is not None:
            raise RuntimeError("after suggest(), go on with suggest() and observe()")
        if self._batch is None:
            raise RuntimeError("the optimizer is done: call result()")
        return self._batch


def _recorded(told: list[_Told], observed: Recorded | None) -> Recorded:
    if observed:
        told = [*told, (observed.points, observed.streams, observed.values)]
    return Recorded(
        [point for points, _, _ in told for point in json_form(points)],
        np.concatenate([np.empty(0, np.int64), *(streams for _, streams, _ in told)]),
        np.concatenate([values for _, _, values in told] or [np.empty(0)]),
    )
