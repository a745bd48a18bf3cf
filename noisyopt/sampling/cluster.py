"""Making calls on a Dask cluster."""

from __future__ import annotations

import math
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from noisyopt.sampling.cluster_notes import Address, Notes, leave_note
from noisyopt.sampling.failures import Failure, Outcome
from noisyopt.sampling.futures import gather
from noisyopt.sampling.pool import Pool, answered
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
    objective, notes = None, Notes(client)

    def submit(task: Task, address: Address | None = None) -> Any:
        nonlocal objective
        if objective is None:
            # Sent once. Unlike scattered data, a task's result comes back if its worker is lost.
            objective = client.submit(partial(bytes, portable.parcel().packed), pure=False)
        return executor.submit(
            _run_unless_halted, run, objective, task.packed(), address, pure=False
        )

    def start(x: Any, seed: int, outputs: int | None) -> Any:
        if (outcome := notes.take(address := notes.address(x, seed))) is not None:
            return answered(outcome)
        return submit(portable.task(x, seed, outputs), address)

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
        yield Pool(call, _Threads(client).count, start, KilledWorker, notes)
    finally:
        if objective is not None:
            objective.release()


class _Threads:
    """Those of a cluster, which may grow and shrink."""

    def __init__(self, client: Any) -> None:
        self._client, self._count, self._counted = client, 0, -math.inf

    def count(self) -> int:
        """At least 1, since a cluster that scales up from nothing needs a task to start."""
        if time.monotonic() - self._counted > _COUNT_INTERVAL:
            with suppress(Exception):  # a cluster that cannot be reached fails the calls as well
                self._count = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return max(self._count, 1)


def _halt(run: str) -> None:
    _halted_runs.add(run)


def _run_unless_halted(
    run: str, packed: bytes, task: bytes, address: Address | None
) -> Outcome | None:
    if run in _halted_runs:
        return None
    leave_note(address, outcome := run_packed(packed, task))
    return outcome
