"""Whether the objective is noisy at all."""

from __future__ import annotations

import numpy as np

from noisyopt.core.statistics import QUIET_DOF, QUIET_DOF_BINARY, RunningStatistics, looks_binary

_PROBES = 2


class NoiseWatch:
    """Believes in no noise after a few identical repeats, and checks ever more rarely."""

    def __init__(self) -> None:
        self.seen = False
        self.absent = False
        self._repeats = 0
        self._generations = 0

    @property
    def probes(self) -> int:
        """The repeats to make in the next generation, while noise seems absent."""
        return 0 if self._generations & (self._generations - 1) else _PROBES

    def observe(self, statistics: RunningStatistics, repeats: int) -> None:
        self._generations += 1
        self._repeats += repeats
        means = statistics.means[statistics.means < np.inf]
        if not statistics.silent:
            self.seen, self.absent = True, False
        elif len(means) and not (self.seen or self.absent):
            # Counts and coins repeat themselves by chance, as other numbers do not.
            coarse = len(np.unique(means)) < max(len(means), 3) or (means == means.round()).all()
            needed = QUIET_DOF_BINARY if looks_binary(means) else QUIET_DOF if coarse else _PROBES
            self.absent = self._repeats >= needed
