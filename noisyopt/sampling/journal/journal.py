"""One run's use of its journal: replaying what is there, and appending what is new."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import datetime, timezone
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from noisyopt.sampling.clock import Clock
from noisyopt.sampling.display import is_finite
from noisyopt.sampling.encoding import json_form, json_text, row_texts
from noisyopt.sampling.failures import Outcome, shorten
from noisyopt.sampling.journal import lines
from noisyopt.sampling.journal.file import LockedFile
from noisyopt.sampling.journal.lines import Entry, Reader
from noisyopt.sampling.journal.problem import problem_form, require_same
from noisyopt.sampling.journal.replay import Replay
from noisyopt.sampling.rounds import Round
from noisyopt.sampling.streams import RngLike, draw_key

_POINT_LIMIT = 2**20  # characters, beyond which a point is kept as a digest
_CLOCK_SHARE = 0.002  # of a time limit between events: less forgets less at a kill, in more lines
_RESULT_FIELDS = (
    *("x", "best", "selected", "fun", "stderr", "ci", "constraints", "p_feasible"),
    *("failure_rate", "finalists", "success", "nfev", "guarantee", "message", "method"),
    *("improvement", "outputs"),
)


class DivergedError(Exception):
    """The algorithm asks for something new, although recorded replications are left."""


class Journal:
    """Making one only reads the header. The file is created and locked by ``opened``."""

    def __init__(self, path: Any, problem: Mapping[str, Any], rng: RngLike) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"journal must be the path of a file, not {path!r}")
        self.path = Path(path).expanduser().absolute()
        if not self.path.parent.is_dir():
            raise ValueError(f"journal {self.path}: its folder does not exist")
        self._problem = problem_form(problem)
        header = Reader(self.path).header
        self.key: int = header["key"] if header and rng is None else draw_key(rng)
        if header:
            require_same(self.path, header, self.key, self._problem)
        self.count = 0  # of the replications in the file when it was opened
        self.inherited: int | None = None  # of those before its last restart
        self.unused = Replay()
        self.last_event: Entry = {}
        self.run_name = ""  # of the latest run to make calls
        self.elapsed = 0.0  # seconds that earlier runs have counted against a time limit
        self._texts: dict[int, tuple[Any, str]] = {}

    @property
    def has_same_limits(self) -> bool:
        """Whether the last run had this one's budget and time limit."""
        names = ("budget", "time_limit")
        return all(self.last_event.get(name) == self._limits.get(name) for name in names)

    def replications(self, count: int) -> Iterator[Entry]:
        return Reader(self.path).replications(count)

    def take_unused(self) -> Iterator[tuple[bytes, Entry]]:
        """The replications since the last restart, in their order and with their lines."""
        if self.unused:
            found = (each for each in Reader(self.path) if "event" not in each[1])
            yield from islice(found, self.inherited, self.count)
            self.unused = Replay()

    def request(self, point: Any, owner: int, stream: int, attempt: int) -> bytes:
        return lines.request(json_text(point, _POINT_LIMIT), owner, stream, attempt)

    def begin(self) -> None:
        """Before the first call."""
        if not self._started:
            self._event("start")

    def write(self, asked: bytes, seed: int, outcome: Outcome) -> None:
        self._file.append(lines.replication_line(asked, seed, outcome))
        if (clock := self._clock) and clock.elapsed > self.elapsed + _CLOCK_SHARE * clock.limit:
            self._event("clock")

    @contextmanager
    def opened(
        self, budget: int | None, restartable: bool, clock: Clock | None = None
    ) -> Iterator[None]:
        self._restartable, self._started, self._clock = restartable, False, clock
        self._limits = {"budget": budget or 0} | ({"time_limit": clock.limit} if clock else {})
        with closing(LockedFile(self.path)) as self._file:
            self._load()
            try:
                yield
            except BaseException as error:
                if self._started and not self._file.torn:
                    reason = str(error) if isinstance(error, Exception) else "interrupted"
                    with suppress(OSError):
                        self._event("stop", reason=shorten(reason, 20_000))
                raise

    def attach(self, round_: Round, attempt: int) -> None:
        """Finish the replications that are recorded, and have the rest written as they end."""
        batch, indices = round_.batch, round_.indices
        owners, streams = batch.owners.tolist(), batch.streams.tolist()
        asked = {
            i: lines.request(point, owners[i], streams[i], attempt)
            for i, point in zip(indices, self._points(round_, indices, owners), strict=True)
        }
        if self.unused:
            _replay(round_, self.unused.take(asked.values()))
        if not round_.missing:
            return
        if self.unused and self._restartable:
            raise DivergedError
        self.begin()
        seeds, write = round_.seeds.tolist(), self.write
        round_.write = lambda index, outcome: write(asked[index], seeds[index], outcome)

    def mark_restart(self) -> None:
        self._event("restart")

    def finish(self, answer: Any) -> None:
        """Keep the result for ``noisyopt report``, unless this run only repeated the last."""
        fields = {name: getattr(answer, name, None) for name in _RESULT_FIELDS}
        held = {name: value for name, value in fields.items() if value is not None}
        if not held.get("outputs"):  # as earlier releases had it
            held.pop("outputs", None)
        result = problem_form(json_form(held, non_finite=lambda _: None))
        if self.last_event.get("result") != result or not self.has_same_limits:
            self._event("finish", result=result)

    def _load(self) -> None:
        reader = Reader(self.path)
        if reader.header:  # again, since another run may have come and gone
            require_same(self.path, reader.header, self.key, self._problem)
        for _, entry in reader.skim():
            if isinstance(entry, tuple):
                self.unused.add(*entry)
                self.count += 1
                continue
            self._take_note_of(entry)
            if entry["event"] == "restart" and self._restartable:
                self.inherited, self.unused = self.count, Replay()
        self._file.keep(reader.end)
        if not reader.header:
            self._file.append(lines.header_line(self.key, self._problem))

    def _points(self, round_: Round, indices: Sequence[int], owners: list[int]) -> list[str]:
        points = round_.points(indices)
        numeric = isinstance(points, np.ndarray) and points.dtype == np.float64
        if numeric and points.size < 10_000 * len(points) and np.isfinite(points).all():
            return row_texts(points)
        return [self._text(x, owners[i]) for i, x in zip(indices, points, strict=True)]

    def _text(self, point: Any, owner: int) -> str:
        """A design is described once, which is quick, and holds even if calls change its state."""
        known = self._texts.get(owner)
        if known is None or known[0] is not point:
            known = self._texts[owner] = point, json_text(point, _POINT_LIMIT)
        return known[1]

    def _event(self, name: str, **details: Any) -> None:
        now = datetime.now(timezone.utc).isoformat(timespec="seconds")
        if self._clock:
            details["elapsed"] = round(self._clock.elapsed, 3)
        self._take_note_of({"event": name, **self._limits, "time": now, **details})
        self._file.append(lines.plain_line(self.last_event))
        self._started = True

    def _take_note_of(self, event: Entry) -> None:
        self.last_event = event
        if is_finite(event.get("elapsed")):
            self.elapsed = event["elapsed"]
        if event["event"] in ("start", "restart"):
            self.run_name = f"{self.key} {event.get('time')} {self.path}"


def recorded_problem(path: Any) -> dict[str, Any]:
    """The settings in a journal's first line. There are none if there is no such journal yet."""
    header = Reader(Path(path).expanduser()).header if isinstance(path, str | os.PathLike) else None
    return dict(header["problem"]) if header else {}


def _replay(round_: Round, outcomes: list[Outcome | None]) -> None:
    """Finish the replications that have an outcome, and leave the others missing."""
    missing = []
    if round_.batch.outputs is None and {*map(type, outcomes)} == {float}:
        round_.finish_all(np.array(outcomes))
    else:
        for index, outcome in zip(round_.indices, outcomes, strict=True):
            if outcome is None:
                missing.append(index)
            else:
                round_.finish(index, outcome)
    round_.missing = missing
    round_.budget.spent += len(outcomes) - len(missing)
