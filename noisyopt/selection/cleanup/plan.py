"""A clean-up's settings, and the safety margins that it needs under noisy constraints."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from noisyopt.core import checks
from noisyopt.core.arrays import Floats
from noisyopt.core.stopping import Target

_CHECK_SHARE = 0.6  # of the calls: more let the answer lie nearer a limit, fewer choose it better
_WAVES = 4  # calls a worker in one stage: more leave workers idle less, and decide less often
_WIDEST_MARGIN = 0.4  # of the room between two limits, so that some is left


@dataclass(frozen=True)
class CleanupPlan:
    procedure: str = "ocba-ll"
    delta: float | None = None
    confidence: float = 0.95
    step: int = 1  # the least replications of a stage
    crn: bool = False
    workers: int = 1  # that an asynchronous run is to keep busy

    def __post_init__(self) -> None:
        checks.one_of("cleanup", self.procedure, ("ocba-ll", "kn++"))
        checks.whole("step", self.step)
        if self.target.delta is None and self.procedure == "kn++":
            raise ValueError(
                "the 'kn++' clean-up needs delta, the smallest difference that matters"
            )

    @property
    def wave(self) -> int:
        """The calls of a stage that is wide enough to be worth the wait for its slowest."""
        return _WAVES * self.workers if self.workers > 1 else 0

    @property
    def target(self) -> Target:
        return Target(confidence=self.confidence, delta=self.delta)


def least_cleanup_budget(k: int) -> int:
    """Two replications of each finalist, if there is a choice, and two for the estimate."""
    return 2 if k == 1 else 2 * k + 2


class SafetyMargins:
    """How far inside its limits a point must lie, for a clean-up of ``calls`` to show that."""

    def __init__(self, limits: Floats, calls: int, confidence: float) -> None:
        self._limits, self.checks = limits, max(int(_CHECK_SHARE * calls), 2)
        self._needed = max(float(special.stdtrit(self.checks - 1, confidence)), 0)

    def sizes(self, variances: Floats, beyond: float) -> Floats:
        """For each output, what the check needs, and so many of its standard errors more."""
        return (self._needed + beyond) * np.sqrt(variances / self.checks)

    def tightened(self, variances: Floats, beyond: float) -> Floats:
        room = self._limits[:, 1] - self._limits[:, 0]
        margins = np.minimum(self.sizes(variances, beyond)[1:], _WIDEST_MARGIN * room)
        return np.asarray(self._limits + np.outer(margins, [1, -1]))
