"""Correlations between a generation's scores and its whitened draws, and what chance would give."""

from __future__ import annotations

import math

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.search.distributions.gaussian import Gaussian, diagonal


class Draws:
    """Whitened draws. If they are mirrored, each pair counts as one observation.

    ``blocks`` numbers the streams of draws that share some, whose errors then point the same way.
    """

    def __init__(self, gaussian: Gaussian, positions: Floats, blocks: Ints | None) -> None:
        self._gaussian = gaussian
        self.z = z = gaussian.whiten(positions, gaussian.mean)
        self.count, self.dimension = _, d = z.shape
        self._blocks = None if blocks is None else (blocks[:, None] * d + np.arange(d)).ravel()
        self.squares: Floats = np.einsum("ij,ij->i", z, z)
        self._paired = self.count % 2 == 0 and abs(z[::2] + z[1::2]).max() < 0.01

    def slope(self, weights: Floats) -> tuple[Floats, float]:
        """Σ w·z, and the squared length that it would have by chance."""
        odd = weights[::2] - weights[1::2] if self._paired else weights
        chance = float(odd @ odd) * self.dimension
        if self._blocks is not None:
            by_block = np.bincount(self._blocks, (weights[:, None] * self.z).ravel())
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


def standard_scores(values: Floats) -> Floats:
    deviations = values - values.sum() / len(values)
    norm = math.sqrt(deviations @ deviations / len(values))
    return deviations / norm if norm > 1e-14 * abs(values[0]) else np.zeros(len(values))
