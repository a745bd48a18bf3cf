"""What the driver needs of a search method. It need have no distribution and no generations."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.search.distributions.neighbourhood import Neighbourhood
from noisyopt.search.noise import NoiseWatch
from noisyopt.search.observations import ObservationLog
from noisyopt.search.space.constraints import Constraints
from noisyopt.search.space.genes import Space


@dataclass(frozen=True)
class Context:
    """``calls`` is the search's share of the budget, and ``step`` the least width of a stage."""

    space: Space
    constraints: Constraints
    rng: np.random.Generator
    calls: int
    step: int
    noise: NoiseWatch
    log: ObservationLog


@dataclass(frozen=True)
class Plan:
    """How candidates are replicated. By default, once each."""

    population: int = 1
    elite_fraction: float = 0.5
    replications: int = 1  # that every candidate gets
    extra: float = 0.0  # for a whole population, which go where the elite is in doubt

    @classmethod
    def averaging(cls, population: int, elite_fraction: float, replications: float) -> Plan:
        """So many replications a candidate on average, about two thirds of them allocated."""
        first = max(round(replications / 3), 1)
        return cls(population, elite_fraction, first, population * (replications - first))


@dataclass(eq=False)
class Proposal:
    """Rows to simulate, which all meet the deterministic constraints. There may be none.

    They are ``aside`` if they look elsewhere than where the strategy now expects the answer.
    """

    rows: Floats
    plan: Plan = Plan()
    aside: bool = False


@dataclass(frozen=True)
class Observations:
    """The means of a proposal's rows at ``places``, for so many ``calls``. The log has each call.

    A row that has not worked has the mean ``inf``. If rows share streams, ``streams`` has each
    one's first.
    """

    proposal: Proposal
    places: Ints
    means: Floats
    calls: int
    streams: Ints | None = None


@dataclass(frozen=True)
class Recommendation:
    """The best guess and then any others. With a neighbourhood of it, a model may improve on it.

    A ``final`` guess has no rivals in the clean-up. The ``note`` goes into the result's message.
    """

    rows: Floats
    neighbourhood: Neighbourhood | None = None
    final: bool = False
    note: str = ""


class Strategy(ABC):
    """Proposals may be open side by side, and be told in any order and in parts."""

    def __init__(self, context: Context) -> None:
        self.context = context

    @abstractmethod
    def ask(self, n: int, pending: Floats) -> Proposal:
        """Candidates for at most ``n`` calls, which is 4 or more. ``pending`` rows are running."""

    @abstractmethod
    def tell(self, observations: Observations) -> None: ...

    @abstractmethod
    def recommend(self) -> Recommendation: ...

    @abstractmethod
    def warm_start(self, log: ObservationLog) -> None:
        """Carry on from replications that it did not ask for."""

    def centre(self) -> Floats | None:
        """For the history: a feasible row that shows where the search is, if it has one."""
        rows, violations = self.context.constraints.repair(self.recommend().rows[:1])
        return None if violations[0] else np.asarray(rows[0])
