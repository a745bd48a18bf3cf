"""The normal distribution over a space's axes."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from noisyopt.core.arrays import Floats
from noisyopt.search.space.axes import Axes

MOST_CORRELATED = 200  # axes: correlations follow slanted valleys, at a cost that is their cube
_LEAST_EIGENVALUE = 1e-14  # of the correlation matrix
_LEAST_SPREAD = 1e-100
_RESOLUTION = 1e-13  # of a position: a smaller spread is mostly rounding


class Gaussian:
    """Kept as spreads and correlations, so that each axis's spread can be held within limits.

    With many axes it is not ``correlated``, and a diagonal stands wherever a matrix would.
    """

    def __init__(self, axes: Axes, mean: Floats) -> None:
        self._axes, self.correlated = axes, len(axes) <= MOST_CORRELATED
        self.mean = mean
        self.spreads = self.root_eigenvalues = np.ones(len(axes))
        self.log_size = 0.0  # of the geometric mean of its deviations along its principal axes
        # Of the correlation matrix; symmetric.
        self.root = self.inverse_root = np.eye(len(axes)) if self.correlated else self.spreads

    def sample(self, count: int, rng: np.random.Generator, mirrored: bool = False) -> Floats:
        d = len(self.mean)
        if not mirrored:
            return self.mean + self.colour(rng.standard_normal((count, d)))
        z = rng.standard_normal((-(-count // 2), d))
        z = _orthogonal(z) if self.correlated else z  # among many axes, they nearly are already
        return self.mean + self.colour(np.concatenate([z, -z], axis=1).reshape(-1, d)[:count])

    def correlate(self, z: Floats) -> Floats:
        return z @ self.root if self.correlated else z

    def decorrelate(self, y: Floats) -> Floats:
        return y @ self.inverse_root if self.correlated else y

    def colour(self, z: Floats) -> Floats:
        return self.correlate(z) * self.spreads

    def whiten(self, positions: Floats, centre: Floats) -> Floats:
        return self.decorrelate((positions - centre) / self.spreads)

    def moments(self, z: Floats, weights: Floats) -> Floats:
        """Σ w·z·zᵀ."""
        return (z.T * weights) @ z if self.correlated else weights @ (z * z)

    def log_density(self, positions: Floats) -> Floats:
        """Up to a constant that depends on the dimension alone."""
        squares = (self.whiten(positions, self.mean) ** 2).sum(axis=1)
        return np.asarray(-0.5 * squares - len(self.mean) * self.log_size)

    def mode(self) -> Floats:
        return self.mean

    def refit(self, positions: Floats, weights: Floats, smoothing: float) -> None:
        """Move this far toward the weighted maximum-likelihood fit."""
        mean = weights @ positions
        covariance = smoothing * self.moments(self.whiten(positions, mean), weights)
        diagonal(covariance)[:] += 1 - smoothing
        self.mean = self.mean + smoothing * (mean - self.mean)
        self.reshape(covariance)

    def reshape(self, whitened: Floats) -> None:
        """Take on this covariance, which is in the present whitened coordinates."""
        covariance = self.root @ whitened @ self.root if self.correlated else whitened
        factors = np.sqrt(np.maximum(diagonal(covariance), _LEAST_EIGENVALUE))
        if self.correlated:
            eigenvalues, vectors = np.linalg.eigh(covariance / factors / factors[:, None])
            self.root_eigenvalues = np.sqrt(np.maximum(eigenvalues, _LEAST_EIGENVALUE))
            self.root = (vectors * self.root_eigenvalues) @ vectors.T
            self.inverse_root = (vectors / self.root_eigenvalues) @ vectors.T
        self.rescale(factors)

    def take_shape(self, other: Gaussian) -> None:
        self.spreads, self.root_eigenvalues = other.spreads, other.root_eigenvalues
        self.root, self.inverse_root, self.log_size = other.root, other.inverse_root, other.log_size

    def rescale(self, factors: Floats | float) -> None:
        least = np.maximum(self._axes.least_spread(self.mean), _RESOLUTION / 10 * abs(self.mean))
        spreads = np.maximum(self.spreads * factors, np.maximum(least, _LEAST_SPREAD))
        self.spreads = np.minimum(spreads, self._axes.widest_spread)
        self.log_size = float(np.log(self.spreads * self.root_eigenvalues).sum()) / len(spreads)

    @property
    def collapsed(self) -> bool:
        """Whether the draws hardly differ any more in their real variables."""
        real = ~self._axes.whole
        tiny = self.spreads < _RESOLUTION * np.maximum(abs(self.mean), 1e-2)
        return bool(real.any() and tiny[real].all())


def diagonal(matrix: Floats) -> Floats:
    """A view that can be written to. The matrix may be no more than its diagonal."""
    return matrix if matrix.ndim == 1 else np.einsum("ii->i", matrix)


def remove_trace(matrix: Floats) -> float:
    """In place. Returns the mean of the diagonal as it was."""
    entries = diagonal(matrix)
    mean = float(entries.sum()) / len(entries)
    entries -= mean
    return mean


def _orthogonal(normals: Floats) -> Floats:
    """The same lengths, in directions that are as near orthogonal as their number allows."""
    if min(normals.shape) == 1:
        return normals
    wide = len(normals) <= normals.shape[1]
    # LAPACK's QR itself: at these sizes, NumPy's wrapper takes as long again.
    packed, scales, *_ = lapack.dgeqrf(normals.T if wide else normals)
    q = lapack.dorgqr(packed, scales)[0] * np.sign(packed.diagonal())
    directions = q.T if wide else q
    lengths = np.sqrt(_squares(normals) / _squares(directions))
    return np.asarray(directions * lengths[:, None])


def _squares(rows: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))
