"""What is to be learnt of each design: a mean or another statistic, over any instances."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.difference import independent_difference, paired_difference
from noisyopt.core.interval import Estimate, estimate, of_influences
from noisyopt.core.objectives import Statistic
from noisyopt.core.strata import Strata, calls_to_stratify

# Calls in the tail: the fewest that can rank a design, and that give an interval.
_RANKING, _MEASURING = 3, 5
_AMPLE, _AMPLE_SHARE = 20, 0.12  # and those that measure well, as far as this share of a run goes


@dataclass(frozen=True, eq=False)
class Estimand:
    """It is false for a plain mean. Smaller is better for the ``statistic``.

    ``words`` describe that as the user put it. A row of values has the objective, the noisy
    constraints, and the statistic's other inputs. Stream s runs on the instance that ``order`` has
    at s modulo their number.
    """

    statistic: Statistic | None = None
    order: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    words: str = ""

    @classmethod
    def of(cls, statistic: Statistic | None, maximize: bool, order: Ints) -> Estimand:
        if statistic is None:
            return cls(None, order)
        return cls(statistic.negated() if maximize else statistic, order, str(statistic))

    def __bool__(self) -> bool:
        return bool(self.statistic or self.instances)

    @property
    def instances(self) -> int:
        return len(self.order)

    @property
    def has_tail(self) -> bool:
        return bool(self.statistic and self.statistic.tail < 1)

    @property
    def ranking_calls(self) -> int:
        """The fewest that each design of a comparison needs."""
        return self._calls_for(_RANKING)

    @property
    def measuring_calls(self) -> int:
        return self._calls_for(_MEASURING)

    def ample_calls(self, total: int) -> int:
        """To measure one design, in a run of that ``total``."""
        room = int(_AMPLE_SHARE * total)
        rounds = min(2 * self.instances, room) * (calls_to_stratify(self.instances) <= room)
        return max(self.measuring_calls, min(self._calls_for(_AMPLE), room), rounds)

    def width(self, outputs: int | None) -> int | None:
        """Of a row of values, for so many outputs. None is a single number."""
        return (outputs or 1) + self._extra if self._extra else outputs

    def inputs(self, values: Floats) -> Floats:
        """The statistic's columns."""
        rows = values[:, None] if values.ndim == 1 else values
        return rows[:, [0, *range(-self._extra, 0)]]

    def outputs(self, values: Floats) -> Floats:
        """A copy of the columns of the objective and the noisy constraints."""
        rows = values[:, None] if values.ndim == 1 else values
        return rows[:, : rows.shape[1] - self._extra].copy()

    def influences(self, values: Floats, streams: Ints) -> Floats:
        """``outputs`` for one design's calls that worked, with the statistic's influence values."""
        outputs = self.outputs(values)
        if self.statistic and len(values):
            sample = self.inputs(values)
            outputs[:, 0] = self.statistic.linearised(sample, self.strata(streams))(sample)
        return outputs

    def scores(self, values: Floats, streams: Ints) -> Floats:
        """The same in a form whose plain means and standard errors are the right ones."""
        columns = self.influences(values, streams).T
        return np.column_stack(list(map(self.strata(streams).evened, columns)))

    def strata(self, streams: Ints) -> Strata:
        return Strata(streams, self.instances)

    def estimate(
        self,
        values: Floats,
        streams: Ints,
        confidence: float,
        *,
        noisy: bool,
        others: Floats | None = None,
    ) -> Estimate:
        """``noisy`` and ``others`` are for a plain mean, whose values may tie by chance."""
        strata, sample = self.strata(streams), self.inputs(values)
        if self.statistic and len(values):
            found = self.statistic.estimate(sample, strata, confidence)
            return found if len(values) >= self.ranking_calls else Estimate(found.mean)
        if strata.apply and np.ptp(sample):  # equal values may hide a rare event
            return _stratified(sample[:, 0], strata, confidence)
        return estimate(sample[:, 0], confidence, noisy=noisy, others=others)

    def paired_gain(
        self, first: Floats, second: Floats, streams: Ints, confidence: float, *, noisy: bool
    ) -> Estimate:
        """The first less the second, whose rows at one place share that stream."""
        one, other, strata = self.inputs(first), self.inputs(second), self.strata(streams)
        if self.statistic:
            return self.statistic.difference(one, other, strata, confidence)
        if strata.apply and np.ptp(one - other):
            return _stratified(one[:, 0] - other[:, 0], strata, confidence)
        return paired_difference(one[:, 0], other[:, 0], confidence, noisy=noisy)

    def independent_gain(
        self, *sides: tuple[Floats, Ints], confidence: float, noisy: bool
    ) -> Estimate:
        """The same for the values and streams of two designs that share none."""
        if not self:
            first, second = (self.inputs(values)[:, 0] for values, _ in sides)
            return independent_difference(first, second, confidence, noisy=noisy)
        one, other = (self.estimate(*side, confidence, noisy=noisy) for side in sides)
        return one.less(other)

    @property
    def of_means(self) -> Estimand:
        return replace(self, statistic=None)

    @property
    def _extra(self) -> int:
        return len(self.statistic.inputs) - 1 if self.statistic else 0

    def _calls_for(self, in_tail: int) -> int:
        if self.statistic and self.has_tail:
            return math.ceil(round(in_tail / self.statistic.tail, 6))
        return 2


MEAN = Estimand()


def _stratified(values: Floats, strata: Strata, confidence: float) -> Estimate:
    return of_influences(strata.evened(values), confidence, strata.dof(values))
