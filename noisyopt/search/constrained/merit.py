"""What a search under noisy constraints ranks by."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.noise import NoiseProfile, PooledVariance
from noisyopt.core.statistics import OutputStatistics
from noisyopt.search.constrained.lagrangian import AugmentedLagrangian
from noisyopt.selection.cleanup.plan import SafetyMargins
from noisyopt.selection.constraints import NoisyConstraints

AIM = 3.0  # standard errors of the check, beyond those it needs: more is surer, and costs value
_MEMORY_DOF = 40
_NOISY_LIMITS = 0.02  # the share of the merits' variance from which the constraints' noise matters


class ConstrainedMerit:
    """Aims so far inside the limits that fresh replications can show the answer to be feasible."""

    def __init__(
        self,
        constraints: NoisyConstraints,
        margins: SafetyMargins,
        noise: Callable[[], NoiseProfile],
    ) -> None:
        self.constraints, self.margins, self._noise = constraints, margins, noise
        self.lagrangian = AugmentedLagrangian(constraints.limits)
        self.pooled = PooledVariance(_MEMORY_DOF, np.zeros(constraints.outputs))

    @property
    def gains_by_pairing(self) -> bool:
        """Whether the objective's noise weighs more in a choice than that of the constraints.

        A shared stream cancels between two points, but not between a point and a limit. There it
        only makes all the finalists look infeasible at once.
        """
        return bool(self.pooled.variance[0] > self.lagrangian.noise)

    @property
    def has_noisy_limits(self) -> bool:
        """Whether ranks would misjudge where a limit lies."""
        return self.lagrangian.noise_share > _NOISY_LIMITS

    def adapt(self, values: Floats) -> None:
        """To a generation's first replications, before they are ranked."""
        variances = self.pooled.variance
        if self._noise().seen:
            variances[:] = np.maximum(variances, self.least_variances(values))
        self.lagrangian.adapt(values, self.margins.tightened(variances, AIM), variances)

    def least_variances(self, values: Floats) -> Floats:
        """Repeats seldom show the noise of a rare event, but its limit tells how large it is."""
        binary = np.isin(values[np.isfinite(values[:, 0]), 1:], (0, 1)).all(axis=0)
        rates = np.clip(self.constraints.limits, 0, 1) * np.reshape(binary, (-1, 1))
        return np.append(0.0, (rates * (1 - rates)).max(axis=1))

    def learn_noise(self, owners: Ints, values: Floats) -> None:
        statistics = OutputStatistics(int(owners.max()) + 1, values.shape[1])
        worked = values[:, 0] < np.inf
        statistics.add(owners[worked], values[worked])
        self.pooled.add(*statistics.scatter)
