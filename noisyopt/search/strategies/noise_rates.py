"""Learning rates that follow the noise, from statistics of the last few generations.

Each reading is a correlation between the draws' standard scores and a function of their whitened
positions z, less what chance alone would give. Equations are those of docs/cross-entropy.md.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.search.distributions.gaussian import Gaussian, diagonal, remove_trace
from noisyopt.search.noise import NoiseWatch, quartile_range

_LEAN, _LEANMAX, _LEANC, _SKW, _FM = 1.0, 0.6, 1.5, 1, 0.0
_RESET, _WIDEN, _KSTAR = 0.4, 0.05, 12
_SCALE_MEMORY, _SLOWER, _LN, _E0, _E1, _FN = 70, 6, 0.1, 0.4, 1.2, 1.25
_MEMORY = 40  # draws for each dimension
_SKEW_MEMORY = 12  # times as long, since skew stays as the distribution moves
_CURVATURE_KEPT = 0.85  # from one generation to the next
_ROUGH, _SMOOTH = 0.1, 0.5  # shares of the ranks' variance that a quadratic explains
_HALF_GAIN_DEPTH = 2.2  # the depth of a bowl, in 10-D and up, at which the narrowing gain is a half
_ROUGHNESS_WEIGHT = 0.9  # how far ruggedness under noise lowers the rank reliability
_LEAST_RESHAPING, _RESHAPING_SLOPE = 0.1, 1.2  # more learn a valley sooner, and follow noise more


class NoiseRates(NamedTuple):
    """From 0 to 1, the factors on the learning rates: Equations (3) and (4)."""

    reliability: float  # r: how little noise and ruggedness blur a generation's ranks
    narrowing: float  # ν
    reshaping: float  # κ
    widening: float


class Draws:
    """Whitened draws. If they are mirrored, each pair counts as one observation.

    ``blocks`` numbers the streams of draws that share some, whose errors then point the same way.
    """

    def __init__(self, gaussian: Gaussian, positions: Floats, blocks: Ints | None) -> None:
        self._gaussian = gaussian
        self.z = z = gaussian.whiten(positions, gaussian.mean)
        self._blocks = blocks
        self.count, self.dimension = z.shape
        self.squares: Floats = (z * z).sum(axis=1)
        self._paired = self.count % 2 == 0 and abs(z[::2] + z[1::2]).max() < 0.01

    def slope(self, weights: Floats) -> tuple[Floats, float]:
        """Σ w·z, and the squared length that it would have by chance."""
        odd = weights[::2] - weights[1::2] if self._paired else weights
        chance = float(odd @ odd) * self.dimension
        if self._blocks is not None:
            by_block = np.zeros((self._blocks.max() + 1, self.dimension))
            np.add.at(by_block, self._blocks, weights[:, None] * self.z)
            chance = max(chance, float(np.vdot(by_block, by_block)))
        return weights @ self.z, chance

    def scatter(self, weights: Floats) -> tuple[Floats, float]:
        """Σ w·(z·zᵀ - I), and the squared norm that it would have by chance."""
        even, z, squares = weights, self.z, self.squares
        if self._paired:
            even, z, squares = weights[::2] + weights[1::2], z[::2], squares[::2]
        scatter = self._gaussian.moments(z, even)
        diagonal(scatter)[:] -= weights.sum()
        fourths = squares**2 if self._gaussian.correlated else ((z * z) ** 2).sum(axis=1)
        return scatter, float(even**2 @ (fourths - 2 * squares + self.dimension))


class Trend:
    """A fading sum of vectors or matrices."""

    def __init__(self) -> None:
        self._total: Floats = np.zeros(())
        self.power = self.chance = 0.0

    def add(self, term: Floats, chance: float, keep: float) -> None:
        self._total = keep * self._total + term
        self.chance = keep**2 * self.chance + chance
        self.power = float(np.vdot(self._total, self._total))

    def real_share(self, doubt: float = 1.0) -> float:
        """How much of the sum's squared norm is beyond ``doubt`` times that of chance."""
        return max(1 - doubt * self.chance / self.power, 0.0) if self.power > 1e-20 else 0.0


