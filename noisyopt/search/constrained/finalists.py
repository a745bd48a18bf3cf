"""The finalists under noisy constraints: points from just inside the limits to well inside them."""

from __future__ import annotations

import math

import numpy as np

from noisyopt.core import feasibility
from noisyopt.core.arrays import Floats
from noisyopt.core.projection import shortest_step
from noisyopt.core.statistics import OutputStatistics
from noisyopt.models.least_squares import LeastSquares, Streams
from noisyopt.models.polynomial import Polynomial
from noisyopt.search.constrained.merit import AIM, ConstrainedMerit
from noisyopt.search.finalists import working_first
from noisyopt.search.observations import Samples, distinct
from noisyopt.search.strategies.base import Context, Recommendation

_MARGINS = (1.0, 1.3, 1.8, 3.0, 7.0)  # the last is there in case the fit is far off
_LONGEST_STEP = 20.0  # spreads of the distribution
_FULL_DIMENSIONS = 6  # beyond it, the fit has no cross terms
_LATE = 0.4  # the share of the log that is fitted: more is less noisy, and less local


def by_safety_margin(context: Context, guess: Recommendation, merit: ConstrainedMerit) -> Floats:
    """Distinct rows that meet the deterministic constraints, the likeliest first."""
    rows, around, lagrangian = guess.rows[:1], guess.neighbourhood, merit.lagrangian
    if guess.final:
        return guess.rows
    if context.log and (worked := (samples := context.log.samples).objective < np.inf).any():
        limits, inside = merit.constraints.limits, []
        if around:
            late = math.ceil(_LATE * len(samples.values))
            near = around.within(samples[-late:], late)
            margins = merit.margins.sizes(merit.pooled.variance, AIM)[lagrangian.outputs]
            excesses = lagrangian.excesses(near.values, limits)
            if steps := _steps(around.offsets(near.rows), excesses, margins):
                inside = [*around.rows_at(np.array(steps))]
        tried = _best_tried(samples[worked], limits, merit.pooled.variance)
        rows = np.array([*inside[1:], tried[0], *inside[:1], *rows, *tried[1:]])
    rows, violations = context.constraints.repair(rows, around.gaussian.spreads if around else None)
    return working_first(context.log, distinct(rows[violations == 0])[0])


def _steps(z: Floats, excesses: Floats, margins: Floats) -> list[Floats]:
    """Steps from the origin that a regression says would clear each limit by so many margins.

    ``z`` holds the whitened positions of replications near the origin.
    """
    count, d = z.shape
    polynomial = Polynomial(d, products=d <= _FULL_DIMENSIONS, higher=False)
    if count < 2 * len(polynomial):
        return []
    x, alike = polynomial.terms(z), (polynomial.kinds, np.ones(count), Streams(np.arange(count)))
    fits = [LeastSquares(x, side, *alike, shared=0.0, rounds=0) for side in excesses.T]
    level = np.array([fit.coefficients[0] for fit in fits])
    slopes = np.array([polynomial.slope(fit.coefficients) for fit in fits])
    # Where there is little noise, it is the fit's own error that must be cleared.
    margins = np.maximum(margins, [3 * fit.residuals.std() / np.sqrt(count) for fit in fits])
    margins = np.maximum(margins, 1e-3 * abs(slopes).sum(axis=1))
    steps = []
    for multiple in _MARGINS:
        slacks = -level - multiple * margins
        step = np.zeros(d) if (slacks >= 0).all() else shortest_step(-slopes, slacks)
        if step is not None:
            steps.append(step / max(np.linalg.norm(step) / _LONGEST_STEP, 1.0))
    return steps


def _best_tried(samples: Samples, limits: Floats, noise: Floats) -> list[Floats]:
    """The best of the rows that are surely feasible, likely to be, and possibly so.

    ``noise`` is the variance of each output.
    """
    rows, owners = distinct(samples.rows)
    statistics = OutputStatistics(len(rows), len(noise))
    statistics.add(owners, samples.values)
    counts = np.maximum(statistics.counts, 1)
    means, variances = statistics.means.copy(), np.broadcast_to(noise, statistics.means.shape)
    means[:, 0] += 2 * np.sqrt(noise[0] / counts)  # a rarely tried row's lead may be luck
    picks = (feasibility.choose(means, variances, counts, limits, p)[0] for p in (0.9, 0.999, 0.3))
    return [rows[pick] for pick in picks]
