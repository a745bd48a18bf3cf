"""The two ways in which a run ends early. Both carry what it had found."""

from __future__ import annotations

from typing import Any

from noisyopt.sampling.failures import PlainError


class ObjectiveError(PlainError, RuntimeError):
    """The objective raised, or returned something other than a finite number.

    ``x`` is the point, and ``seed`` the replication's seed: an objective that takes ``rng`` was
    given ``numpy.random.default_rng(seed)``. ``result`` holds the run's results so far.
    """

    def __init__(self, message: str, x: Any = None, seed: int | None = None) -> None:
        super().__init__(message)
        self.x = x
        self.seed = seed
        self.result: Any = None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. ``result`` holds the results so far, which are unconfirmed."""

    def __init__(self, result: Any = None) -> None:
        super().__init__()
        self.result = result
