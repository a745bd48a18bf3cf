"""A journal's replications, found again by what was asked for or handed over all at once."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import Any
from zlib import crc32

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.sampling.batch import Recorded
from noisyopt.sampling.failures import INFEASIBLE, Outcome
from noisyopt.sampling.journal.lines import Entry, failure_of


class Replay:
    """Outcomes by request, each to be taken once. Digests keep a million of them small."""

    def __init__(self) -> None:
        self._first: dict[int, Outcome] = {}
        self._repeats: defaultdict[int, deque[Outcome]] = defaultdict(deque)

    def __bool__(self) -> bool:
        return bool(self._first)

    def add(self, request: bytes, outcome: Outcome) -> None:
        digest = _digest(request)
        if digest in self._first:  # common random numbers can bring the same request again
            self._repeats[digest].append(outcome)
        else:
            self._first[digest] = outcome

    def take(self, requests: Iterable[bytes]) -> list[Outcome | None]:
        outcomes = []
        for digest in map(_digest, requests):
            outcomes.append(self._first.pop(digest, None))
            if repeats := self._repeats.get(digest):
                self._first[digest] = repeats.popleft()
        return outcomes


def _digest(request: bytes) -> int:
    """96 bits that hold within this process, at a third of the cost of a cryptographic hash."""
    return hash(request) << 32 | crc32(request)


def collect(
    entries: Iterable[Entry], signs: float | Floats
) -> tuple[Recorded, list[dict[str, Any]]]:
    """The replications and their failures, in an order that does not depend on scheduling."""
    points, places, values, failures = [], [], {}, {}
    for index, entry in enumerate(entries):
        points.append(entry["x"])
        places.append((entry["owner"], entry["stream"]))
        if "y" in entry:
            values[index] = entry["y"]
        else:
            failures[index] = failure_of(entry)
    owners, streams = np.array(places, np.int64).reshape(-1, 2).T
    found = (
        signs * np.array(list(values.values()), float)
        if values
        else np.empty((0, *np.shape(signs)))
    )
    signed = np.full((len(points), *found.shape[1:]), np.nan)
    signed[list(values)] = found
    signed[[index for index, f in failures.items() if f["action"] == INFEASIBLE]] = np.inf
    order = np.lexsort((owners, streams)).tolist()
    recorded = Recorded([points[index] for index in order], streams[order], signed[order])
    return recorded, [failures[index] for index in order if index in failures]
