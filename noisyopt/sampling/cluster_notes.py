"""Values that Dask workers leave with their scheduler, where they outlast a run that is killed."""

from __future__ import annotations

import hashlib
from contextlib import suppress
from typing import Any

import numpy as np

from noisyopt.sampling.encoding import compact, json_form
from noisyopt.sampling.failures import Failure, Outcome

Address = tuple[str, str]  # a topic of the scheduler's events, and a name for one call


class Notes:
    """Dask keeps the latest thousand events of a topic, and each run has a topic of its own."""

    def __init__(self, client: Any) -> None:
        self._client, self._topic = client, ""
        self._values: dict[str, Any] = {}

    def recover(self, run: str) -> bool:
        """Fetch what an earlier run left. Returns whether there is anything."""
        with suppress(Exception):  # the calls are then made again
            self._values = dict(note for _, note in self._client.get_events(_topic_of(run)))
        return bool(self._values)

    def keep(self, run: str) -> None:
        self._topic = _topic_of(run)

    def address(self, x: Any, seed: int) -> Address | None:
        """None if no notes are kept."""
        if not self._topic:
            return None
        return self._topic, hashlib.sha256(compact([json_form(x), seed]).encode()).hexdigest()

    def take(self, address: Address | None) -> Outcome | None:
        value = self._values.pop(address[1], None) if address else None
        return np.array(value, float) if isinstance(value, list | tuple) else value


def leave_note(address: Address | None, outcome: Outcome) -> None:
    """On a worker. A failure is not noted, since it may not come again."""
    if address and not isinstance(outcome, Failure):
        from distributed import get_worker

        value = outcome if isinstance(outcome, dict) else np.asarray(outcome).tolist()
        get_worker().log_event(address[0], (address[1], value))


def _topic_of(run: str) -> str:
    return f"noisyopt {run}"
