"""The arguments that all the selection functions share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from noisyopt.sampling.objective import Objective
from noisyopt.sampling.sampler import JournalLike, Sampler
from noisyopt.sampling.streams import RngLike
from noisyopt.sampling.timing import IN_STAGES, Schedule
from noisyopt.sampling.workers import Workers


@dataclass(frozen=True)
class Calls:
    """How replications are made."""

    fun: Callable[..., Any]
    args: Any
    vectorized: bool
    maximize: bool | Sequence[bool]
    rng: RngLike
    workers: Workers
    journal: JournalLike
    on_error: str | int
    progress: bool

    def sampler(
        self, limit: int | None, crn: bool, problem: dict[str, Any], schedule: Schedule = IN_STAGES
    ) -> Sampler:
        objective = Objective(self.fun, self.args, self.vectorized)
        objective.require_streams(crn)
        return Sampler(
            objective,
            limit,
            maximize=self.maximize,
            rng=self.rng,
            progress=self.progress,
            workers=self.workers,
            journal=self.journal,
            on_error=self.on_error,
            problem=problem,
            schedule=schedule,
        )


def listed_designs(designs: Iterable[Any], least: int) -> list[Any]:
    if isinstance(designs, Mapping) or not isinstance(designs, Iterable):
        raise TypeError(f"designs must be a sequence, not {type(designs).__name__}")
    listed = list(designs)
    if len(listed) < least:
        raise ValueError(f"designs must hold at least {least}, not {len(listed)}")
    return listed
