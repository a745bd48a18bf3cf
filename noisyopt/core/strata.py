"""Calls on a finite set of instances, as a stratified sample. See docs/statistics.md."""

from __future__ import annotations

import math

import numpy as np

from noisyopt.core.arrays import Floats, Ints

_FEWEST_REPEATS = 4  # calls on instances that had one already, to tell their noise from their level


def calls_to_stratify(instances: int) -> int:
    return instances + min(instances, _FEWEST_REPEATS)


class Strata:
    """Stream s has instance s modulo their number, which is 0 if the calls have none.

    Until each has been run, and some twice, the calls count as an ordinary sample.
    """

    def __init__(self, streams: Ints, instances: int) -> None:
        self.apply = bool(instances) and len(streams) >= calls_to_stratify(instances)
        if self.apply:
            self._of = np.unique(streams % instances, return_inverse=True)[1]
            self._counts = np.bincount(self._of)

    def evened(self, values: Floats) -> Floats:
        """Values whose plain mean and standard error are those of the mean over the instances."""
        if not (self.apply and np.isfinite(values).all()):
            return values
        means, residuals, parts = self._analysed(values)
        spread = math.sqrt(parts.sum() * len(values)) / (residuals.std(ddof=1) or 1.0)
        return np.asarray(means.mean() + spread * residuals)

    def rank(self, values: Floats, level: float) -> float:
        """The share of these values below that quantile, if each instance is to count once."""
        if not self.apply:
            return level
        weights = np.append(0, 1 / self._counts[self._of[values.argsort()]]).cumsum()
        return float(np.interp(level, weights / weights[-1], np.linspace(0, 1, len(weights))))

    def dof(self, values: Floats) -> float:
        """Satterthwaite's, which are few if a few instances have most of the noise."""
        if not self.apply:
            return len(values) - 1
        parts, repeats = self._analysed(values)[2], self._counts - 1
        parts, repeats = parts[repeats > 0], repeats[repeats > 0]
        # The square of a variance on ν degrees of freedom is too large by (ν + 2) / ν.
        doubt = float((parts / (parts.sum() or 1.0)) ** 2 @ (1 / (repeats + 2)))
        return float(np.clip(1 / doubt - 2 if doubt else np.inf, 1, repeats.sum()))

    def _analysed(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Each instance's mean, each call's residual, and each instance's part of the variance."""
        counts, repeated = self._counts, self._counts > 1
        means = np.zeros(len(counts))
        means[self._of] = values  # so that equal values leave residuals of exactly 0
        means += np.bincount(self._of, values - means[self._of]) / counts
        residuals = values - means[self._of]
        variances = np.bincount(self._of, residuals**2) / np.maximum(counts - 1, 1)
        # An instance with one call is as noisy as the others are, for its size if it is larger.
        sizes = np.maximum(means**2 / (np.mean(values[repeated[self._of]] ** 2) or 1.0), 1)
        variances = np.where(repeated, variances, variances[repeated].mean() * sizes)
        return means, residuals, variances / counts / len(counts) ** 2


UNSTRATIFIED = Strata(np.empty(0, np.int64), 0)