class LandscapeStatistics:
    def __init__(self, dimension: int) -> None:
        self._dimension = dimension
        self._weight = 1e-9
        self._bowl = self._funnel = self._far_out = 0.0
        self._tilt, self._curvature, self._disagreement = Trend(), Trend(), Trend()
        self._explained = 1.0
        self._recent = self._earlier = None
        self.falling = self.lean = self._sums_chance = 0.0
        self._sums = np.zeros(2)

    def observe_scale(self, means: Floats, log_size: float, signal: float) -> None:
        ordered = np.sort(means[means < np.inf])
        if len(ordered) < 4 or not (spread := quartile_range(ordered)):
            return
        now = np.array([math.log(spread), log_size])
        if self._recent is None:
            self._recent = self._earlier = now
        rate = len(means) / (len(means) + _SCALE_MEMORY)
        self._recent = self._recent + rate * (now - self._recent)
        self._earlier = self._earlier + min(rate / _SLOWER + _RESET * signal, 1) * (now - self._earlier)
        fall, narrowing = self._earlier - self._recent
        self.falling = min(max((fall / max(narrowing, _LN) - _E0) / (_E1 - _E0), 0.0), 1.0)

    def observe(self, draws: Draws, ranks: Floats, values: Floats, by_means: bool, signal) -> None:
        """``ranks`` and ``values`` are both standard scores."""
        count, d = draws.count, self._dimension
        keep = math.exp(-count / (_MEMORY * d))
        extremes = np.zeros(count) if by_means else standard_scores(abs(ranks))
        self._weight = keep * self._weight + count
        self._bowl = keep * self._bowl + float(ranks @ draws.squares)
        self._funnel = keep * self._funnel + float(extremes @ draws.squares)
        self._tilt.add(*draws.slope(extremes), keep)
        longer = keep ** (1 / _SKEW_MEMORY)
        apart = (values - ranks) * (1 - _SKW * max(signal, self.falling))
        kept = longer * (1 - _SKW * max(signal, self.falling) * 0.3)
        self._disagreement.add(*draws.slope(apart), kept)
        self._far_out = kept * self._far_out + float(apart @ draws.squares)
        self._sums = longer * self._sums + (1 - signal) * np.array([ranks @ draws.squares, extremes @ draws.squares])
        self._sums_chance = longer**2 * self._sums_chance + (1 - signal) ** 2 * count * 2 * d
        bowl, funnel = self._sums
        lean = _LEAN * max(bowl, 0) * funnel / (bowl**2 + _LEANC * self._sums_chance + 1e-9)
        self.lean = min(max(lean, -_LEANMAX), _LEANMAX)

        slope, slope_chance = draws.slope(ranks)
        scatter, scatter_chance = draws.scatter(ranks)
        power = slope @ slope - slope_chance + (np.vdot(scatter, scatter) - scatter_chance) / 2
        self._explained += (power / count**2 - self._explained) * count / (count + 3 * d * d)
        remove_trace(scatter)
        self._curvature.add(scatter, scatter_chance * (1 - 1 / d), _CURVATURE_KEPT)

    def reliability(self, noise: NoiseWatch) -> float:
        """Equation (3). Ranks are smooth as far as a quadratic explains them."""
        return noise.signal * (1 - _ROUGHNESS_WEIGHT * noise.seen * (1 - self.smoothness))

    @property
    def smoothness(self) -> float:
        return min(max((self._explained - _ROUGH) / (_SMOOTH - _ROUGH), 0.0), 1.0)

    def rates(self, noise: NoiseWatch, calls: int) -> NoiseRates:
        misfit = self._curvature.real_share()  # how surely the shape differs from the contours'
        depth = self._bowl / self._weight / self._dimension
        gain = max(self._narrowing_gain(), _FN * self.falling)
        narrowing = noise.signal + (1 - noise.signal) * gain
        reshaping = min(_LEAST_RESHAPING + _RESHAPING_SLOPE * misfit, 1)
        flat = min(max(1 - depth / math.sqrt(_KSTAR / calls), 0.0), 1.0)
        widening = _WIDEN * flat * (1 - noise.signal) * max(1 - gain, 0)
        return NoiseRates(self.reliability(noise), narrowing, reshaping, widening)

    @property
    def skew(self) -> float:
        """From 0 to 1, how surely skewed noise leads ranks away from the best mean.

        Ranks and values also disagree beside a steep wall, where ranks are the better guide. That
        shows in the outlying values coming from outlying draws.
        """
        sure = self._disagreement.real_share(1 + 2 * math.sqrt(2 / self._dimension))
        if sure == 0:
            return 0.0
        wall = 1.25 * max(self._far_out, 0.0) / math.sqrt(self._disagreement.power)
        return min(2 * sure * max(1 - wall, 0.0), 1.0)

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


def standard_scores(values: Floats) -> Floats:
    deviations = values - values.mean()
    norm = math.sqrt(deviations @ deviations / len(values))
    return deviations / norm if norm > 1e-14 * abs(values[0]) else np.zeros(len(values))
