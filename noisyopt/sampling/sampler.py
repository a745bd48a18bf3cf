"""The sampler: runs an algorithm by answering its batches, and keeps it within the budget."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.sampling.batch import Batch, Recorded
from noisyopt.sampling.dispatcher import Dispatcher
from noisyopt.sampling.encoding import json_form
from noisyopt.sampling.errors import Interrupted, ObjectiveError
from noisyopt.sampling.failures import RAISE, RETRY, Failure, Policy, failure_record
from noisyopt.sampling.instances import instance_order, with_instances
from noisyopt.sampling.journal.journal import DivergedError, Journal
from noisyopt.sampling.journal.replay import Replay, collect
from noisyopt.sampling.objective import Objective
from noisyopt.sampling.outputs import Picker, Wanted
from noisyopt.sampling.pace import MOST_CALLS
from noisyopt.sampling.pool import Pool
from noisyopt.sampling.rounds import Round
from noisyopt.sampling.streams import RngLike, draw_key, seeds_of
from noisyopt.sampling.timing import IN_STAGES, Schedule, Timing
from noisyopt.sampling.workers import Workers, choose_pool

T = TypeVar("T")

JournalLike = str | os.PathLike[str] | None
Course = Generator[Any, None, T]  # an Algorithm, or a Feed if the schedule is asynchronous
Restart = Callable[[Recorded], Course[T]]

_RETRY_STRIDE = 0x9E3779B97F4A7  # added to the key for each retry, which gives it a new seed


class Sampler:
    """Makes the calls of one run. Its answers do not depend on ``workers``, or on a resume.

    Args:
        budget: It may be None under a time limit.
        maximize: One flag for all outputs, or a flag for each.
        workers: A number, a map-like callable, an Executor or a Dask Client.
        journal: A file that records each replication, and is replayed if it exists.
        on_error: "raise", "infeasible", "retry" or a number of retries.
        problem: The caller's settings that define the problem, as any objects. A journal is
            refused if one differs. The objective's name, its args, ``maximize`` and ``rng`` are
            added here. Leave out the budget, and whatever else may change on a resume.
        wanted: The outputs to pick from a dict.
        schedule: With a time limit or asynchronous calls, answers do depend on the clock.

    Attributes:
        key: The number from which all randomness follows; a journal's own, if ``rng`` is None.
        sign: What turns the first output into one where smaller is better, and back.
        failures: A dict of ``x``, ``seed``, ``error`` and ``action`` for each failed call.
    """

    def __init__(
        self,
        objective: Objective,
        budget: int | None,
        *,
        maximize: bool | Sequence[bool] = False,
        rng: RngLike = None,
        progress: bool = False,
        workers: Workers = 1,
        journal: JournalLike = None,
        on_error: str | int = RAISE,
        problem: Mapping[str, Any] | None = None,
        wanted: Wanted | None = None,
        schedule: Schedule = IN_STAGES,
    ) -> None:
        self.picker = Picker(wanted := wanted or Wanted())
        self.objective, self.policy = objective, Policy.of(on_error)
        self.timing = Timing(budget, schedule, progress)
        self.budget = self.timing.budget
        signs = np.where(maximize, -1.0, 1.0)
        self.signs: float | Floats = signs if signs.ndim else float(signs)
        self.sign = float(signs.flat[0])
        self.failures: list[dict[str, Any]] = []
        self._limit, self._schedule = budget, schedule  # an algorithm may lower the budget's own
        self._open_pool = choose_pool(objective, workers, schedule.asynchronous)
        self._restarted = False
        self.journal = None
        if journal is not None:
            settings = {**objective.identity, **(problem or {}), **wanted.problem}
            self.journal = Journal(journal, settings | {"maximize": signs < 0}, rng)
        self.key = self.journal.key if self.journal else draw_key(rng)
        self.instance_order = instance_order(self.key, len(objective.instances))

    def run(
        self, algorithm: Course[T], so_far: Callable[[], Any], restart: Restart[T] | None = None
    ) -> T:
        """The algorithm's answer. If the run ends early, the exception carries ``so_far()``.

        Recorded replications answer the requests that match them. Without ``restart``, the others
        are passed over. With it, none is: if the budget has changed, or the algorithm strays from
        the journal, it is closed and ``restart(recorded)`` takes its place. By then ``failures``,
        ``budget.spent`` and ``budget.streams_used`` account for all that is recorded, which may
        leave little or no budget. A later resume repeats the last such switch, so the new algorithm
        must depend on nothing but its argument, ``key`` and ``budget``, and not on what an earlier
        one did. ``so_far`` must follow the switch.

        After a retry, a restart or a change of pace, a batch may not fit the budget. Values that
        cannot be had stay NaN.

        The journal keeps the answer's ``x``, ``fun``, ``ci`` and so on, if it has them.
        """
        timing, journal = self.timing, self.journal
        try:
            with ExitStack() as stack:
                stack.enter_context(closing(algorithm))
                if journal:
                    stack.enter_context(journal.opened(self._limit, bool(restart), timing.clock))
                pool = stack.enter_context(self._open_pool())
                stack.enter_context(timing.running(pool))
                if journal and restart:
                    answer = self._resume(algorithm, pool, journal, restart)
                else:
                    answer = self._drive(algorithm, pool)
                if journal:
                    journal.finish(answer)
                return answer
        except ObjectiveError as error:
            error.result = so_far()
            raise
        except KeyboardInterrupt as interrupt:
            raise Interrupted(so_far()).with_traceback(interrupt.__traceback__) from None

    def seeds(self, streams: Ints, attempt: int) -> Ints:
        seeds = seeds_of(self.key + attempt * _RETRY_STRIDE, streams)
        return with_instances(seeds, streams, self.instance_order)

    def note_failure(self, x: Any, seed: int, failure: Failure) -> None:
        record = failure_record(json_form(x), seed, failure.reason, str(failure.action))
        self.failures.append(record)

    def _resume(self, algorithm: Course[T], pool: Pool, journal: Journal, restart: Restart[T]) -> T:
        if self._limit is not None and journal.count > self._limit:
            raise ValueError(
                f"budget={self._limit} is less than the {journal.count} calls that journal "
                f"{journal.path} already holds"
            )
        if not journal.count:
            return self._drive(algorithm, pool)
        # A run under a time limit went by the clock, so its course cannot be repeated.
        if journal.has_same_limits and not self.timing.clock:
            if journal.inherited is not None:
                algorithm = restart(self._inherit(journal, journal.inherited))
            with suppress(DivergedError):
                answer = self._drive(algorithm, pool)
                if not journal.unused:
                    return answer
        recorded = self._inherit(journal, journal.count)
        journal.unused = Replay()
        if self.timing.resume(journal):
            journal.mark_restart()
        return self._drive(restart(recorded), pool)

    def _inherit(self, journal: Journal, count: int) -> Recorded:
        recorded, self.failures[:] = collect(journal.replications(count), self.signs)
        self.budget.limit, self.budget.spent = self._limit or MOST_CALLS, len(recorded)
        self.budget.streams_used = int(recorded.streams.max(initial=-1)) + 1
        self._restarted = True
        return replace(recorded, result=journal.last_event.get("result"))

    def _drive(self, algorithm: Course[T], pool: Pool) -> T:
        if self._schedule.asynchronous:
            return Dispatcher(self, algorithm, pool).run()
        try:
            with closing(algorithm):
                while True:
                    with self.timing.thinking():
                        batch = next(algorithm)
                    self._answer(batch)
        except StopIteration as finished:
            answer: T = finished.value
            return answer

    def _answer(self, batch: Batch) -> None:
        """Retries wait for the whole batch, so that who gets the last calls is not a race."""
        may_not_fit = self.failures or self._restarted or self.timing.clock
        if len(batch) > self.budget.remaining and not may_not_fit:
            raise RuntimeError(f"a batch of {len(batch)} would overspend {self.budget}")
        indices: Sequence[int] = range(len(batch))
        attempt = 0
        while indices := indices[: self.budget.remaining]:
            indices = self._attempt(batch, indices, attempt)
            batch.retried += indices
            attempt += 1

    def _attempt(self, batch: Batch, indices: Sequence[int], attempt: int) -> list[int]:
        """Run these replications, and return those to retry."""
        seeds = self.seeds(batch.streams, attempt)
        if self.objective.vectorized:
            seeds[:] = seeds[indices[0]]
        action = self.policy.action(attempt)
        round_ = Round(batch, indices, seeds, self.budget, self.signs, action, self.picker)
        if self.journal:
            self.journal.attach(round_, attempt)
        try:
            if round_.missing:
                self.timing.call(round_)
        finally:
            failed = sorted(round_.failed.items())
            for index, failure in failed:
                self.note_failure(batch.points[index], int(seeds[index]), failure)
        for index, failure in failed:
            if failure.action == RAISE:
                x = batch.points[index]
                if self.objective.vectorized and failure.cause:  # the whole call failed
                    x = round_.columns()
                raise self.objective.error(failure, x, int(seeds[index]))
        return [index for index, failure in failed if failure.action == RETRY]
