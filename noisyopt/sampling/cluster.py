"""Making calls on a Dask cluster."""

from __future__ import annotations

import math
import sys
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from noisyopt.sampling.cluster_notes import Address, Notes, leave_note
from noisyopt.sampling.failures import Failure, Outcome
from noisyopt.sampling.futures import gather
from noisyopt.sampling.pool import Answer, Pool, answered
from noisyopt.sampling.rounds import Round
from noisyopt.sampling.tasks import Portable, Task, run_packed

KILLED_WORKERS = Failure("crashed every Dask worker that ran it")

_COUNT_INTERVAL = 1.0  # seconds: less finds new workers sooner, and asks the scheduler more often

_halted_runs: set[str] = set()  # in a worker's process


def client_of(workers: Any) -> Any:
    """The Client that it is, or whose ``get_executor`` made it; or else None."""
    distributed = sys.modules.get("distributed")  # whoever has a client has imported it
    if distributed is None:
        return None
    if isinstance(workers, distributed.cfexecutor.ClientExecutor):
        return workers._client
    return workers if isinstance(workers, distributed.Client) else None


@contextmanager
def dask_cluster(portable: Portable, workers: Any) -> Iterator[Pool]:
    from distributed import KilledWorker

    client, run = client_of(workers), uuid.uuid4().hex
    executor = client.get_executor() if workers is client else workers
    objective, notes, cluster = None, Notes(client), _Workers(client)

    def submit(task: Task, address: Address | None = None, **place: Any) -> Any:
        nonlocal objective
        if objective is None:
            # Sent once. Unlike scattered data, a task's result comes back if its worker is lost.
            objective = client.submit(partial(bytes, portable.parcel().packed), pure=False)
        arguments = run, objective, task.packed(), address
        return executor.submit(_run_unless_halted, *arguments, pure=False, **place)

    def start(x: Any, seed: int, outputs: int | None) -> Any:
        if (outcome := notes.take(address := notes.address(x, seed))) is not None:
            return answered(outcome)
        send = partial(submit, portable.task(x, seed, outputs), address)
        # An executor of the user's may have its own rules on where calls run.
        return cluster.to_freest(send) if workers is client else send()

    def skip_rest() -> None:
        """Dask would cancel a call that has started too, and drop its value."""
        with suppress(Exception):  # a cluster that cannot be reached fails the calls as well
            client.run(_halt, run, on_error="ignore")

    attempt = partial(
        gather, portable=portable, submit=submit, lost_by=KilledWorker, skip_rest=skip_rest
    )

    def call(round_: Round) -> None:
        # Dask blames a death on every task that the worker held, so suspects run again alone.
        for index in attempt(round_):
            round_.missing = [index]
            if not round_.halted and attempt(round_):
                round_.charge()
                round_.finish(index, KILLED_WORKERS)

    try:
        yield Pool(call, cluster.size, start, KilledWorker, notes)
    finally:
        if objective is not None:
            objective.release()


class _Workers:
    """Those of a cluster, which may grow and shrink, and the calls that each has been sent."""

    def __init__(self, client: Any) -> None:
        self._client, self._counted = client, -math.inf
        self._threads: dict[str, int] = {}
        self._calls: defaultdict[str, set[Answer]] = defaultdict(set)

    def size(self) -> int:
        """At least 1, since a cluster that scales up from nothing needs a task to start."""
        return max(sum(self._current().values()), 1)

    def to_freest(self, submit: Callable[..., Answer]) -> Answer:
        """Dask prefers a worker that holds the objective, even behind a slow call."""
        if not (threads := self._current()):
            return submit()
        worker = min(threads, key=lambda each: len(self._calls[each]) / threads[each])
        answer = submit(workers=[worker], allow_other_workers=True)
        self._calls[worker].add(answer)
        answer.add_done_callback(self._calls[worker].discard)
        return answer

    def _current(self) -> dict[str, int]:
        if time.monotonic() - self._counted > _COUNT_INTERVAL:
            with suppress(Exception):  # a cluster that cannot be reached fails the calls as well
                self._threads = self._client.nthreads()
            self._counted = time.monotonic()
        return self._threads


def _halt(run: str) -> None:
    _halted_runs.add(run)


def _run_unless_halted(
    run: str, packed: bytes, task: bytes, address: Address | None
) -> Outcome | None:
    if run in _halted_runs:
        return None
    leave_note(address, outcome := run_packed(packed, task))
    return outcome
