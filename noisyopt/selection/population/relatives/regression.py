"""What all the calls say about each genome's mean, in one output."""

from __future__ import annotations

from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.selection.population.relatives.cells import NO_STREAM, Cells
from noisyopt.selection.population.relatives.kernels import OWN, Kernel
from noisyopt.selection.population.relatives.process import NOISE, Fit, Process
from noisyopt.selection.population.relatives.trend import LongTrend

_FIRST_STEPS = 6  # toward the most likely weights; after that, one in each generation
_LEAST_REPEATS = 10  # of good genomes, that it takes to tell how bad their noise can make a value
_REACH = 2.3  # spreads of the good values, beyond which a normal population has hardly any
_LIMIT_REACH = 50.0  # for a constraint, whose level matters and not only its order
_BEYOND = 0.1  # scales: the unit of the logarithm that compresses a worse value
_GAP = 100.0  # times the range of the values below it, above which lie only penalties
_LEAST_SCENARIOS = 4  # that it takes to tell that range
_MISFIT = 0.3  # the share of the values' variance that the long trend is taken to miss


class Regression:
    """Keeps the weights of a `Process` from one generation to the next.

    Cells are of this output, and signed. ``repeats`` has rows of a mean and the next value.
    """

    def __init__(self, *, is_limit: bool) -> None:
        self._reach = _LIMIT_REACH if is_limit else _REACH
        self.trend = LongTrend()
        self._weights: dict[str, float] = {}
        self._scale = 1.0  # the weights are in units of its square
        self._unevenness = np.empty(0)  # of the genomes of the last fit

    def fit(
        self, parts: dict[str, Kernel], raw: Cells, size: int, repeats: Floats, *, learn: bool
    ) -> Fit:
        """For the first ``size`` genomes. Only a fit that is to ``learn`` may have new ones."""
        cells, middle, scale = _standardised(raw, repeats, self._reach)
        weights = {name: w * (self._scale / scale) ** 2 for name, w in self._weights.items()}
        if learn:
            for _ in range(1 if weights else _FIRST_STEPS):
                even = Process(parts, cells, weights, np.ones(len(parts[OWN].cross)))
                weights = even.likelier_weights()
            self._unevenness = even.unevenness()
        self._weights, self._scale = weights, scale
        fit = Process(parts, cells, weights, self._unevenness).predict(size)
        # What was compressed counts in full against its own genome.
        excess = raw.means(raw.values - (middle + scale * cells.values))[:size]
        squared = (scale**2 * each for each in fit[2:])
        return Fit(middle + scale * fit.means + excess, scale * fit.effects, *squared)

    def retire(self, rows: Floats, raw: Cells, repeats: Floats) -> None:
        """Hand these genomes over to the long trend."""
        cells, _, scale = _standardised(raw, repeats, self._reach)
        values, noise = scale * cells.values, self._weights.get(NOISE, 1.0) * self._scale**2
        variances = noise / cells.counts + _MISFIT * values.var()
        self.trend.add(rows[cells.owners], values, variances, cells.seeds)

    def state(self) -> tuple[Any, ...]:
        return self._weights, self._scale, self.trend.state()

    def restore(self, state: tuple[Any, ...]) -> None:
        self._weights, self._scale, trend = state
        self.trend.restore(trend)


def _standardised(raw: Cells, repeats: Floats, spreads: float) -> tuple[Cells, float, float]:
    """The cells, their median and their scale, which the good side sets.

    A value that a good genome's noise can reach stays as it is, since the mean is wanted. A worse
    one shows that its genome is bad, and is compressed, so that a penalty does not swamp the fit.
    """
    shares = 1 / 25, 1 / 3, 1 / 2
    best, good, middle = np.quantile(_unpenalised(raw), shares, method="lower").tolist()
    reached = repeats[repeats[:, 0] <= good, 1]
    reach = float(reached.max(initial=max(middle, good + spreads * (good - best)))) - middle
    scale = max(middle - best, reach / 10) or float(abs(raw.values - middle).max()) or 1.0
    values, reach = (raw.values - middle) / scale, reach / scale
    if len(reached) < _LEAST_REPEATS or spreads > _REACH:
        reach = max(reach, spreads)
    beyond = _BEYOND * np.minimum(np.log1p(np.maximum(values - reach, 0) / _BEYOND), 3)
    dof, values = raw.dof * (beyond == 0), np.minimum(values, reach) + beyond
    squares = np.minimum(raw.squares / scale / scale, dof * np.ptp(values) ** 2 / 2)
    return raw._replace(dof=dof, values=values, squares=squares), middle, scale


def _unpenalised(raw: Cells) -> Floats:
    """All values; or if most are penalties, which no quantile would ignore, the others."""
    order = raw.values.argsort()
    values, seeds = raw.values[order], raw.seeds[order]
    half = values[: len(values) // 2 + 1]
    ranges = half[:-1] - half[0]
    for last in np.flatnonzero((np.diff(half) / _GAP > ranges) & (ranges > 0)):
        below = seeds[: last + 1]
        if len(set(below) - {NO_STREAM}) + (below == NO_STREAM).sum() >= _LEAST_SCENARIOS:
            return values[: last + 1]
    return values
