"""Response surfaces of the objective and its noisy constraints, about one point."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Bools, Floats
from noisyopt.core.statistics import OutputStatistics
from noisyopt.models.polynomial import PooledPolynomial
from noisyopt.models.surface import OutputFit, locality_of
from noisyopt.search.observations import Samples, distinct
from noisyopt.search.space.genes import Space
from noisyopt.search.strategies.base import Level

_REACH = 4.0  # as for the local model: more is less noisy, and less local
_LEAST_SCALE = 0.7  # steps, by which distances are measured however narrow the design is
_NEAREST, _FEWEST = 0.3, 10  # the share of the weight that gives the noise, and the least calls
# What an output may bend across a width, in deviations of the noise that streams do not cancel.
# More shows the slopes better, and fits a wall worse.
_BEND, _BEND_UNDER_LIMITS = 0.45, 0.15
_LEAST_UNSHARED = 0.02  # of the noise's variance
_MISFIT = 4.0  # times the variance of repeats, from which residuals narrow the design on all axes
_RESIZING = 0.4, 4.0  # the bounds on a width's excess, of which a round corrects the square root


class Box:
    """Coordinates ``z`` about a ``centre``: each number's offset, in about its design's width.

    The centre may lie between the grid's points. It has the choices and orders of every row.
    """

    def __init__(self, space: Space, centre: Floats, widths: Floats) -> None:
        self.space, self.centre, self.widths = space, centre, widths
        self._origin = space.numbers.folded(centre[space.number_columns])
        self.steps = space.numbers.step_lengths(centre[space.number_columns])
        self.scales = np.maximum(widths, _LEAST_SCALE * self.steps)

    @property
    def spreads(self) -> Floats:
        """The widths along the space's axes."""
        return self.widths[np.isin(self.space.number_columns, self.space.axis_columns)]

    def offsets(self, rows: Floats) -> Floats:
        positions = self.space.numbers.folded(rows[:, self.space.number_columns])
        return np.asarray((positions - self._origin) / self.scales)

    def rows_at(self, z: Floats) -> Floats:
        """They are not rounded."""
        rows, numbers = np.tile(self.centre, (len(z), 1)), self.space.numbers
        positions = np.clip(self._origin + self.scales * z, numbers.low, numbers.high)
        rows[:, self.space.number_columns] = numbers.values_within(positions, rounded=False)
        return rows

    def design(self, z: Floats) -> Floats:
        """Rows at these offsets in widths. Bounds reflect them, since a wall often stands there."""
        numbers, positions = self.space.numbers, self._origin + self.widths * z
        beyond = positions - np.clip(positions, numbers.low, numbers.high)
        return self.rows_at((self.widths * z - 2 * beyond) / self.scales)

    def shares_choices(self, rows: Floats) -> Bools:
        others = ~self.space.grid.numeric
        return np.asarray((rows[:, others] == self.centre[others]).all(axis=1))


class Fits:
    """``variances`` are those of one call at the centre, for each output."""

    def __init__(self, box: Box, samples: Samples, latest: int) -> None:
        """The ``latest`` calls are typical of the design."""
        self.box, z = box, box.offsets(samples.rows)
        squares = (z * z).mean(axis=1)
        # Each point counts once, or the repeats of a centre just left would shrink the reach.
        moved = (box.offsets(distinct(samples.rows[-latest:])[0]) ** 2).mean(axis=1)
        moved = moved[moved > 0]
        locality = locality_of(squares / (np.median(moved) if len(moved) else 1), _REACH)
        near = locality > 0
        z, samples, squares, locality = z[near], samples[near], squares[near], locality[near]
        self._polynomial = polynomial = PooledPolynomial(z.shape[1])
        self._fits = [
            OutputFit(z, y, samples.streams, locality, polynomial) for y in samples.outputs.T
        ]
        nearest = squares.argsort(kind="stable")[: max(int(_NEAREST * locality.sum()), _FEWEST)]
        self.variances = np.array([np.mean(fit.residuals[nearest] ** 2) for fit in self._fits])
        rows, owners = distinct(samples.rows)
        repeats = OutputStatistics(len(rows), len(self._fits))
        repeats.add(owners, samples.outputs)
        weights = np.bincount(owners, locality) / repeats.counts
        # Repeats show the noise apart from the misfit, which is no reason to stay wide.
        self._pure = repeats.each.squares @ weights / (float((repeats.counts - 1) @ weights) or 1)
        self._noisy = np.flatnonzero(self._pure * self.variances)
        self.star = np.vstack([np.zeros(d := z.shape[1]), np.eye(d), -np.eye(d)])

    def gains(self, z: Floats, caution: float) -> Floats:
        """The objective's change from the centre, with so many of its standard errors added."""
        fit, x, origin = self._fits[0], *map(self._polynomial.terms, (z, self.star[:1]))
        # A tenth of the level's own error rounds off the cone that the doubt has at no step.
        doubts = np.hypot(fit.errors(x - origin), fit.errors(origin) / 10)
        return np.asarray(fit.means(x - origin) + caution * doubts)

    def constraints(self, z: Floats) -> tuple[Floats, Floats]:
        """Their means and standard errors, with a column for each."""
        x, fits = self._polynomial.terms(z), self._fits[1:]
        return np.transpose([f.means(x) for f in fits]), np.transpose([f.errors(x) for f in fits])

    def level_at(self, row: Floats) -> Level:
        x, fit = self._polynomial.terms(self.box.offsets(row[None])), self._fits[0]
        [mean], [stderr] = fit.means(x).tolist(), fit.errors(x).tolist()
        return Level(mean, stderr, float(np.sqrt(self.variances[0])))

    @property
    def shared(self) -> float:
        """The part of the noise that a common stream cancels, in the output where that is least."""
        return min((self._fits[output].shared for output in self._noisy), default=0.0)

    def better_widths(self) -> Floats:
        """Under limits the level must be right, and not only the slopes."""
        box, excesses, is_limited = self.box, [np.zeros(len(self.box.widths))], len(self._fits) > 1
        for output in self._noisy:
            fit, variance, pure = self._fits[output], self.variances[output], self._pure[output]
            means = fit.means(self._polynomial.terms(self.star))
            bends = abs((means[1:] - means[0]).reshape(2, -1).mean(axis=0))
            noise = np.sqrt(min(variance * max(1 - fit.shared, _LEAST_UNSHARED), pure))
            allowed = noise * (_BEND_UNDER_LIMITS if is_limited else _BEND)
            excesses.append(np.sqrt(bends / allowed) * box.widths / box.scales)
            excesses.append(np.full(len(bends), is_limited * variance / (_MISFIT * pure)))
        return np.asarray(box.widths / np.sqrt(np.max(excesses, axis=0).clip(*_RESIZING)))
