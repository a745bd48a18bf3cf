"""What the other genomes say about each one, in one objective."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.core.gaussian_process import Posterior
from noisyopt.core.statistics import RunningStatistics
from noisyopt.selection.population.relatives.kernels import Kernel, linear_kernels
from noisyopt.selection.population.relatives.trend import LongTrend

_OWN = "own"  # the weight of what a genome shares with no other
_REACH = 3.0  # scales from the median: values beyond it, such as penalties, are compressed
_FIRST_SHARE = 0.3  # of the squared scale, which the weights share before the first step
_FIRST_STEPS = 6  # toward the most likely weights; after that, one in each generation
_LARGEST_STEP = 3.0  # as a factor of a weight
_LEAST_WEIGHT = 0.002  # more lets an idle kernel come back sooner, and blurs the others
# A factor of the own part's variance. At 1, where neighbours are unrelated, one value cannot lift a
# newcomer to the elite, so none is tried again. More lets more luck through.
_OWN_INFLATION = 4.0
_MISFIT = 0.3  # the share of the values' variance that the long trend is taken to miss


class Regression:
    """A Gaussian process whose covariance is a weighted sum of kernels.

    Each generation moves the weights toward the greatest marginal likelihood. Where relatives
    tell nothing, all the weight goes to each genome's own part.
    """

    def __init__(self) -> None:
        self.weights: dict[str, float] = {}
        self.trend = LongTrend()

    def retire(self, rows: Floats, samples: RunningStatistics, noise: float) -> None:
        """Hand these genomes over to the long trend."""
        values, _, scale = _standardised(samples.means, noise)
        values = np.clip(values, -_REACH, _REACH) * scale
        self.trend.add(rows, values, noise / samples.counts + _MISFIT * values.var())

    def forecast(
        self, parts: dict[str, Kernel], rows: Floats | None, known: RunningStatistics, noise: float
    ) -> tuple[Floats, Floats]:
        """Each genome's mean and standard deviation, from the samples of all known ones but itself.

        The known genomes come first in the kernels, and in ``rows``, which hold their numbers.
        """
        size = len(known.means)
        if rows is not None and (trend := self.trend.predict(rows)) is not None:
            parts = parts | linear_kernels({"long": trend[:, None].astype(np.float32)}, size)
        values, middle, scale = _standardised(known.means, noise)
        noises = (math.sqrt(noise) / scale) ** 2 / known.counts
        posterior, weights = self._fit(parts, values, noises)
        means, variances = posterior.leave_one_out()
        if any(len(each.variances) > size for each in parts.values()):
            rest = [(cross[size:], own[size:]) for cross, own in parts.values()]
            cross, own = (np.tensordot(weights[:-1], each, 1) for each in zip(*rest, strict=True))
            means, variances = np.hstack([(means, variances), posterior.predict(cross, own)])
        unshared = _LEAST_WEIGHT + _OWN_INFLATION * (weights[-1] - _LEAST_WEIGHT)
        return middle + scale * means, scale * np.sqrt(variances + unshared)

    def state(self) -> tuple[Any, ...]:
        return self.weights, self.trend.state()

    @classmethod
    def restored(cls, state: tuple[Any, ...]) -> Regression:
        regression = cls()
        regression.weights, trend = state
        regression.trend.restore(trend)
        return regression

    def _fit(
        self, parts: dict[str, Kernel], values: Floats, noises: Floats
    ) -> tuple[Posterior, Floats]:
        """The posterior, and the weights that it has. Those that are kept are one step further."""
        names, size = [*parts, _OWN], len(values)
        terms = np.array([*(each.cross[:size] for each in parts.values()), np.eye(size, dtype="f")])
        following = np.array(
            [self.weights.get(name, _FIRST_SHARE / len(names)) for name in names], "f"
        )
        for _ in range(1 if self.weights else _FIRST_STEPS):
            weights = following
            covariance = np.tensordot(weights[:-1], terms[:-1], 1)
            posterior = Posterior(covariance, noises + weights[-1], values)
            seen, expected = posterior.evidence(terms)
            steps = np.clip(seen / np.maximum(expected, 1e-9), 1 / _LARGEST_STEP, _LARGEST_STEP)
            following = np.maximum(weights * steps, _LEAST_WEIGHT)
        self.weights = dict(zip(names, following.tolist(), strict=True))
        return posterior, weights


def _standardised(means: Floats, noise: float) -> tuple[Floats, float, float]:
    """The values, their median and their scale, which the good side sets."""
    good, middle = np.sort(means)[[len(means) // 10, len(means) // 2]].tolist()
    scale = max(middle - good, math.sqrt(noise))
    values = (means - middle) / scale
    beyond = np.minimum(np.log1p(np.maximum(np.abs(values) - _REACH, 0)), _REACH)
    return np.clip(values, -_REACH, _REACH) + np.sign(values) * beyond, middle, scale
