"""Cross-entropy, led by the values themselves, for noise with rare large outliers."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.core.noise import PooledVariance
from noisyopt.search.distributions.gaussian import Gaussian
from noisyopt.search.methods import CrossEntropy
from noisyopt.search.noise import NoiseWatch
from noisyopt.search.strategies.base import Context
from noisyopt.search.strategies.cross_entropy import CmaCrossEntropy
from noisyopt.search.strategies.noise_rates import NoiseRates

_MEMORY = 1000  # draws: fewer follow a fall in the variance sooner, and discount each outlier more
_SMALLER = 8  # populations, for more generations: a faint slope moves the mean slowly
_WIDER = 2.5  # than the shape that it is given: more shows the slope better, and blurs the minimum
_SHAPE_RATE = 0.2  # of the usual, since one outlier would upset the shape
_INWARD = 0.2  # of the usual pull from a bound, which would outweigh a faint slope


class MeanFollower(CmaCrossEntropy):
    polishes = False  # a regression over a window would seldom hold enough outliers
    averaged = 0.4

    def __init__(
        self, context: Context, settings: CrossEntropy, shape: Gaussian, variance: float
    ) -> None:
        """``variance`` is that of one value, outliers included."""
        noise = NoiseWatch()
        noise.seen, noise.by_means, noise.known_share = True, True, 1.0
        super().__init__(replace(context, noise=noise), settings)
        self._variance = PooledVariance(_MEMORY, variance, _MEMORY)
        gaussian = self.distribution.gaussian
        assert gaussian is not None
        gaussian.take_shape(shape)
        gaussian.rescale(_WIDER)

    def population(self) -> float:
        return super().population() / _SMALLER

    def rates(self) -> NoiseRates:
        rates = super().rates()
        narrowing, reshaping = _SHAPE_RATE * rates.narrowing, _SHAPE_RATE * rates.reshaping
        return rates._replace(narrowing=narrowing, reshaping=reshaping, inward=_INWARD)

    def values(self, means: Floats, ranks: Floats) -> Floats:
        """On one scale for all generations. Else those with no outlier would count as much."""
        finite = means[means < np.inf]
        self._variance.add(finite.var() * len(finite), len(finite))
        return super().values(means, ranks) * math.sqrt(finite.var() / self._variance.variance)
