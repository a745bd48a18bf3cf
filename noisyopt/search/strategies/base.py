"""What the driver needs of a search method. It need have no distribution and no generations."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.estimand import MEAN, Estimand
from noisyopt.core.noise import NoiseProfile
from noisyopt.search.constrained.merit import ConstrainedMerit
from noisyopt.search.distributions.neighbourhood import Neighbourhood
from noisyopt.search.earlier.evidence import Evidence
from noisyopt.search.methods import LEAST_POPULATION
from noisyopt.search.noise import NoiseWatch
from noisyopt.search.observations import ObservationLog, Scatter
from noisyopt.search.space.constraints import Constraints
from noisyopt.search.space.genes import Space


@dataclass
class Context:
    """``calls`` is the search's share of the budget, and ``step`` the least width of a stage.

    Under a time limit, ``calls`` is a forecast that the driver keeps up to date.
    """

    space: Space
    constraints: Constraints
    rng: np.random.Generator
    calls: int
    step: int
    _watch: NoiseWatch
    log: ObservationLog
    merit: ConstrainedMerit | None = None  # under noisy constraints
    needs_rivals: bool = False  # whether the clean-up is to give a guarantee among finalists
    allocation: str = "ocba-m"
    estimand: Estimand = MEAN

    @property
    def noise(self) -> NoiseProfile:
        return self._watch.profile


class Gauging(NamedTuple):
    """The best and the worst candidates are repeated, if their difference is ``beyond`` so much.

    That measures the noise. Under ``trimming``, outliers are passed over.
    """

    beyond: float = 0.0
    trimming: bool = False


@dataclass(frozen=True)
class Plan:
    """How candidates are replicated. By default, once each."""

    population: int = 1
    elite_fraction: float = 0.5
    replications: int = 1  # that every candidate gets
    extra: float = 0.0  # for a whole population, which go where the elite is in doubt
    probing: bool = True  # whether a repeat or two may be added, to look for noise
    repeating: bool = False  # whether a row that stands twice must get twice the calls
    gauging: Gauging | None = None

    @classmethod
    def averaging(cls, population: int, elite_fraction: float, replications: float) -> Plan:
        """So many replications a candidate on average, about two thirds of them allocated."""
        first = max(round(replications / 3), 1)
        return cls(population, elite_fraction, first, population * (replications - first))


@dataclass(eq=False)
class Proposal:
    """Rows to simulate, which all meet the deterministic constraints. There may be none.

    They are ``aside`` if they look elsewhere than where the strategy now expects the answer.
    Under common random numbers, rows with the same number in ``blocks`` have their first call on
    one stream, even in the next proposal. By default, neighbours within a proposal share one.
    """

    rows: Floats
    plan: Plan = Plan()
    aside: bool = False
    blocks: Ints | None = None


@dataclass(frozen=True)
class Observations:
    """The means of a proposal's rows at ``places``, for so many ``calls``. The log has each call.

    A row that has not worked has the mean ``inf``. If rows share streams, ``streams`` has each
    one's first. With ``more``, those of another proposal follow at once. ``scatter`` is what any
    repeats showed of the noise.
    """

    proposal: Proposal
    places: Ints
    means: Floats
    calls: int
    streams: Ints | None = None
    more: bool = False
    scatter: Scatter | None = None


@dataclass(frozen=True)
class Recommendation:
    """The best guess and then any others. A distribution gives its ``neighbourhood`` too.

    A ``final`` guess has no rivals in the clean-up. A ``modelled`` one has none among the points
    that merely had good values. The ``note`` goes into the result's message,
    which begins with ``how_chosen`` if there are none. So many of the first rows may be ``rungs``,
    which lie ever further inside the noisy limits. The rest are then nearer to those.
    """

    rows: Floats
    neighbourhood: Neighbourhood | None = None
    final: bool = False
    modelled: bool = False
    note: str = ""
    how_chosen: str | None = None
    rungs: int = 0


class Level(NamedTuple):
    """The objective's expected value at one point, and the deviation of one call there."""

    mean: float
    stderr: float
    noise: float


class Beliefs(NamedTuple):
    """A model's expected values at some rows, with their standard errors."""

    means: Floats
    errors: Floats


class Strategy(ABC):
    """Proposals may be open side by side, and be told in any order and in parts."""

    def __init__(self, context: Context) -> None:
        self.context = context

    @property
    def least_calls(self) -> int:
        """That a proposal can make use of."""
        return LEAST_POPULATION

    @property
    def is_limited_by_noise(self) -> bool:
        """Whether noise hides much of the differences among its latest candidates."""
        return False

    @property
    def has_ample_room(self) -> bool:
        """Whether its answer lies so far inside the noisy limits that a short check will do."""
        return False

    @abstractmethod
    def ask(self, n: int, pending: Floats) -> Proposal:
        """Candidates for at most ``n`` calls, no fewer than ``least_calls``.

        ``pending`` rows are running.
        """

    @abstractmethod
    def tell(self, observations: Observations) -> None: ...

    @abstractmethod
    def recommend(self) -> Recommendation: ...

    @abstractmethod
    def warm_start(self, log: ObservationLog) -> None:
        """Carry on from replications that it did not ask for."""

    def catch_up(self) -> None:  # noqa: B027
        """Before its first proposal: use a log whose best values are mostly luck."""

    def start_from(self, earlier: Evidence, start: Floats | None) -> None:  # noqa: B027
        """Make what use it can of calls from before the run, once its first proposal is told.

        ``start`` is a row that they favour, if new calls have found it good too.
        """

    def centre(self) -> Floats | None:
        """For the history: a feasible row that shows where the search is, if it has one."""
        rows, violations = self.context.constraints.repair(self.recommend().rows[:1])
        return None if violations[0] else np.asarray(rows[0])

    def level(self) -> Level | None:
        """At the centre, if the strategy has a model of the objective."""
        return None

    def beliefs(self, rows: Floats) -> Beliefs | None:
        """That model's, from which the allocation rule starts."""
        return None

    def residuals(self) -> Floats | None:
        """Those of the calls near the centre, from that model."""
        return None

    def slices(self, row: Floats, sign: float) -> list[dict[str, Any]] | None:
        """That model along each variable through the row, with its values times ``sign``."""
        return None


class Composite(Strategy):
    """Made of several strategies, of which the ``leading`` one would give the answer now."""

    @property
    @abstractmethod
    def leading(self) -> Strategy: ...

    @property
    def least_calls(self) -> int:
        return self.leading.least_calls

    @property
    def is_limited_by_noise(self) -> bool:
        return self.leading.is_limited_by_noise

    @property
    def has_ample_room(self) -> bool:
        return self.leading.has_ample_room

    def warm_start(self, log: ObservationLog) -> None:
        self.leading.warm_start(log)

    def catch_up(self) -> None:
        self.leading.catch_up()

    def start_from(self, earlier: Evidence, start: Floats | None) -> None:
        self.leading.start_from(earlier, start)

    def centre(self) -> Floats | None:
        return self.leading.centre()

    def level(self) -> Level | None:
        return self.leading.level()

    def beliefs(self, rows: Floats) -> Beliefs | None:
        return self.leading.beliefs(rows)

    def residuals(self) -> Floats | None:
        return self.leading.residuals()

    def slices(self, row: Floats, sign: float) -> list[dict[str, Any]] | None:
        return self.leading.slices(row, sign)
