"""Workers on a simulated clock, on which the search itself takes no time."""

from __future__ import annotations

import heapq
import itertools
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any
from unittest.mock import patch

import numpy as np

from noisyopt.sampling import clock


class SimulatedWorkers(Executor):
    """A call lasts for as long as the objective says with ``sleep``.

    ``lengths`` has the seconds of each call that has started.
    """

    def __init__(self, count: int) -> None:
        self._max_workers, self.now, self.lengths = count, 0.0, list[float]()
        self._waiting: deque[tuple[Future[Any], Callable[[], Any]]] = deque()
        self._running: list[tuple[float, int, Future[Any], Any]] = []  # a heap, by their ends
        self._numbers = itertools.count()

    @property
    def busy(self) -> float:
        """The share of their time that they have spent in calls."""
        return sum(self.lengths) / self._max_workers / self.now

    @contextmanager
    def keeping_time(self) -> Iterator[SimulatedWorkers]:
        with patch.multiple(clock, now=lambda: self.now, wait_on=self._wait_on):
            yield self

    def sleep(self, seconds: float) -> None:
        self.lengths.append(seconds)
        self.now += seconds

    def submit(self, fn: Callable[..., Any], /, *args: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._waiting.append((future, lambda: fn(*args, **keywords)))
        self._start_calls()
        return future

    def end_next_call(self) -> None:
        self._start_calls()
        self.now, _, future, value = heapq.heappop(self._running)
        future.set_result(value)

    def _start_calls(self) -> None:
        while self._waiting and len(self._running) < self._max_workers:
            (future, call), start = self._waiting.popleft(), self.now
            if future.set_running_or_notify_cancel():
                value = call()
                heapq.heappush(self._running, (self.now, next(self._numbers), future, value))
                self.now = start

    def _wait_on(self, queue: SimpleQueue[Any]) -> Any:
        while queue.empty():
            self.end_next_call()
        return queue.get()


def log_normal(rng: np.random.Generator, mean: float = 1.0) -> float:
    """A call's length, with σ = 1."""
    return mean * rng.lognormal(-0.5)
