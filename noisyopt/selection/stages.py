"""What every selection procedure looks like from outside.

A procedure is a generator. It yields the extra replications for each design, in the shape of its
statistics; its driver adds their values to those statistics, and sends them in as well, flat and
design by design. It works on one experiment or on many at once.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from noisyopt.core.apportion import toward_shares
from noisyopt.core.arrays import Bools, Floats, Ints
from noisyopt.core.statistics import QUIET_DOF, RunningStatistics
from noisyopt.core.stopping import Target

T = TypeVar("T")

Stages = Generator[Ints, Floats, T]
Room = Callable[[], Ints | int]  # the replications that each experiment may still spend


@dataclass(frozen=True)
class Settings:
    """``step=None`` leaves the width of stages to the procedure.

    With ``probe``, the first stage is cut short if a few replications show that there is no noise.
    """

    n0: int
    m: int = 1
    step: int | None = None
    target: Target = field(default_factory=Target)
    crn: bool = False
    probe: bool = False


@dataclass(frozen=True)
class Outcome:
    """The selected designs, best first, and whether the procedure ended of its own accord."""

    selected: Ints
    finished: Bools


def first_stage(statistics: RunningStatistics, settings: Settings, room: Room) -> Stages[None]:
    """Bring every design up to n0 replications."""
    k = statistics.counts.shape[-1]
    sizes = [min(settings.n0, 1 - (-QUIET_DOF // k))] if settings.probe else []
    for size in [*sizes, settings.n0]:
        wanted = np.maximum(size - statistics.counts, 0)
        if settings.probe:
            wanted[statistics.noise_free] = 0
        affordable = np.minimum(wanted.sum(axis=-1), room())
        if affordable.any():
            yield toward_shares((wanted > 0).astype(float), statistics.counts, affordable)
