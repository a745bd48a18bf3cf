"""The four stopping rules of Branke, Chick and Schmidt, for the best or the top m."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from noisyopt.core import checks, evidence
from noisyopt.core.arrays import Bools, Floats, Ints

STOPS = ("budget", "pcs", "pgs", "eoc")

_LEAST_DELTA = 1e-100  # sample sizes go as 1/delta², which must not overflow


@dataclass(frozen=True)
class Target:
    """The evidence that is enough. ``delta`` is the smallest difference that matters."""

    stop: str = "budget"
    confidence: float = 0.95
    delta: float | None = None
    max_loss: float | None = None

    def __post_init__(self) -> None:
        checks.one_of("stop", self.stop, STOPS)
        checks.fraction("confidence", self.confidence)
        if self.delta is not None:
            if checks.positive("delta", self.delta) < _LEAST_DELTA:
                raise ValueError(f"delta must be at least {_LEAST_DELTA:g}, not {self.delta}")
        elif self.stop == "pgs":
            raise ValueError("stop='pgs' needs delta, the smallest difference that matters")
        if self.max_loss is not None:
            checks.positive("max_loss", self.max_loss)
            if self.stop != "eoc":
                raise ValueError("max_loss has no effect without stop='eoc'")
        elif self.stop == "eoc":
            raise ValueError("stop='eoc' needs max_loss, the expected loss that you can accept")

    def met(self, means: Floats, variances: Floats, counts: Ints, m: int) -> Bools:
        """Whether each experiment may stop before its budget ends."""
        if self.stop == "budget":
            return np.zeros(means.shape[:-1], bool)
        if self.max_loss is not None:
            return evidence.eoc(means, variances, counts, m) <= self.max_loss
        probability = evidence.pcs if self.stop == "pcs" else evidence.pgs
        return probability(means, variances, counts, m, self.delta or 0.0) >= self.confidence
