"""Strategies that are written as a script of steps: generations of a run, and measurements."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Generator
from typing import TypeVar

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.search.strategies.base import (
    Beliefs,
    Composite,
    Context,
    Observations,
    Proposal,
    Strategy,
)
from noisyopt.search.strategies.ce.runs import Run
from noisyopt.search.strategies.generational import Generation


class Measurement:
    """Rows that are proposed in as many parts as it takes. One without a value keeps ``inf``."""

    def __init__(self, context: Context, rows: Floats) -> None:
        self._rows, violations = context.constraints.repair(rows)
        self._unasked = np.flatnonzero(violations == 0)
        self.means, self.waiting = np.full(len(rows), np.inf), len(self._unasked)

    def ask(self, n: int) -> Proposal | None:
        places, self._unasked = self._unasked[:n], self._unasked[n:]
        return _Part(self, places, self._rows[places]) if len(places) else None


class _Part(Proposal):
    def __init__(self, whole: Measurement, places: Ints, rows: Floats) -> None:
        super().__init__(rows, aside=True)
        self.whole, self.places = whole, places


T = TypeVar("T")
Script = Generator[Run | Measurement, None, T]


def measure(context: Context, rows: Floats) -> Script[Floats]:
    measurement = Measurement(context, rows)
    yield measurement  # even if no row is feasible, so that a script cannot spin
    while measurement.waiting:
        yield measurement
    return measurement.means


class Staged(Composite):
    """``lead`` is the run that would give the answer now. It fills in while a measurement waits."""

    def __init__(self, context: Context, first: Run) -> None:
        super().__init__(context)
        self.lead = self.current = first
        self.calls_left = context.calls
        self._steps = self.script()

    @property
    def leading(self) -> Strategy:
        return self.lead.strategy

    def beliefs(self, rows: Floats) -> Beliefs | None:
        return self.current.strategy.beliefs(rows)

    @abstractmethod
    def script(self) -> Script[None]:
        """It must never end."""

    def ask(self, n: int, pending: Floats) -> Proposal:
        self.calls_left = n
        step = next(self._steps)
        if isinstance(step, Measurement) and (part := step.ask(n)):
            return part
        self.current = step if isinstance(step, Run) else self.lead
        proposal = self.current.strategy.ask(n, pending)
        proposal.aside = self.current is not self.lead
        return proposal

    def tell(self, observations: Observations) -> None:
        proposal = observations.proposal
        if isinstance(proposal, _Part):
            proposal.whole.means[proposal.places[observations.places]] = observations.means
            proposal.whole.waiting -= len(observations.places)
        elif isinstance(proposal, Generation):
            for run in {self.current, self.lead}:
                if proposal.source is run.strategy.distribution:
                    run.tell(observations)
