"""A model's minimum under constraints, by sequential quadratic programming."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np
from scipy import optimize

from noisyopt.core.arrays import Floats
from noisyopt.search.space.constraints import Constraints

DIFFERENCE = 1e-4  # the step of finite differences


def constrained_minimum(
    table: Callable[[Floats], Floats], start: Floats, low: Floats, high: Floats, iterations: int
) -> Floats:
    """``table`` gives a column for each place: its cost, and then slacks that must not be below 0.

    A model is as quick for many places as for one, so it gets those of a whole gradient at once.
    """
    found: dict[bytes, tuple[Floats, Floats]] = {}

    def at(place: Floats) -> tuple[Floats, Floats]:
        if (key := place.tobytes()) not in found:
            steps = np.where(place > 0, -DIFFERENCE, DIFFERENCE)
            values = table(place + np.vstack([0 * steps, np.diag(steps)]))
            found[key] = values[:, 0], (values[:, 1:] - values[:, :1]) / steps
        return found[key]

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        place = optimize.minimize(
            lambda place: at(place)[0][0],
            np.clip(start, low, high),
            jac=lambda place: at(place)[1][0].copy(),
            method="SLSQP",
            bounds=optimize.Bounds(low, high),
            constraints={
                "type": "ineq",
                "fun": lambda place: at(place)[0][1:],
                "jac": lambda place: at(place)[1][1:],
            },
            options={"maxiter": iterations},
        ).x
    return np.where(np.isfinite(place), place, start)


def exact_slacks(constraints: Constraints, rows: Floats) -> Floats:
    """Those of the deterministic constraints, for such a table. The rows need not be rounded."""
    slacks = constraints.relaxed_slacks(rows).T
    return np.asarray(np.nan_to_num(slacks, nan=-1e9, posinf=1e9, neginf=-1e9))
