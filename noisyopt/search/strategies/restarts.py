"""Starting a generational strategy afresh whenever it has converged."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.strategies.base import Composite, Observations, Proposal, Recommendation
from noisyopt.search.strategies.generational import Generational


class Restarts(Composite):
    """``start`` is given the number of runs so far. The last two's answers are recommended too."""

    def __init__(self, start: Callable[[int], Generational]) -> None:
        self._start, self._run = start, start(0)
        self._answers: list[Floats] = []
        super().__init__(self._run.context)

    @property
    def leading(self) -> Generational:
        return self._run

    def ask(self, n: int, pending: Floats) -> Proposal:
        if self._run.converged:
            self._answers.append(self._run.recommend().rows[0])
            self._run = self._start(len(self._answers))
            self._run.first_call = self.context.log.count
        return self._run.ask(n, pending)

    def tell(self, observations: Observations) -> None:
        self._run.tell(observations)

    def recommend(self) -> Recommendation:
        latest = self._run.recommend()
        return replace(latest, rows=np.array([*latest.rows, *self._answers[:-3:-1]]))
