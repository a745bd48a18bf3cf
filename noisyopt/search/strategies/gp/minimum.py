"""The point with the least expected value, among those that are expected to keep the limits."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.space.constraints import Constraints
from noisyopt.search.space.sqp import DIFFERENCE, constrained_minimum, exact_slacks
from noisyopt.search.strategies.gp.beliefs import Beliefs
from noisyopt.search.strategies.gp.stencil import Curvature

_STEP_LENGTHS = np.array([1, 0.5, 0.2, 0.05, 2])[:, None]  # of Newton's step
_ITERATIONS = 8  # of SLSQP, which goes on from there after the next call
_BEYOND_CALLS = 0.25  # how far the answer may lie outside the calls' box: more is bolder


@dataclass(frozen=True)
class Minimum:
    """It has no ``curvature`` if a constraint holds it where it is."""

    row: Floats
    curvature: Curvature | None = None


def descend(beliefs: Beliefs, constraints: Constraints, starts: Floats) -> Minimum:
    """One step from the best of the starts, which must meet the deterministic constraints."""
    frame, row = beliefs.frame, beliefs.ranked(starts)[0]
    if not frame.axes:
        return Minimum(row)
    [x] = frame.coordinates(row[None])
    curvature = Curvature(beliefs.objective, x, np.arange(frame.axes))
    low, high = beliefs.x.min(axis=0) - _BEYOND_CALLS, beliefs.x.max(axis=0) + _BEYOND_CALLS
    steps = np.clip(x + _STEP_LENGTHS * curvature.newton_step, low, high)
    rows = frame.rows(steps)
    if (whole := frame.space.axes.whole).any() and not whole.all():
        # The real variables also move alone, since the step counts on fractions of the others.
        along = Curvature(beliefs.objective, x, np.flatnonzero(~whole)).newton_step
        rows = np.vstack([rows, frame.rows(np.clip(x + _STEP_LENGTHS * along, low, high))])
    held = not constraints.hold(rows[0]) or (beliefs.slacks(frame.coordinates(rows[:1])) < 0).any()
    if held and not whole.all():
        target = _constrained(beliefs, constraints, x, np.maximum(low, -1), np.minimum(high, 1))
        rows = np.vstack(
            [rows, constraints.feasible(frame.rows(x + _STEP_LENGTHS[:3] * (target - x)))]
        )
    elif held:
        rows = constraints.feasible(frame.rows(steps, rounded=False))
    rows = np.vstack([row, rows[constraints.hold(rows)]])
    return Minimum(beliefs.ranked(rows)[0], None if held else curvature)


def _constrained(
    beliefs: Beliefs, constraints: Constraints, start: Floats, low: Floats, high: Floats
) -> Floats:
    frame = beliefs.frame
    real = np.flatnonzero(~frame.space.axes.whole)

    def table(places: Floats) -> Floats:
        x = np.tile(start, (len(places), 1))
        x[:, real] = places
        parts = [beliefs.objective.means(x), beliefs.slacks(x) - DIFFERENCE]
        if constraints:
            parts.append(exact_slacks(constraints, frame.rows(x)))
        return np.vstack(parts)

    target = start.copy()
    target[real] = constrained_minimum(table, start[real], low[real], high[real], _ITERATIONS)
    return target
