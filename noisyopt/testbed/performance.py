"""How well a procedure did, against the true means."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from noisyopt.core import checks
from noisyopt.core.arrays import Floats

MEASURES = ("pcs", "pgs", "eoc")


@dataclass(frozen=True)
class Performance:
    """Means over the experiments, each with its standard error.

    Attributes:
        pcs: The share that chose the best. Of tied designs any will do, unless one is the standard.
        pgs: The share that left out no design which is better by more than ``delta``.
        eoc: The loss against the best choice, summed over the selected designs.
        samples: The replications spent.
        unfinished: The share that reached the cap before their rule for stopping was met.
    """

    pcs: float
    pcs_stderr: float
    pgs: float
    pgs_stderr: float
    eoc: float
    eoc_stderr: float
    samples: float
    samples_stderr: float
    unfinished: float

    @classmethod
    def of(cls, scores: Floats) -> Performance:
        """From a row for each measure, in the order of the fields, and a column an experiment."""
        means, stderrs = (
            scores.mean(axis=1),
            scores.std(axis=1, ddof=1) / math.sqrt(scores.shape[1]),
        )
        return cls(*np.column_stack([means, stderrs]).ravel()[:-1].tolist())


@dataclass(frozen=True)
class Curve:
    """A procedure's performance at several ``values`` of one ``setting``, the loosest first.

    Errors are 1 - P(CS) for the measure "pcs", 1 - P(GS) for "pgs", and the loss itself for "eoc".
    """

    setting: str
    values: list[float]
    points: list[Performance]

    def efficiency(self, measure: str = "pcs") -> tuple[Floats, Floats]:
        """Mean samples, and the error that they bought."""
        return np.array([point.samples for point in self.points]), self._errors(measure)

    def target(self, measure: str = "pcs") -> tuple[Floats, Floats]:
        """The error that was asked for, and the error that came about."""
        if self.setting == "budget":
            raise ValueError("a target curve needs a list of confidence or max_loss, not of budget")
        asked = np.array(self.values)
        return 1 - asked if self.setting == "confidence" else asked, self._errors(measure)

    def samples_at(self, error: float, measure: str = "pcs") -> float:
        """Where the efficiency curve first falls through this error; NaN if it does not."""
        samples, errors = self.efficiency(measure)
        error = checks.positive("error", error)
        crossings = np.flatnonzero((errors[:-1] > error) & (errors[1:] <= error))
        if not len(crossings):
            return math.nan
        before, after = crossings[0], crossings[0] + 1
        if errors[after] == 0:
            return float(samples[after])
        logs = np.log(errors[[after, before]])  # errors fall about exponentially
        return float(np.interp(math.log(error), logs, samples[[after, before]]))

    def _errors(self, measure: str) -> Floats:
        checks.one_of("measure", measure, MEASURES)
        values = np.array([getattr(point, measure) for point in self.points])
        return values if measure == "eoc" else 1 - values
