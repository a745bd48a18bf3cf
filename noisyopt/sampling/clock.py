"""A run's time: how much of its limit is left, and how its workers spend it."""

from __future__ import annotations

import time
from collections import deque
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import NamedTuple, TypeVar

# The pace is that of the latest calls. Longer windows are steadier, and follow a change later.
_WINDOW_SECONDS = 0.1  # of the time so far
_WINDOW_CALLS, _WINDOW_WAVES = 40, 6  # at least; a wave is a call on every worker
_FINEST = 0.001  # of the time so far, between the readings that are kept

_WAKE = 0.2  # seconds; on Windows, Ctrl-C does not end a wait, and a cluster may grow meanwhile

T = TypeVar("T")

now = time.monotonic


def wait_on(queue: SimpleQueue[T]) -> T | None:
    """None if nothing comes within a moment."""
    with suppress(Empty):
        return queue.get(timeout=_WAKE)
    return None


class Clock:
    """``earlier`` is what other runs of the same job have used."""

    def __init__(self, limit: float) -> None:
        self.limit, self.earlier, self._start = limit, 0.0, now()

    @property
    def elapsed(self) -> float:
        return self.earlier + now() - self._start

    @property
    def left(self) -> float:
        return self.limit - self.elapsed


class Reading(NamedTuple):
    """``busy`` adds up the seconds of all workers."""

    seconds: float
    calls: int
    busy: float

    def since(self, earlier: Reading) -> Reading:
        seconds, calls, busy = earlier
        return Reading(self.seconds - seconds, self.calls - calls, self.busy - busy)


class Meter:
    """Calls are not timed where they run. Workers count as busy while there are calls for them."""

    def __init__(self) -> None:
        self.workers, self._open = 1, 0
        self._last = Reading(now(), 0, 0.0)
        self._start, self._readings = self._last, deque([self._last])
        self.is_warm = False  # the first calls also pay for starting processes and for imports

    @property
    def total(self) -> Reading:
        return self._last.since(self._start)

    @property
    def recent(self) -> Reading:
        return self._last.since(self._readings[0])

    def read(self, ended: int, unfinished: int) -> None:
        """So many calls have ended since the last reading, and so many are with the workers."""
        last, seconds, readings = self._last, now(), self._readings
        busy = last.busy + min(self._open, self.workers) * (seconds - last.seconds)
        self._last = last = Reading(seconds, last.calls + ended, busy)
        self._open, age = unfinished, seconds - self._start.seconds
        if not ended:
            return
        if not self.is_warm or seconds - readings[-1].seconds >= _FINEST * age:
            readings.append(last)
        if not self.is_warm:
            warmed = next((each for each in readings if each.calls >= self.workers), None)
            if warmed and last.calls >= warmed.calls + (self.workers if unfinished else 1):
                self._readings = deque(each for each in readings if each >= warmed)
                self._start, self.is_warm = warmed, True
            return
        least = max(_WINDOW_CALLS, _WINDOW_WAVES * self.workers)
        while len(readings) > 1:
            window = last.since(readings[1])
            if window.calls < least or window.seconds < _WINDOW_SECONDS * age:
                break
            readings.popleft()
