"""What the calls of one run share, whether they are made in stages or asynchronously."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.sampling.encoding import json_form
from noisyopt.sampling.failures import RAISE, Failure, Policy, failure_record
from noisyopt.sampling.instances import instance_order, with_instances
from noisyopt.sampling.journal.journal import Journal
from noisyopt.sampling.objective import Objective
from noisyopt.sampling.outputs import Picker, Wanted
from noisyopt.sampling.streams import RngLike, draw_key, seeds_of
from noisyopt.sampling.timing import IN_STAGES, Schedule, Timing
from noisyopt.sampling.workers import Workers, choose_pool

JournalLike = str | os.PathLike[str] | None

_RETRY_STRIDE = 0x9E3779B97F4A7  # added to the key for each retry, which gives it a new seed


class Account:
    """Their seeds, signs, budget and workers. The arguments are as for ``minimize``, except these.

    Args:
        maximize: One flag for all outputs, or a flag for each.
        problem: The caller's settings that define the problem, as any objects. A journal is
            refused if one differs. The objective's name, its args, ``maximize`` and ``rng`` are
            added here. Leave out the budget, and whatever else may change on a resume.

    Attributes:
        key: The number from which all randomness follows; a journal's own, if ``rng`` is None.
        sign: What turns the first output into one where smaller is better, and back.
        setup: What a report says was run, under the names that a journal gives it.
        failures: A dict of ``x``, ``seed``, ``error`` and ``action`` for each failed call.
    """

    def __init__(
        self,
        objective: Objective,
        budget: int | None,
        *,
        maximize: bool | Sequence[bool] = False,
        rng: RngLike = None,
        progress: bool = False,
        workers: Workers = 1,
        journal: JournalLike = None,
        on_error: str | int = RAISE,
        problem: Mapping[str, Any] | None = None,
        wanted: Wanted | None = None,
        schedule: Schedule = IN_STAGES,
    ) -> None:
        self.picker = Picker(wanted := wanted or Wanted())
        self.objective, self.policy = objective, Policy.of(on_error)
        self.timing = Timing(budget, schedule, progress)
        self.budget = self.timing.budget
        signs = np.where(maximize, -1.0, 1.0)
        self.signs: float | Floats = signs if signs.ndim else float(signs)
        self.sign = float(signs.flat[0])
        self.failures: list[dict[str, Any]] = []
        self._limit, self._schedule = budget, schedule  # an algorithm may lower the budget's own
        self._open_pool = choose_pool(objective, workers, schedule.asynchronous)
        self.journal = None
        self.setup = json_form(wanted.problem) | {
            "objective": objective.name,
            "maximize": (signs < 0).tolist(),
            "seed": int(rng) if isinstance(rng, int | np.integer) else None,
            "time_limit": schedule.clock and schedule.clock.limit,
            "instance_count": len(objective.instances),
        }
        self.setup |= {k: v for k, v in (problem or {}).items() if k in ("crn", "confidence")}
        if journal is not None:
            settings = {**objective.identity, **(problem or {}), **wanted.problem}
            self.journal = Journal(journal, settings | {"maximize": signs < 0}, rng, objective.fun)
        self.key = self.journal.key if self.journal else draw_key(rng)
        self.instance_order = instance_order(self.key, len(objective.instances))

    @property
    def may_fall_short(self) -> bool:
        """Whether a batch may not fit the budget, for a cause that the algorithm cannot foresee."""
        return bool(self.failures or self.timing.clock or (self.journal and self.journal.inherited))

    def seeds(self, streams: Ints, attempt: int) -> Ints:
        seeds = seeds_of(self.key + attempt * _RETRY_STRIDE, streams)
        return with_instances(seeds, streams, self.instance_order)

    def note_failure(self, x: Any, seed: int, failure: Failure) -> None:
        record = failure_record(json_form(x), seed, failure.reason, str(failure.action))
        self.failures.append(record)
