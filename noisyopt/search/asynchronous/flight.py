"""The calls that have started and not ended."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.sampling.feed import Call

_OVERDUE = 12  # times the usual wait: less counts on fewer lost calls, and on fewer slow ones
_MEMORY = 50  # calls, over which the usual wait is averaged


class InFlight:
    """Time is counted in calls that end, so that a resume can repeat it.

    A call that is overdue may never end. Nothing waits for it, and it still counts if it does.
    """

    def __init__(self, width: int) -> None:
        self._width, self._ended, self._wait = width, 0, 0.0
        self._calls: dict[Call, tuple[Floats, int]] = {}  # with its row, and the time of its start

    def __len__(self) -> int:
        return len(self._calls)

    @property
    def calls(self) -> list[Call]:
        return list(self._calls)

    @property
    def rows(self) -> Floats:
        return np.reshape([row for row, _ in self._calls.values()], (-1, self._width))

    def add(self, call: Call, row: Floats) -> None:
        self._calls[call] = row, self._ended

    def review(self) -> None:
        for call in [call for call in self._calls if call.value is not None]:
            self._ended += 1
            wait = self._ended - self._calls.pop(call)[1]
            self._wait += (wait - self._wait) / min(self._ended, _MEMORY)
        while self._calls:
            call, (_, started) = next(iter(self._calls.items()))
            if self._ended - started <= _OVERDUE * self._wait:
                break
            del self._calls[call]
