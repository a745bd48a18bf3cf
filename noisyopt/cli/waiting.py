"""Showing on standard error that a slow call is still being waited for."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING

from noisyopt.cli.output import say

if TYPE_CHECKING:
    from rich.console import Console

_PATIENCE = 2.0  # seconds before a log hears of a call: less reassures sooner, and adds lines
_LONGEST_SILENCE = 60.0  # seconds between later lines about the same call


def waiting_for(what: str) -> AbstractContextManager[None]:
    """A clock that ticks on a terminal, and elsewhere a line from time to time."""
    from rich.console import Console

    console = Console(stderr=True)
    return _clock(what, console) if console.is_interactive else _lines(what)


def _status(what: str, started: float) -> str:
    return f"Waiting for {what}: {time.monotonic() - started:,.0f} s so far"


@contextmanager
def _clock(what: str, console: Console) -> Iterator[None]:
    from rich.live import Live
    from rich.text import Text

    started = time.monotonic()
    with Live(
        console=console,
        get_renderable=lambda: Text(_status(what, started)),
        transient=True,
        redirect_stdout=False,
    ):
        yield


@contextmanager
def _lines(what: str) -> Iterator[None]:
    started, ended = time.monotonic(), threading.Event()

    def report() -> None:
        pause = _PATIENCE
        while not ended.wait(pause):
            say(_status(what, started), err=True)
            pause = min(2 * pause, _LONGEST_SILENCE)

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield
    finally:
        ended.set()
        reporter.join()
