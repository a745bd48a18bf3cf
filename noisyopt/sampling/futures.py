"""Replications as tasks for any pool that gives futures."""

from __future__ import annotations

import pickle
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import cached_property, lru_cache
from queue import Empty, SimpleQueue
from typing import Any

from noisyopt.sampling.failures import Outcome
from noisyopt.sampling.objective import Objective
from noisyopt.sampling.rounds import Round

_WAKE = 0.2  # seconds; on Windows, Ctrl-C does not end a wait


class Task:
    """Not a tuple or a dataclass, since Dask would search those for tasks of its own."""

    def __init__(self, x: Any, seed: int, outputs: int | None) -> None:
        self.arguments = x, seed, outputs

    def run_packed(self, packed: bytes) -> Outcome:
        return _unpack(packed).replicate(*self.arguments)


class Portable:
    """Runs tasks. Even with a lambda inside, it passes through the standard library's pickle."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective

    def __call__(self, task: Task) -> Outcome:
        return self._objective.replicate(*task.arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return _portable, (self._packed,)

    @cached_property
    def _packed(self) -> bytes:
        return pack(self._objective)


def pack(objective: Objective) -> bytes:
    import cloudpickle

    try:
        packed: bytes = cloudpickle.dumps(objective)
    except Exception as error:
        raise TypeError(
            f"workers: fun and args cannot be sent to another process ({error}). Make such "
            "objects inside fun, or give a ThreadPoolExecutor."
        ) from error
    return packed


@lru_cache(maxsize=2)
def _unpack(packed: bytes) -> Objective:
    objective: Objective = pickle.loads(packed)
    return objective


def _portable(packed: bytes) -> Portable:
    return Portable(_unpack(packed))


def tasks_of(round_: Round) -> dict[int, Task]:
    seeds, outputs, missing = round_.seeds.tolist(), round_.batch.outputs, round_.missing
    points = round_.points(missing)
    return {i: Task(x, seeds[i], outputs) for i, x in zip(missing, points, strict=True)}


def _raise(error: BaseException) -> Outcome:
    raise error


def gather(
    round_: Round,
    submit: Callable[[Task], Future[Outcome]],
    size: int | None = None,
    outcome_of: Callable[[BaseException], Outcome] = _raise,
) -> None:
    """Run the round, finishing each replication as it ends.

    After a failure that halts it, calls that have started are waited for, so as not to lose them.
    A pool of known ``size`` is given no more than it can start. ``outcome_of`` judges the
    exceptions of the pool itself.
    """
    waiting = deque(tasks_of(round_).items())
    running: dict[Future[Outcome], int] = {}
    done: SimpleQueue[Future[Outcome]] = SimpleQueue()

    def withdraw() -> None:
        waiting.clear()
        if size is None:
            for future in running:
                future.cancel()

    try:
        while waiting or running:
            if waiting and len(running) != size and done.empty():
                index, task = waiting.popleft()
                future = submit(task)
                running[future] = index
                future.add_done_callback(done.put)
                continue
            future = _next_of(done)
            index = running.pop(future)
            if round_.halted and future.cancelled():
                continue
            error = future.exception()
            outcome = future.result() if error is None else outcome_of(error)
            round_.budget.spent += 1
            round_.finish(index, outcome)
            if round_.halted:
                withdraw()
    finally:
        withdraw()


def _next_of(done: SimpleQueue[Future[Outcome]]) -> Future[Outcome]:
    while True:
        with suppress(Empty):
            return done.get(timeout=_WAKE)
