"""Worker processes of our own, which end with the run."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

import numpy as np

from noisyopt.sampling.callers import Caller
from noisyopt.sampling.failures import Failure, Outcome
from noisyopt.sampling.futures import Task, gather
from noisyopt.sampling.rounds import Round
from noisyopt.sampling.signals import exit_on_termination

_ORPHAN_CHECK = 0.2  # seconds

_packed = b""  # in a worker, the objective


@contextmanager
def local_processes(packed: bytes, count: int) -> Iterator[Caller]:
    pool = _Pool(packed, count)
    with exit_on_termination():
        try:
            yield pool.call
        except BaseException:
            pool.close(kill=True)
            raise
        pool.close(kill=False)


class _Pool:
    """joblib's executor, replaced whenever a crash breaks it."""

    def __init__(self, packed: bytes, count: int) -> None:
        self._packed, self._count = packed, count
        self._executor: Any = None
        self._submitted = 0

    def call(self, round_: Round) -> None:
        while round_.missing and not round_.halted:
            self._submitted, order = 0, round_.missing
            if self._survives(round_, order):
                return
            # A crash takes all calls in flight with it. Each runs again alone, to find the cause.
            started, rest = order[: self._submitted], order[self._submitted :]
            for index in started:
                lost = index not in round_.failed and np.isnan(round_.batch.values[index]).all()
                if lost and not round_.halted and not self._survives(round_, [index]):
                    round_.budget.spent += 1
                    round_.finish(index, Failure("crashed its worker process"))
            round_.missing = rest

    def close(self, kill: bool) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=kill)
            self._executor = None

    def _survives(self, round_: Round, indices: Any) -> bool:
        from joblib.externals.loky.process_executor import TerminatedWorkerError

        round_.missing = indices
        try:
            gather(round_, self._submit, self._count)
        except TerminatedWorkerError:
            self.close(kill=True)
            return False
        return True

    def _submit(self, task: Task) -> Future[Outcome]:
        from joblib.externals.loky import ProcessPoolExecutor

        if self._executor is None:
            arguments = self._packed, os.getpid()
            self._executor = ProcessPoolExecutor(
                self._count, initializer=_prepare, initargs=arguments
            )
        self._submitted += 1
        future: Future[Outcome] = self._executor.submit(_run, task)
        return future


def _prepare(packed: bytes, parent: int) -> None:
    global _packed
    _packed = packed
    # Ctrl-C is the parent's to handle. SIG_IGN would pass on to programs that the objective starts.
    signal.signal(signal.SIGINT, lambda *_: None)
    threading.Thread(target=_exit_when_orphaned, args=(parent,), daemon=True).start()


def _exit_when_orphaned(parent: int) -> None:
    if os.name != "posix":  # elsewhere, an orphan keeps its parent's number
        return
    while os.getppid() == parent:
        time.sleep(_ORPHAN_CHECK)
    os._exit(1)


def _run(task: Task) -> Outcome:
    return task.run_packed(_packed)
