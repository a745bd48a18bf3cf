"""Starting a generational strategy afresh whenever it has converged."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.earlier.evidence import Evidence
from noisyopt.search.observations import ObservationLog
from noisyopt.search.strategies.base import Observations, Proposal, Recommendation, Strategy
from noisyopt.search.strategies.generational import Generational


class Restarts(Strategy):
    """``start`` is given the number of runs so far. The last two's answers are recommended too."""

    def __init__(self, start: Callable[[int], Generational]) -> None:
        self._start, self._run = start, start(0)
        self._answers: list[Floats] = []
        super().__init__(self._run.context)

    def ask(self, n: int, pending: Floats) -> Proposal:
        if self._run.converged:
            self._answers.append(self._run.recommend().rows[0])
            self._run = self._start(len(self._answers))
        return self._run.ask(n, pending)

    def tell(self, observations: Observations) -> None:
        self._run.tell(observations)

    def recommend(self) -> Recommendation:
        latest = self._run.recommend()
        return replace(latest, rows=np.array([*latest.rows, *self._answers[:-3:-1]]))

    def warm_start(self, log: ObservationLog) -> None:
        self._run.warm_start(log)

    def start_from(self, earlier: Evidence, start: Floats | None) -> None:
        self._run.start_from(earlier, start)

    def centre(self) -> Floats | None:
        return self._run.centre()
