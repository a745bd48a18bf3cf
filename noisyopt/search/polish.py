"""The last step of a search: the minimum of a quadratic fitted to the replications near its end."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize import lsq_linear

from noisyopt.core.arrays import Floats, Ints
from noisyopt.search.axes import Axes
from noisyopt.search.gaussian import Gaussian

T = dict(on=1, tau=0.5, level=0.8, first=0.15, ratio=1.5, full=14, clip=3.0, per=4, reach=1.0)


@dataclass(frozen=True)
class Fit:
    gradient: Floats
    hessian: Floats
    covariance: Floats  # of all the coefficients
    full: bool

    def rules_out(self, z: Floats) -> bool:
        d = len(z)
        slopes = _feature_slopes(z, self.full)
        slope = self.gradient + self.hessian @ z
        covariance = slopes @ self.covariance @ slopes.T
        return bool(slope @ np.linalg.solve(covariance, slope) > special.chdtri(d, 1 - T["level"]))


def polish(
    axes: Axes,
    gaussian: Gaussian,
    centre: Floats,
    positions: Floats,
    values: Floats,
    streams: Ints | None,
) -> Floats:
    if not T["on"]:
        return centre
    d = len(centre)
    z = ((positions - centre) / gaussian.spreads) @ gaussian.inverse_root
    full = d <= T["full"] and len(values) >= 2 * T["per"] * (d + 1) * (d + 2) / 2
    size = (d + 1) * (d + 2) // 2 if full else 2 * d + 1
    radii = np.sqrt((z * z).sum(axis=1))
    order = radii.argsort()
    z, radii, values = z[order], radii[order], values[order]
    first = max(int(T["per"] * size), int(T["first"] * len(values)))
    if first > len(values) or values[:first].std() == 0:
        return centre
    values = (values - values[:first].mean()) / values[:first].std()
    features = _features(z, full)
    best = np.zeros(d)
    fits: list[Fit] = []
    gram, moments, meat = np.zeros((size, size)), np.zeros(size), np.zeros((size, size))
    start, coefficients = 0, None
    mapping = gaussian.spreads[:, None] * gaussian.root
    for end in _ends(radii, first):
        x, y = features[start:end], values[start:end]
        shell = x.T @ x
        try:
            if coefficients is None:
                trial = np.linalg.solve(shell + 1e-9 * np.eye(size), x.T @ y)
                dof = len(y) - size
            else:
                before = y - x @ coefficients
                weight = 1 / max(min(before @ before / len(y), 1e30), variance)
                trial = np.linalg.solve(gram + weight * shell, moments + weight * x.T @ y)
                dof = max(len(y) - size / 2, len(y) / 2)
            residuals = y - x @ trial
            limit = T["clip"] * 1.25 * abs(residuals).mean()
            clipped = np.clip(residuals, -limit, limit)
            y = y - residuals + clipped
            shell_variance = max(clipped @ clipped / dof, 1e-20)
            variance = shell_variance if coefficients is None else max(variance, shell_variance)
            gram += shell / variance
            moments += x.T @ y / variance
            covariance = np.linalg.inv(gram + 1e-9 * np.eye(size))
            coefficients = covariance @ moments
            fit = Fit(
                coefficients[1 : d + 1], _hessian(coefficients[d + 1 :], d, full), covariance, full
            )
            candidate = _minimum(fit)
            if any(earlier.rules_out(candidate) for earlier in fits):
                break
        except np.linalg.LinAlgError:
            break
        fits.append(fit)
        best, start = candidate, end
    return np.clip(centre + mapping @ best, axes.low, axes.high)


def _ends(radii: Floats, first: int) -> Iterator[int]:
    end = first
    while end < len(radii):
        yield end
        end = max(min(int(radii.searchsorted(radii[end] * T["ratio"])), 3 * end), end + first // 8)
    yield len(radii)


def _features(z: Floats, full: bool) -> Floats:
    rows, columns = np.triu_indices(z.shape[1]) if full else np.diag_indices(z.shape[1])
    return np.column_stack([np.ones(len(z)), z, z[:, rows] * z[:, columns]])


def _feature_slopes(z: Floats, full: bool) -> Floats:
    identity = np.eye(len(z))
    return (_features(z + identity, full) - _features(z - identity, full)) / 2


def _hessian(coefficients: Floats, d: int, full: bool) -> Floats:
    upper = np.zeros((d, d))
    upper[np.triu_indices(d) if full else np.diag_indices(d)] = coefficients
    return upper + upper.T


def _minimum(fit: Fit) -> Floats:
    d = len(fit.gradient)
    curvatures, vectors = np.linalg.eigh(fit.hessian)
    curvatures = np.maximum(curvatures, 0)
    errors = ((vectors.T @ fit.covariance[1 : d + 1, 1 : d + 1]) * vectors.T).sum(axis=1)
    step = -(vectors.T @ fit.gradient) * curvatures / (curvatures**2 + errors / T["tau"] ** 2)
    return vectors @ np.clip(step, -T["reach"], T["reach"])
