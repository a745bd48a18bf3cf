"""Response surfaces of the objective and its noisy constraints, in a box about one point."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.models.surface import Surface, polynomial_in
from noisyopt.search.space.sqp import constrained_minimum, exact_slacks
from noisyopt.search.strategies.base import Context, Level

_REACH = 2.0  # widths, within which calls are fitted: more is less noisy, and less local
_LEAST_CALLS = 3  # for each coefficient
_NEAREST = 0.3  # of the fitted calls, which give the noise: more is steadier, and less local

# What an output may rise and bend across a width, in deviations of its noise. More shows the slopes
# better, and fits a steep wall worse. A constraint's misfit costs most: it moves the limit.
_RISE, _OBJECTIVE_BEND, _CONSTRAINT_BEND = 1.0, 0.3, 0.1
_RESIZING = 0.4, 4.0  # the bounds on a width's excess, of which a round corrects the square root

_LONGEST_STEP = 1.5  # widths: more gets there sooner, and trusts the fit further
_CAUTION = 0.5  # standard errors held against a step's gain: more wanders less, and stops short
_MISS_PRICE = 100.0  # of a missed limit against the objective, each in its own range
_ITERATIONS = 30


class Surfaces:
    """``centre`` and ``widths`` are on the space's axes, and ``z`` is an offset in those widths."""

    def __init__(self, context: Context, centre: Floats, widths: Floats) -> None:
        assert context.merit is not None
        self._context, self._margins = context, context.merit.margins.unrivalled
        self._centre, self._widths, d = centre, widths, len(centre)
        samples = context.log.samples
        z = (context.space.folded(samples.rows) - centre) / widths
        distances = np.where(np.isfinite(samples.objective), abs(z).max(axis=1), np.inf)
        count = max(np.count_nonzero(distances < _REACH), _LEAST_CALLS * len(polynomial_in(d)))
        near = distances.argsort(kind="stable")[: min(count, np.isfinite(distances).sum())]
        values, streams = samples.values[near], samples.streams[near]
        self._fits = [Surface(z[near], output, streams, np.ones(len(near))) for output in values.T]
        self._terms = self._fits[0].polynomial.terms
        nearest = slice(int(_NEAREST * len(near)) + 1)
        variances = [np.mean(fit.residuals[nearest] ** 2) for fit in self._fits]
        self._variances = np.maximum(variances, context.merit.least_variances(values))
        self._noisy = np.flatnonzero((context.merit.pooled.variance > 0) & (self._variances > 0))
        self._star = np.vstack([np.zeros(d), np.eye(d), -np.eye(d)])

    @property
    def shared(self) -> float:
        """The part of the noise that a common stream cancels, in the output where that is least."""
        return min((self._fits[output].shared for output in self._noisy), default=0.0)

    def level_at(self, position: Floats) -> Level:
        x, fit = self._terms((position - self._centre)[None] / self._widths), self._fits[0]
        [mean], [stderr] = fit.means(x).tolist(), fit.errors(x).tolist()
        return Level(mean, stderr, float(np.sqrt(self._variances[0])))

    def better_widths(self) -> Floats:
        excesses = [np.zeros(len(self._centre))]
        for output in self._noisy:
            means = self._fits[output].means(self._terms(self._star))
            up, down = (means[1:] - means[0]).reshape(2, -1) / np.sqrt(self._variances[output])
            bend = _CONSTRAINT_BEND if output else _OBJECTIVE_BEND
            excesses += [abs(up - down) / 2 / _RISE, np.sqrt(abs(up + down) / 2 / bend)]
        return np.asarray(self._widths / np.sqrt(np.max(excesses, axis=0).clip(*_RESIZING)))

    def best_position(self, damping: float) -> Floats:
        """The best of those that are likely to pass the clean-up's check, or else the nearest.

        ``damping`` is the price of a step's squared length, in the objective's range over a width.
        """
        axes, d = self._context.space.axes, len(self._centre)
        slacks = self._slacks(self._star, binding=1)
        binding = max(int(np.count_nonzero(slacks.min(axis=1) < 0)), 1)
        around = self._table(self._star, binding)
        units = np.ptp(around, axis=1, keepdims=True)
        units[units == 0] = 1

        def with_miss(places: Floats) -> Floats:
            """A last coordinate eases the noisy limits, so that there is always a solution."""
            z, miss = places[:, :d], places[:, d]
            table: Floats = self._table(z, binding) / units
            table[0] += damping * (z**2).sum(axis=1) + _MISS_PRICE * miss
            table[1 : 1 + len(slacks)] += miss
            return table

        miss = max(-(around / units)[1 : 1 + len(slacks), 0].min(), 0)
        low = np.maximum((axes.low - self._centre) / self._widths, -_LONGEST_STEP)
        high = np.minimum((axes.high - self._centre) / self._widths, _LONGEST_STEP)
        start, bounds = np.append(np.zeros(d), miss), (np.append(low, 0), np.append(high, np.inf))
        step = constrained_minimum(with_miss, start, *bounds, _ITERATIONS)[:d].clip(low, high)
        return np.asarray(self._centre + self._widths * step)

    def _table(self, z: Floats, binding: int) -> Floats:
        """The cost of each offset, then its slacks in the noisy constraints and the exact ones."""
        context, fit = self._context, self._fits[0]
        x, origin = self._terms(z), self._terms(self._star[:1])
        # A tenth of the level's own error rounds off the cone that the doubt has at no step.
        doubts = np.hypot(fit.errors(x - origin), fit.errors(origin) / 10)
        parts = [fit.means(x) - fit.means(origin) + _CAUTION * doubts, self._slacks(z, binding)]
        if context.constraints:
            rows = context.space.axes.values_within(self._centre + self._widths * z)
            parts.append(exact_slacks(context.constraints, rows))
        return np.vstack(parts)

    def _slacks(self, z: Floats, binding: int) -> Floats:
        x, fits = self._terms(z), self._fits[1:]
        means = np.column_stack([fit.means(x) for fit in fits])
        errors = np.column_stack([fit.errors(x) for fit in fits])
        return self._margins.slacks(means, errors, self._variances[1:], binding).T
