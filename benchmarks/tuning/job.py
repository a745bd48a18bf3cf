"""What every tuner is told of a job."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

Settings = dict[str, Any]

_JUDGING_CALLS = 400
_FIRST_JUDGING_SEED = 2**31  # beyond any that a tuner uses


@dataclass(frozen=True)
class Parameter:
    """A list of ``choices``, or else a range. ``when`` is a parent and the values that it needs."""

    low: float = 0
    high: float = 0
    log: bool = False
    whole: bool = False
    choices: Sequence[str] = ()
    when: tuple[str, Sequence[str]] | None = None


@dataclass(frozen=True)
class Job:
    """``run(settings, instance, seed)`` is to be small. Parents come before their children."""

    parameters: dict[str, Parameter]
    instances: int
    run: Callable[[Settings, int, int], float]

    def mean(self, settings: Settings) -> float:
        """Over all the instances, on the seeds that judge every answer."""
        calls = range(_JUDGING_CALLS // self.instances * self.instances)
        values = [self.run(settings, n % self.instances, _FIRST_JUDGING_SEED + n) for n in calls]
        return float(np.mean(values))
