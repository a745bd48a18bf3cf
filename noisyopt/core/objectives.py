"""Statistics other than the mean. Each is locally a mean: that of its calls' influence values.

docs/statistics.md gives the formulas.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from noisyopt.core import checks
from noisyopt.core.arrays import Floats
from noisyopt.core.interval import Estimate, of_influences, student
from noisyopt.core.skew import fences
from noisyopt.core.strata import UNSTRATIFIED, Strata

Influence = Callable[[Floats], Floats]

_WIDEST_WINDOW = 0.7  # of the tail, that a window reaches beyond a quantile
_LONGEST_STRETCH = 4.0  # more follows a heavier tail, and magnifies the noise


class Statistic(ABC):
    """Samples have a row for each call, and a column for each of its ``inputs``."""

    @property
    @abstractmethod
    def inputs(self) -> tuple[str | None, ...]:
        """The names of the outputs that it is made from. None is the only one there is."""

    @property
    def tail(self) -> float:
        """The share of the calls that decide it."""
        return 1.0

    @abstractmethod
    def linearised(self, sample: Floats, strata: Strata = UNSTRATIFIED) -> Influence:
        """What gives each call its influence value: the estimate, and that call's effect on it."""

    def smoothed(self, sample: Floats, window: float) -> Influence:
        """The same for a search, which may let so wide a share of the calls stand for a tail."""
        return self.linearised(sample)

    def negated(self) -> Statistic:
        """The same statistic with its sign turned, if the first input's sign is turned."""
        return self

    def estimate(self, sample: Floats, strata: Strata, confidence: float) -> Estimate:
        influences = self.linearised(sample, strata)(sample)
        return self._mean_of(influences, strata, confidence, one_tailed=self.tail < 1)

    def difference(self, one: Floats, other: Floats, strata: Strata, confidence: float) -> Estimate:
        """Between two samples whose rows at one place share a stream."""
        first, second = (self.linearised(sample, strata)(sample) for sample in (one, other))
        return self._mean_of(first - second, strata, confidence, one_tailed=False)

    def _mean_of(
        self, values: Floats, strata: Strata, confidence: float, *, one_tailed: bool
    ) -> Estimate:
        dof = min(strata.dof(values), len(values) * self.tail - 1)
        return of_influences(strata.evened(values), confidence, dof, one_tailed=one_tailed)


@dataclass(frozen=True)
class _OfTail(Statistic):
    level: float
    of: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", checks.fraction("level", self.level))
        if self.of is not None:
            _require_name("of", self.of)

    @property
    def inputs(self) -> tuple[str | None]:
        return (self.of,)

    def smoothed(self, sample: Floats, window: float) -> Influence:
        """A wider window's lead over the mean, stretched to this statistic's lead.

        That is exact wherever points differ only in the place and the scale of their noise.
        Outliers have a scale of their own, so what lies beyond the fences keeps its true influence.
        """
        exact, limits = self.linearised(sample), fences(sample[:, 0])
        body = sample.clip(*limits)
        wider = _of_window(np.sort(body[:, 0]), *self._ranks(max(window, self.tail)))
        lead, wanted = (each(body).mean() - body.mean() for each in (wider, exact))
        stretch = np.clip(wanted / lead, 0, _LONGEST_STRETCH) if lead and window > self.tail else 1

        def influence(calls: Floats) -> Floats:
            body = calls.clip(*limits)
            beyond = exact(calls) - exact(body)
            return np.asarray(body[:, 0] + stretch * (wider(body) - body[:, 0]) + beyond)

        return influence

    @abstractmethod
    def _ranks(self, window: float) -> tuple[float, float]:
        """The ends of a window that wide or so, as shares of the sorted values."""

    def _named(self, words: str) -> str:
        return words if self.of is None else f"{words} of {self.of}"


