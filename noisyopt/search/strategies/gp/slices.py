"""The model along each variable, as plain data for a result."""

from __future__ import annotations

from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.strategies.gp.beliefs import Beliefs

_GRID = 41  # points along an axis


def slices_through(beliefs: Beliefs, row: Floats, sign: float) -> list[dict[str, Any]]:
    """docs/gp.md describes the fields. A variable that is fixed or inactive has no slice."""
    frame, model = beliefs.frame, beliefs.objective
    space = frame.space
    [centre], columns = frame.coordinates(row[None]), [*space.axis_columns, *space.choice_columns]
    new = slice(beliefs.earlier_sites, None)
    called, funs, slices = beliefs.rows[new], sign * model.site_values()[new], []
    for variable in np.argsort(columns).tolist():
        column, own = int(columns[variable]), frame.variable_of == variable
        if not space.conditions.active(row)[column]:
            continue
        line = np.linspace(-1, 1, _GRID)[:, None] if variable < frame.axes else np.eye(own.sum())
        x = np.tile(centre, (len(line), 1))
        x[:, own] = line
        places = np.unique(np.append(frame.rows(x)[:, column], row[column]))
        called_with = space.conditions.active(called)[:, column]
        rows = np.tile(row, (len(places), 1))
        rows[:, column] = places
        prediction = model.predict(frame.coordinates(rows))
        deviations = 2 * model.understatement * np.sqrt(prediction.variances)
        ends = sign * model.values(prediction.means + np.outer([-1, 1], deviations))
        name = column if space.names is None else space.names[column]
        offsets = np.linalg.norm((beliefs.x[new] - centre)[:, ~own], axis=1) / 2
        slices.append(
            {
                "name": name,
                "scale": _scale(space.variables[column], variable < frame.axes),
                "x": [point[name] for point in _listed(space.points(rows))],
                "mean": (sign * model.values(prediction.means)).tolist(),
                "low": ends.min(axis=0).tolist(),
                "high": ends.max(axis=0).tolist(),
                "answer": int(places.searchsorted(row[column])),
                "calls": {
                    "x": (
                        called[called_with, column]
                        if variable < frame.axes
                        else places.searchsorted(called[called_with, column])
                    ).tolist(),
                    "fun": funs[called_with].tolist(),
                    "count": model.sites.counts[new][called_with].tolist(),
                    "distance": offsets[called_with].tolist(),
                },
            }
        )
    return slices


def _scale(variable: Any, is_axis: bool) -> str:
    return ("log" if variable.log else "linear") if is_axis else "choice"


def _listed(points: Any) -> list[Any]:
    return list(points.tolist() if isinstance(points, np.ndarray) else points)
