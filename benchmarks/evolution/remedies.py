"""What practitioners do about noise, apart from the loop that they do it in."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from benchmarks.evolution.models import Model
from benchmarks.simulations.problem import Floats

RUN_OFF = 0.05  # of the calls
_FINALISTS = 5


class Remedy(NamedTuple):
    repeats: int  # calls that a score averages
    rescores: bool  # everyone in each generation, and not only the offspring
    shares: bool  # new seeds among all who are scored together


REMEDIES = {
    "stock": Remedy(1, False, False),
    "average-3": Remedy(3, False, False),
    "refresh": Remedy(1, True, False),
    "shared-1": Remedy(1, True, True),
    "shared-3": Remedy(3, True, True),
}


class Scorer:
    """Makes a remedy's calls, and counts them."""

    def __init__(self, model: Model, remedy: Remedy, seed: int) -> None:
        self.model, self.remedy, self.calls = model, remedy, 0
        self._rng = np.random.default_rng([seed, 1])

    def scores(self, genomes: list[Any], repeats: int | None = None) -> Floats:
        repeats, count = repeats or self.remedy.repeats, len(genomes)
        self.calls += repeats * count
        uniforms = self._rng.random((repeats, 1 if self.remedy.shares else count, self.model.draws))
        uniforms = np.broadcast_to(uniforms, (repeats, count, self.model.draws))
        costs = self.model.costs(genomes * repeats, uniforms.reshape(repeats * count, -1))
        return costs.reshape(repeats, count, -1).mean(axis=0)

    def run_off(self, genomes: list[Any], scores: Any, budget: int) -> list[Any]:
        """The calls that are left go to the best few, or to all for a front."""
        order = np.argsort(np.array(scores)[:, 0]).tolist()
        finalists = list({str(genomes[index]): genomes[index] for index in order}.values())
        finalists = finalists[: _FINALISTS if self.model.objectives == 1 else None]
        means = self.scores(finalists, (budget - self.calls) // len(finalists))
        front = [finalists[index] for index in np.flatnonzero(is_undominated(means))]
        return front[:1] if self.model.objectives == 1 else front


def is_undominated(rows: Floats) -> Any:
    no_worse = (rows[:, None] >= rows).all(axis=2)
    return ~(no_worse & ~no_worse.T).any(axis=1)
