"""What all the calls say about each genome's mean, in one output."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.core.gaussian_process import Posterior
from noisyopt.selection.population.relatives.cells import NO_STREAM, Cells
from noisyopt.selection.population.relatives.kernels import Kernel
from noisyopt.selection.population.relatives.trend import LongTrend

_REACH = 3.0  # scales from the median, beyond which a value that noise cannot explain is compressed
_FIRST_STEPS = 6  # toward the most likely weights; after that, one in each generation
_LARGEST_STEP = 3.0  # as a factor of a weight
_LEAST_WEIGHT = 0.002  # of their sum: more lets an idle kernel come back sooner, and blurs the others
_BENT = ("linear", "wide", "near")  # the kernels along which a stream may bend the landscape
_SHIFT, _NOISE = "stream", "noise"
_MISFIT = 0.3  # the share of the values' variance that the long trend is taken to miss
_UNEVEN = 0.0
_NK = "near"


class Fit(NamedTuple):
    """The posterior of the leading genomes. ``covariance`` is among those of them that are known.

    ``spreads`` are the variances of their differences from their average, and ``noise`` is the
    variance of a further call. ``effects`` has what its stream added to each cell.
    """

    means: Floats
    variances: Floats
    spreads: Floats
    covariance: Floats
    noise: Floats
    effects: Floats


class Regression:
    """A Gaussian process over calls, whose covariance is a weighted sum of kernels.

    Some are between any two genomes, some only between calls on one stream, and one is the noise.
    Each generation moves the weights toward the greatest marginal likelihood.
    """

    def __init__(self) -> None:
        self.weights: dict[str, float] = {}
        self.scale = 1.0  # the weights are in units of its square
        self.trend = LongTrend()

    def fit(
        self,
        parts: dict[str, Kernel],
        cells: Cells,
        raw: Floats,
        leading: int,
        jump: float,
        *,
        learn: bool,
    ) -> Fit:
        """``raw`` has a value for each cell, and noise has been seen to move one by ``jump``.

        The kernels have a row for each genome, and a column for the first few, which are known.
        """
        known = parts["own"].cross.shape[1]
        fitted = int(cells.owners.searchsorted(known))
        values, middle, scale = _standardised(raw, jump)
        weights = {name: w * (self.scale / scale) ** 2 for name, w in self.weights.items()}
        steps = (1 if weights else _FIRST_STEPS) * learn
        for _ in range(max(steps, 1)):
            process = _Process(parts, cells, values, fitted, weights)
            weights = process.better_weights() if steps else weights
        self.weights, self.scale = weights, scale
        fit = process.predict(leading)
        # A penalty is not smoothed away.
        excess = cells.means(raw - (middle + scale * values))[:leading]
        squared = (scale**2 * each for each in fit[1:5])
        return Fit(middle + scale * fit.means + excess, *squared, scale * fit.effects)

    def retire(self, rows: Floats, cells: Cells, raw: Floats, jump: float) -> None:
        """Hand these genomes over to the long trend. Only differences within a stream count."""
        values, _, scale = _standardised(raw, jump)
        noise = self.weights.get(_NOISE, 1.0) * self.scale**2
        variances = noise / cells.counts + _MISFIT * (scale * values).var()
        self.trend.add(rows[cells.owners], scale * values, variances, cells.seeds)

    def state(self) -> tuple[Any, ...]:
        return self.weights, self.scale, self.trend.state()

    @classmethod
    def restored(cls, state: tuple[Any, ...]) -> Regression:
        regression = cls()
        regression.weights, regression.scale, trend = state
        regression.trend.restore(trend)
        return regression


class _Process:
    """The first ``fitted`` cells are conditioned on together, and any others one by one."""

    def __init__(
        self,
        parts: dict[str, Kernel],
        cells: Cells,
        values: Floats,
        fitted: int,
        weights: dict[str, float],
    ) -> None:
        self._cells, self._values, self._owners = cells, values, cells.owners[:fitted]
        self._kernels = {name: part for name, part in parts.items() if name != "linear"}
        self._pairs = rows, columns = cells.sharing(fitted)
        self._inside = inside = rows < fitted
        places = cells.owners[rows], cells.owners[columns]
        # Each term's entries for the pairs of cells on one stream
        self._shared = {f"{_SHIFT} {name}": parts[name].cross[places] for name in _BENT if name in parts}
        self._shared = {_SHIFT: np.ones(len(rows)), **self._shared} if len(rows) else {}
        names = [*self._kernels, *self._shared]
        self.weights = w = {name: weights.get(name, 0.3 / len(names)) for name in names}
        w[_NOISE] = weights.get(_NOISE, 0.3)
        self._cross = sum(np.float32(w[name]) * part.cross for name, part in self._kernels.items())
        self._variances = sum(w[name] * part.variances for name, part in self._kernels.items())
        self._links = sum((w[name] * each for name, each in self._shared.items()), np.zeros(len(rows)))
        self._bend = sum(w[name] for name in self._shared if name != _SHIFT)
        self._noises = (w[_NOISE] + self._bend * (cells.seeds == NO_STREAM)) / cells.counts
        covariance = self._cross[self._owners][:, self._owners].astype(float)
        covariance[rows[inside], columns[inside]] += self._links[inside]
        self._posterior = Posterior(covariance, self._noises[:fitted], values[:fitted])

    def better_weights(self) -> dict[str, float]:
        """A fixed-point step: each is multiplied by aᵀKa over its expectation, tr(PK)."""
        dual, precision = self._posterior.dual, self._posterior.precision
        starts = np.flatnonzero(np.diff(self._owners, prepend=-1))
        own_dual = np.add.reduceat(dual, starts).astype("f")
        own_precision = np.add.reduceat(np.add.reduceat(precision, starts), starts, 1).astype("f")
        evidence = {}
        for name, part in self._kernels.items():
            known = part.cross[: len(starts)]
            evidence[name] = own_dual @ known @ own_dual, np.vdot(own_precision, known)
        rows, columns = (each[self._inside] for each in self._pairs)
        both = np.array([dual[rows] * dual[columns], precision[rows, columns]])
        evidence |= {name: both @ each[self._inside] for name, each in self._shared.items()}
        evidence[_NOISE] = np.array([dual**2, precision.diagonal()]) @ (1 / self._cells.counts[: len(dual)])
        # A stream's shift may be any number of times larger than the differences between genomes.
        least = _LEAST_WEIGHT * sum(w for name, w in self.weights.items() if name != _SHIFT)
        better = {}
        for name, (seen, expected) in evidence.items():
            step = float(seen / expected) if expected * self.weights[name] > 1e-4 else 1.0
            step = min(max(step, 1 / _LARGEST_STEP), _LARGEST_STEP)
            better[name] = max(self.weights[name] * step, least, 1e-10)
        return better

    def predict(self, leading: int) -> Fit:
        posterior, cells, (rows, columns) = self._posterior, self._cells, self._pairs
        prior = self._cross[:leading].astype(float)
        cross, known = prior[:, self._owners], min(leading, prior.shape[1])
        means, (explained, unknown) = posterior.means(cross), posterior.explained(cross)
        variances = self._variances[:leading] - (explained**2).sum(axis=1) + unknown**2
        joint = prior[:, :known] - explained @ explained[:known].T + unknown[:, None] * unknown[:known]
        spreads = variances - 2 * joint.mean(axis=1) + joint[:known].mean()
        effects = np.bincount(rows, self._links * posterior.dual[columns], len(cells.owners))
        least = 1e-6 * self.weights[_NOISE]
        variances, spreads = np.maximum(variances, least), np.maximum(spreads, least)
        noise = self.weights[_NOISE] + self._bend / 2
        if leading > known:
            counts = np.bincount(cells.owners, cells.counts)[known:leading]
            pulls = spreads[known:] / (spreads[known:] + noise / counts)
            means[known:] += pulls * (cells.means(self._values - effects)[known:leading] - means[known:])
            variances[known:] = np.maximum(variances[known:] - pulls * spreads[known:], least)
            spreads[known:] *= 1 - pulls
        return Fit(means, variances, spreads, joint[:known], np.full(leading, noise), effects)


def _standardised(raw: Floats, jump: float) -> tuple[Floats, float, float]:
    """The values, their median and their scale, which the good side sets."""
    good, middle = np.sort(raw)[[len(raw) // 10, len(raw) // 2]].tolist()
    scale = max(middle - good, jump / 10) or float(abs(raw - middle).max()) or 1.0
    values, reach = (raw - middle) / scale, max(_REACH, jump / scale)
    beyond = np.minimum(np.log1p(np.maximum(values - reach, 0)), _REACH)
    return np.minimum(values, reach) + beyond, middle, scale
