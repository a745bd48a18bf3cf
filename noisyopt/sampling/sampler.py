"""The sampler: runs an algorithm by answering its batches, and keeps it within the budget."""

from __future__ import annotations

import copy
from collections.abc import Callable
from contextlib import closing, nullcontext
from typing import Any, TypeVar

import numpy as np

from noisyopt.core.arrays import Ints
from noisyopt.sampling.batch import Algorithm, Batch, Budget, Recorded
from noisyopt.sampling.errors import Interrupted, ObjectiveError
from noisyopt.sampling.objective import Objective, as_value, as_values, describe
from noisyopt.sampling.progress import progress_bar
from noisyopt.sampling.streams import RngLike, draw_key, seeds_of

T = TypeVar("T")


class Sampler:
    def __init__(
        self,
        objective: Objective,
        budget: int,
        *,
        maximize: bool = False,
        rng: RngLike = None,
        progress: bool = False,
        workers: Any = 1,
        journal: Any = None,
        on_error: str | int = "raise",
        problem: dict[str, Any] | None = None,
    ) -> None:
        self.objective = objective
        self.budget = Budget(budget)
        self.sign = -1.0 if maximize else 1.0
        self.key = draw_key(rng)
        self.failures: list[dict[str, Any]] = []
        self.earlier_budget: int | None = None
        self._progress = progress
        if workers != 1 or journal is not None or on_error != "raise":
            raise NotImplementedError("workers, journal and on_error")

    def recorded(self) -> Recorded:
        return Recorded([], np.empty(0, np.int64), np.empty(0))

    def run(
        self,
        algorithm: Algorithm[T],
        so_far: Callable[[], Any],
        restart: Callable[[Recorded], Algorithm[T]] | None = None,
    ) -> T:
        """The algorithm's answer. If the run ends early, the exception carries ``so_far()``."""
        try:
            with closing(algorithm), progress_bar(self.budget) if self._progress else nullcontext():
                while True:
                    self._answer(next(algorithm))
        except StopIteration as finished:
            answer: T = finished.value
            return answer
        except ObjectiveError as error:
            error.result = so_far()
            raise
        except KeyboardInterrupt as interrupt:
            raise Interrupted(so_far()).with_traceback(interrupt.__traceback__) from None

    def _answer(self, batch: Batch) -> None:
        if len(batch) > self.budget.remaining:
            raise RuntimeError(f"a batch of {len(batch)} would overspend {self.budget}")
        seeds = seeds_of(self.key, batch.streams)
        if self.objective.vectorized:
            self._call_once(batch, seeds)
        else:
            self._call_each(batch, seeds)

    def _call_each(self, batch: Batch, seeds: Ints) -> None:
        objective, budget, values, sign = self.objective, self.budget, batch.values, self.sign
        fun, args = objective.fun, objective.args
        # An objective may write into its x; the batch keeps the point for the error message.
        calls = zip(copy.copy(batch.points), objective.keywords(seeds), strict=True)
        for index, (x, keywords) in enumerate(calls):
            budget.spent += 1
            try:
                values[index] = sign * as_value(fun(x, *args, **keywords))
            except Exception as error:
                point, seed = batch.points[index], int(seeds[index])
                raise objective.failure(describe(error), point, seed) from error

    def _call_once(self, batch: Batch, seeds: Ints) -> None:
        """One call for the whole batch, on its first stream. As in SciPy, points are columns."""
        objective, points, seed = self.objective, batch.points, int(seeds[0])
        x = points.T.copy() if isinstance(points, np.ndarray) else list(points)
        self.budget.spent += len(batch)
        try:
            returned = objective.fun(x, *objective.args, **next(objective.keywords(seeds[:1])))
            values = as_values(returned, len(batch))
        except Exception as error:
            raise objective.failure(describe(error), x, seed) from error
        finite = np.isfinite(values)
        batch.values[finite] = self.sign * values[finite]
        if not finite.all():
            index = int(finite.argmin())
            raise objective.failure(f"returned {values[index]}", points[index], seed)
