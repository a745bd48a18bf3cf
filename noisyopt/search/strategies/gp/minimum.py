"""The point with the least expected value, among those that are expected to keep the limits."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from noisyopt.core.arrays import Floats
from noisyopt.search.space.constraints import Constraints
from noisyopt.search.strategies.gp.beliefs import Beliefs
from noisyopt.search.strategies.gp.stencil import Curvature

_STEP_LENGTHS = np.array([1, 0.5, 0.2, 0.05, 2])[:, None]  # of Newton's step
_DIFFERENCE = 1e-4  # the step of finite differences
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
    rows = np.vstack([row, *filter(constraints.hold, rows)])
    return Minimum(beliefs.ranked(rows)[0], None if held else curvature)


def _constrained(
    beliefs: Beliefs, constraints: Constraints, start: Floats, low: Floats, high: Floats
) -> Floats:
    frame = beliefs.frame
    real = np.flatnonzero(~frame.space.axes.whole)
    found: dict[bytes, tuple[Floats, Floats]] = {}

    def at(place: Floats) -> tuple[Floats, Floats]:
        """The objective and all the slacks, and their gradients."""
        if (key := place.tobytes()) not in found:
            steps = np.where(place > 0, -_DIFFERENCE, _DIFFERENCE)
            x = np.tile(start, (len(real) + 1, 1))
            x[:, real] = place + np.vstack([0 * steps, np.diag(steps)])
            table = np.vstack([beliefs.objective.means(x), beliefs.slacks(x) - _DIFFERENCE])
            if constraints:
                slacks = np.transpose([constraints.slacks(row) for row in frame.rows(x)])
                table = np.vstack([table, np.nan_to_num(slacks, nan=-1e9, posinf=1e9, neginf=-1e9)])
            found[key] = table[:, 0], (table[:, 1:] - table[:, :1]) / steps
        return found[key]

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        place = optimize.minimize(
            lambda place: at(place)[0][0],
            np.clip(start[real], low[real], high[real]),
            jac=lambda place: at(place)[1][0].copy(),
            method="SLSQP",
            bounds=optimize.Bounds(low[real], high[real]),
            constraints={
                "type": "ineq",
                "fun": lambda place: at(place)[0][1:],
                "jac": lambda place: at(place)[1][1:],
            },
            options={"maxiter": _ITERATIONS},
        ).x
    target = start.copy()
    target[real] = np.where(np.isfinite(place), place, start[real])
    return target
