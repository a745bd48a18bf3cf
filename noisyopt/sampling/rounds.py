"""One pass over a batch: the first attempt at each replication, or a retry of those that failed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.sampling.batch import Batch, Budget
from noisyopt.sampling.failures import INFEASIBLE, RAISE, Failure, Outcome, Picked
from noisyopt.sampling.outputs import Picker


class Round:
    """Callers run ``missing``, and ``charge`` and ``finish`` each call as it ends.

    Nothing here depends on the order in which they do so.
    """

    def __init__(
        self,
        batch: Batch,
        indices: Sequence[int],
        seeds: Ints,
        budget: Budget,
        signs: float | Floats,
        action: str,
        picker: Picker,
    ) -> None:
        self.batch, self.indices, self.seeds, self.budget = batch, indices, seeds, budget
        self.missing = indices
        self.failed: dict[int, Failure] = {}
        self.halted = False  # by a failure that ends the run
        self.cut = False  # for lack of time, after which no more calls start
        self.width: int | None = None  # the most calls to hand over at once, if it may be cut
        self.watch: Callable[[int], None] | None = None  # is told how many calls have just ended
        self.write: Callable[[int, Outcome], None] | None = None
        self.signs, self._action, self._picker = signs, action, picker

    @property
    def goes_on(self) -> bool:
        return not (self.halted or self.cut)

    def charge(self) -> None:
        self.budget.spent += 1
        if self.watch is not None:
            self.watch(1)

    def points(self, indices: Sequence[int]) -> Any:
        """An objective may write into its x, so arrays are copied."""
        points = self.batch.points
        if isinstance(points, np.ndarray):
            return points.copy() if len(indices) == len(points) else points[list(indices)]
        return list(points) if len(indices) == len(points) else [points[i] for i in indices]

    def columns(self) -> Any:
        """All the points, for a vectorized objective. As in SciPy, an array has a column each."""
        points = self.points(self.indices)
        return points.T.copy() if isinstance(points, np.ndarray) else points

    def finish(self, index: int, outcome: Outcome) -> None:
        outcome = self._picker.resolved(outcome, self.batch.outputs)
        if isinstance(outcome, Failure):
            outcome = self.failed[index] = outcome.under(self._action)
            if outcome.action == RAISE:
                # It stays out of the journal, so that a run which resumes tries it again.
                self.halted = True
                return
            if outcome.action == INFEASIBLE:
                self.batch.fill(index, np.inf)
        elif isinstance(outcome, Picked):
            self.batch.fill(index, self.signs * outcome.value)
            self.batch.named[index] = outcome.named
        else:
            self.batch.fill(index, self.signs * outcome)
        if self.write is not None:
            self.write(index, outcome)

    def finish_all(self, values: Floats) -> None:
        """Finish all of ``missing``, with values that may not be finite."""
        if self.write is None and len(values) == len(self.batch) and np.isfinite(values).all():
            self.batch.fill(slice(None), self.signs * values)
            return
        for index, row in zip(self.missing, values, strict=True):
            finite = np.isfinite(row).all()
            self.finish(index, row if finite else Failure(f"returned {row.tolist()}"))
