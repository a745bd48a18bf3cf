"""Making calls on a Dask cluster."""

from __future__ import annotations

import math
import sys
import time
import uuid
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from noisyopt.sampling.failures import Failure, Outcome
from noisyopt.sampling.futures import gather
from noisyopt.sampling.pool import Answer, Pool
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
    objective, placement = None, _Placement(client, executor)

    def submit(task: Task) -> Answer:
        nonlocal objective
        if objective is None:
            # Sent once. Unlike scattered data, a task's result comes back if its worker is lost.
            objective = client.submit(partial(bytes, portable.parcel().packed), pure=False)
        return placement.submit(_run_unless_halted, run, objective, task.packed())

    def start(x: Any, seed: int, outputs: int | None) -> Answer:
        return submit(portable.task(x, seed, outputs))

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
        yield Pool(call, placement.size, start, KilledWorker, is_remote=True)
    finally:
        if objective is not None:
            objective.release()


class _Placement:
    """Sends each call to the worker with the fewest.

    Left to itself, Dask would queue them on the few workers that hold the objective already.
    """

    def __init__(self, client: Any, executor: Any) -> None:
        self._client, self._executor = client, executor
        self._is_restricted = bool(executor._kwargs.keys() & {"workers", "resources"})
        self._threads: dict[str, int] = {}
        self._calls: defaultdict[str, set[Answer]] = defaultdict(set)
        self._counted = -math.inf

    def size(self) -> int:
        """A cluster that scales up from nothing needs a task to start."""
        return max(sum(self._workers().values()), 1)

    def submit(self, *call: Any) -> Answer:
        threads = {} if self._is_restricted else self._workers()
        worker = min(threads, key=lambda w: len(self._calls[w]) / threads[w], default="")
        place = {"workers": [worker], "allow_other_workers": True} if worker else {}
        answer: Answer = self._executor.submit(*call, pure=False, **place)
        self._calls[worker].add(answer)
        answer.add_done_callback(self._calls[worker].discard)
        return answer

    def _workers(self) -> dict[str, int]:
        """The threads of each. A cluster may grow and shrink."""
        if time.monotonic() - self._counted > _COUNT_INTERVAL:
            with suppress(Exception):  # a cluster that cannot be reached fails the calls as well
                self._threads = self._client.nthreads()
            self._counted = time.monotonic()
        return self._threads


def _halt(run: str) -> None:
    _halted_runs.add(run)


def _run_unless_halted(run: str, packed: bytes, task: bytes) -> Outcome | None:
    return None if run in _halted_runs else run_packed(packed, task)
