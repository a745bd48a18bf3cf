"""The calls that have started and not ended."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.sampling.feed import Call, Feed
from noisyopt.search.asynchronous.draws import Draw
from noisyopt.search.state import SearchState

_OVERDUE = 12  # times the usual wait: less counts on fewer lost calls, and on fewer slow ones
_MEMORY = 50  # calls, over which the usual wait is averaged


class InFlight:
    """Time is counted in calls that end, so that a resume can repeat it.

    A call that is overdue may never end. Nothing counts on it, and it is still used if it does.
    """

    def __init__(self, state: SearchState) -> None:
        self._state, self._ended, self._wait = state, 0, 0.0
        self._calls: dict[Call, tuple[Floats, int]] = {}  # with its row, and the time of its start

    def __len__(self) -> int:
        return len(self._calls)

    @property
    def rows(self) -> Floats:
        return np.reshape([row for row, _ in self._calls.values()], (-1, self._state.space.width))

    def start_first_calls(self, draws: Iterable[Draw]) -> Feed[None]:
        for candidate in (draw.candidate for draw in draws):
            unsent, candidate.unsent = candidate.unsent, []
            for call in unsent:
                yield from self.start(call, candidate.row, candidate.first)

    def start(self, call: Call, row: Floats, started: list[Call]) -> Feed[None]:
        """Unless the search has no calls left. The call is added to ``started``."""
        if self._state.calls_left() > 0:
            started.append(call)
            self._calls[call] = row, self._ended
            yield call
            self._review()

    def wait_until(self, count: float) -> Feed[None]:
        """Until at most so many are left."""
        while len(self) > count:
            yield list(self._calls)
            self._review()

    def _review(self) -> None:
        for call in [call for call in self._calls if call.value is not None]:
            self._ended += 1
            wait = self._ended - self._calls.pop(call)[1]
            self._wait += (wait - self._wait) / min(self._ended, _MEMORY)
        while self._calls:
            call, (_, started) = next(iter(self._calls.items()))
            if self._ended - started <= _OVERDUE * self._wait:
                break
            del self._calls[call]