@dataclass(frozen=True)
class Quantile(_OfTail):
    """An objective: the value below which a given share of single calls fall.

    Args:
        level: That share, such as 0.95 for the 95th percentile. It is the same when maximising, so
            a profit that is beaten on 19 days of 20 has the level 0.05.
        of: The name of the output, if the function returns several.

    Example:
        >>> import noisyopt
        >>> def wait(design, rng):
        ...     return rng.normal(*{"quick but erratic": (4, 3), "steady": (5, 1)}[design])
        >>> designs, slow_days = ["quick but erratic", "steady"], noisyopt.Quantile(0.95)
        >>> noisyopt.select_best(wait, designs, objective=slow_days, budget=400, rng=1).best
        'steady'
    """

    def __str__(self) -> str:
        return self._named(f"the {self.level:g} quantile")

    @property
    def tail(self) -> float:
        return min(self.level, 1 - self.level)

    def negated(self) -> Quantile:
        return replace(self, level=1 - self.level)

    def linearised(self, sample: Floats, strata: Strata = UNSTRATIFIED) -> Influence:
        """That of the mean over a window of ranks, which needs no estimate of the density."""
        values = np.sort(sample[:, 0])
        level, error = self._rank(sample[:, 0], strata)
        if not (half := min(error, _WIDEST_WINDOW * min(level, 1 - level))):
            return lambda calls: np.full(len(calls), _quantile(values, level))
        influence = _of_window(values, level - half, level + half)
        # The rank has allowed for uneven instances already, and the strata will again.
        twice = strata.evened(own := influence(sample)).mean() - own.mean()
        return lambda calls: influence(calls) - twice

    def estimate(self, sample: Floats, strata: Strata, confidence: float) -> Estimate:
        """Woodruff's interval: that of the rank, read off the sorted values."""
        values, (level, error) = np.sort(sample[:, 0]), self._rank(sample[:, 0], strata)
        ranks = student(level, error, len(values), confidence)
        if not error:
            value = _quantile(values, level)
            return Estimate(value, 0.0, value, value)
        places = np.clip([ranks.low, level, ranks.high], 0, 1)
        low, value, high = np.quantile(values, places, method="weibull").tolist()
        return Estimate(value, error * (high - low) / (ranks.high - ranks.low), low, high)

    def difference(self, one: Floats, other: Floats, strata: Strata, confidence: float) -> Estimate:
        """A quantile of counts jumps, and so is no mean even locally. Pairs then go unused."""
        first, second = (self.estimate(sample, strata, confidence) for sample in (one, other))
        for values, found in ((one[:, 0], first), (other[:, 0], second)):
            near = values[(found.low <= values) & (values <= found.high)]
            if 2 * len(np.unique(near)) <= len(near):
                return first.less(second)
        return super().difference(one, other, strata, confidence)

    def _ranks(self, window: float) -> tuple[float, float]:
        inward = window - self.tail / 2
        outward = min(_WIDEST_WINDOW * self.tail, inward)
        below, above = (inward, outward) if self.level > 0.5 else (outward, inward)
        return self.level - below, self.level + above

    def _rank(self, values: Floats, strata: Strata) -> tuple[float, float]:
        """The share of these values that lie below the quantile, and its standard error."""
        error = math.sqrt(self.level * (1 - self.level) / len(values))
        if not strata.apply:
            return self.level, error
        level = strata.rank(values, self.level)
        below = (values <= (quantile := _quantile(np.sort(values), level))).astype(float)
        below = (values < quantile).astype(float) if below.all() else below
        evened = strata.evened(below)
        return level, error * float(np.ptp(evened) and evened.std() / below.std())


