"""Learning rates that follow the noise, from statistics of the last few generations.

Most readings are a correlation between the draws' standard scores and a function of their whitened
positions z, less what chance alone would give. Equations are those of docs/cross-entropy.md.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.distributions.gaussian import remove_trace
from noisyopt.search.noise import NoiseWatch
from noisyopt.search.strategies.draws import Draws, Trend

MEMORY = 40  # draws for each dimension
_CURVATURE_KEPT = 0.85  # from one generation to the next
_ROUGH, _SMOOTH = 0.1, 0.5  # shares of the ranks' variance that a quadratic explains
_HALF_GAIN_DEPTH = 2.2  # the depth of a bowl, in 10-D and up, at which the narrowing gain is a half
_ROUGHNESS_WEIGHT = 0.9  # how far ruggedness under noise lowers the rank reliability
_LEAST_RESHAPING, _RESHAPING_SLOPE = 0.1, 1.2  # more learn a valley sooner, and follow noise more
_WIDENING = 0.05  # of the log of the size, a generation: more recovers sooner, and blurs more
_EVIDENCE = 12  # a bowl is flat if the whole budget would show it by fewer squared standard errors
_SPREAD_MEMORY, _SLOWER = 70, 6  # draws, and times as many: more are steadier, and lag
_CATCHING_UP = 0.4  # a generation, while ranks are clear: the spread then falls whatever the noise
_CHANCE_FALL, _LEAST_NARROWING = 0.1, 0.25  # of the logs: less sees shrinking sooner, and falsely
_CONSTANT, _SHRINKING = 0.4, 1.2  # powers of the size, as which the spread of the values may fall
# Beyond so many calls for each axis, shrinking noise narrows more slowly, down to this share.
# That loses fewer flat directions on the way.
_AMPLE, _LEAST_HASTE = 1000, 0.5


class NoiseRates(NamedTuple):
    """The factors on the learning rates, from 0 to 1, and a drift: Equations (3) and (4)."""

    reliability: float  # r: how little noise and ruggedness blur a generation's ranks
    narrowing: float  # ν
    reshaping: float  # κ
    widening: float  # ω
    blind_narrowing: float  # the part of ν that the signal does not give
    inward: float = 1.0  # of the pull away from a bound


class NoiseScale:
    """``shrinking`` says, from 0 to 1, how surely the noise falls as the distribution narrows."""

    def __init__(self) -> None:
        self.shrinking = 0.0
        self._recent = self._earlier = np.empty(0)

    def observe(self, count: int, spread: float, log_size: float, signal: float) -> None:
        if not 0 < spread < math.inf:
            return
        now = np.array([math.log(spread), log_size])
        if not len(self._recent):
            self._recent, self._earlier = now, now.copy()
        rate = count / (count + _SPREAD_MEMORY)
        self._recent += rate * (now - self._recent)
        self._earlier += min(rate / _SLOWER + _CATCHING_UP * signal, 1) * (now - self._earlier)
        fall, narrowing = (self._earlier - self._recent).tolist()
        power = (fall - _CHANCE_FALL) / max(narrowing, _LEAST_NARROWING)
        self.shrinking = ramp(power, _CONSTANT, _SHRINKING)


class LandscapeStatistics:
    def __init__(self, dimension: int) -> None:
        self._dimension = dimension
        self.scale = NoiseScale()
        self._weight = 1e-9
        self._bowl = self._funnel = 0.0
        self._tilt, self._curvature = Trend(), Trend()
        self._explained = 1.0

    def observe(self, draws: Draws, ranks: Floats, extremes: Floats) -> None:
        """Both are standard scores: of the ranks, and of their distance from the middle."""
        count, d = draws.count, self._dimension
        keep = math.exp(-count / (MEMORY * d))
        self._weight = keep * self._weight + count
        self._bowl = keep * self._bowl + float(ranks @ draws.squares)
        self._funnel = keep * self._funnel + float(extremes @ draws.squares)
        self._tilt.add(*draws.slope(extremes), keep)

        slope, slope_chance = draws.slope(ranks)
        scatter, scatter_chance = draws.scatter(ranks)
        power = slope @ slope - slope_chance + (np.vdot(scatter, scatter) - scatter_chance) / 2
        self._explained += (float(power) / count**2 - self._explained) * count / (count + 3 * d * d)
        remove_trace(scatter)
        self._curvature.add(scatter, scatter_chance * (1 - 1 / d), _CURVATURE_KEPT)

    @property
    def smoothness(self) -> float:
        """From 0 to 1, how far a quadratic explains the ranks."""
        return ramp(self._explained, _ROUGH, _SMOOTH)

    def reliability(self, noise: NoiseWatch) -> float:
        """Equation (3). If the noise spares only some calls, the rest would pass for ruggedness."""
        telling = noise.seen and not noise.spares_some
        return noise.signal * (1 - _ROUGHNESS_WEIGHT * telling * (1 - self.smoothness))

    def rates(self, noise: NoiseWatch, calls: int) -> NoiseRates:
        haste = min(max(_AMPLE * self._dimension / calls, _LEAST_HASTE), 1.0)
        signal, gain = noise.signal, max(self._narrowing_gain(), haste * self.scale.shrinking)
        misfit = self._curvature.real_share()  # how surely the shape differs from the contours'
        depth = self._bowl / self._weight / self._dimension
        flatness = 1 - ramp(depth, 0, math.sqrt(_EVIDENCE / calls))
        return NoiseRates(
            self.reliability(noise),
            narrowing=signal + (1 - signal) * gain,
            reshaping=min(_LEAST_RESHAPING + _RESHAPING_SLOPE * misfit, 1),
            widening=_WIDENING * flatness * (1 - signal) * (1 - gain),
            blind_narrowing=(1 - signal) * gain,
        )

    def _narrowing_gain(self) -> float:
        """From 0 to 1, how much is to be gained by narrowing the distribution under noise.

        In a symmetric bowl with constant noise, wide draws locate the minimum best. Narrowing pays
        if the bowl is deep, if the noise falls toward its centre, or if it is lopsided.
        """
        d = self._dimension
        bowl, funnel = max(self._bowl, 0.0) / 2, max(self._funnel, 0.0) / 2
        tilt = self._tilt.real_share() * self._tilt.power * d / 2
        reasons = (bowl**2 + 16 * (funnel**2 + tilt)) / self._weight**2
        return reasons / (reasons + _HALF_GAIN_DEPTH**2 * min(d / 10, 1))


def ramp(value: float, low: float, high: float) -> float:
    """0 up to ``low``, 1 from ``high``, and a straight line between."""
    return min(max((value - low) / (high - low), 0.0), 1.0)