@dataclass(frozen=True)
class CVaR(_OfTail):
    """An objective: the mean of the worst calls, which is called the conditional value at risk.

    The worst are the largest when minimising, and the smallest when maximising.

    Args:
        level: The share of the calls that are not among the worst: 0.95 for the worst 5%.
        of: The name of the output, if the function returns several.

    Example:
        >>> import noisyopt
        >>> def profit(design, rng):
        ...     return rng.normal(*{"bold": (6, 3), "careful": (5, 1)}[design])
        >>> settings = {"objective": noisyopt.CVaR(0.95), "maximize": True, "budget": 400}
        >>> noisyopt.select_best(profit, ["bold", "careful"], rng=1, **settings).best
        'careful'
    """

    def __str__(self) -> str:
        return self._named(f"the mean of the worst {100 * self.tail:.10g}%")

    @property
    def tail(self) -> float:
        return 1 - self.level

    def linearised(self, sample: Floats, strata: Strata = UNSTRATIFIED) -> Influence:
        """Rockafellar and Uryasev's form."""
        threshold = _quantile(np.sort(sample[:, 0]), strata.rank(sample[:, 0], self.level))
        return lambda calls: threshold + np.maximum(calls[:, 0] - threshold, 0) / self.tail

    def _ranks(self, window: float) -> tuple[float, float]:
        return 1 - window, 1.0


@dataclass(frozen=True)
class Ratio(Statistic):
    """An objective: the mean of one output over the mean of another.

    That is the ratio of their totals in the long run, which the mean of each call's ratio is not.

    Args:
        numerator: The name of one output.
        denominator: The name of the other. It may be 0 in some calls.

    Example:
        >>> import noisyopt
        >>> def day(servers, rng):
        ...     return {"cost": 50 + 100 * servers, "served": min(rng.poisson(30), 10 * servers)}
        >>> each = noisyopt.Ratio("cost", "served")
        >>> noisyopt.select_best(day, [1, 2, 5], objective=each, budget=100, rng=1).best
        2
    """

    numerator: str
    denominator: str

    def __post_init__(self) -> None:
        _require_name("numerator", self.numerator)
        _require_name("denominator", self.denominator)

    def __str__(self) -> str:
        return f"the mean of {self.numerator} over the mean of {self.denominator}"

    @property
    def inputs(self) -> tuple[str, str]:
        return self.numerator, self.denominator

    def linearised(self, sample: Floats, strata: Strata = UNSTRATIFIED) -> Influence:
        """The delta method. A denominator that has always been 0 counts as a half in one call."""
        if not sample.any():  # 0 / 0 is no value, and must not pass for the least
            return lambda calls: np.full(len(calls), np.inf)
        above, below = (float(strata.evened(column).mean()) for column in sample.T)
        ratio = above / (below := below or 0.5 / len(sample))
        offset = ratio * (1 if sample[:, 1].any() else 0)
        return lambda calls: offset + (calls[:, 0] - ratio * calls[:, 1]) / below

    def estimate(self, sample: Floats, strata: Strata, confidence: float) -> Estimate:
        if not sample[:, 1].any():
            return Estimate(math.nan)
        return super().estimate(sample, strata, confidence)

    def difference(self, one: Floats, other: Floats, strata: Strata, confidence: float) -> Estimate:
        if not (one[:, 1].any() and other[:, 1].any()):
            return Estimate(math.nan)
        return super().difference(one, other, strata, confidence)


def _of_window(ordered: Floats, start: float, end: float) -> Influence:
    """For the mean of the values between two ranks, which are given as shares."""
    low, high = _quantile(ordered, start), _quantile(ordered, end) if end < 1 else math.inf
    beyond = (high - low) * (1 - end) if end < 1 else 0.0
    return lambda calls: low + (calls[:, 0].clip(low, high) - low - beyond) / (end - start)


def _quantile(ordered: Floats, level: float) -> float:
    """Midway between two values where the level falls between them, as for a median."""
    place = level * len(ordered)
    ends = np.clip([math.ceil(place - 1e-9) - 1, math.floor(place + 1e-9)], 0, len(ordered) - 1)
    return float(ordered[ends].mean())


def _require_name(argument: str, name: object) -> None:
    if not isinstance(name, str):
        raise TypeError(f"{argument} must be the name of an output, not {name!r}")
