"""Points among which the next calls are picked: a first design, and then some at every scale."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.distributions.discrete import latin_hypercube
from noisyopt.search.space.constraints import Constraints
from noisyopt.search.space.frame import Frame
from noisyopt.search.space.lattice import single_moves
from noisyopt.search.strategies.gp.minimum import Minimum

_INNER = 0.6  # of the frame, that the first design fills: less avoids walls, and sees less
_DRAWS = 20  # for each row that must meet constraints: more find a smaller feasible region
# More candidates pick better calls, and take more time.
_NEAR, _ALONG_AN_AXIS, _ANYWHERE = 90, 30, 25
_NEAREST, _FARTHEST = 0.01, 1.5  # distances from the answer, in the frame
_SWITCHING = 0.4  # of the near ones, that change a choice
_EDGE = 0.85  # of the frame, unless the answer lies further out: more meets more walls


def first_design(
    frame: Frame, constraints: Constraints, count: int, rng: np.random.Generator
) -> Floats:
    """A Latin hypercube in the inner part of the frame, whose first row is the start."""
    space = frame.space
    x = frame.spread_over(latin_hypercube(count, frame.variables, rng))
    x[:, : frame.axes] *= _INNER
    rows = frame.rows(x, rounded=False)
    given = ~np.isnan(space.first_genes)
    given[space.axis_columns] = True
    rows[0, given] = space.start[given]
    return constraints.feasible(rows)


def wide_design(
    frame: Frame, constraints: Constraints, count: int, rng: np.random.Generator
) -> Floats:
    """Rows from all over the frame, for as long as there is no model."""
    shares = latin_hypercube(count * (_DRAWS if constraints else 1), frame.variables, rng)
    return constraints.feasible(frame.rows(frame.spread_over(shares), rounded=False), count)[:count]


def neighbours(frame: Frame, constraints: Constraints, row: Floats) -> Floats:
    """The rows that differ in one choice, or by a step, which a total may pass on."""
    stepped = constraints.neighbours(row) if constraints else single_moves(row, frame.space.grid)
    return np.vstack([stepped[frame.holds(stepped)], frame.switched(row)])


def around(frame: Frame, minimum: Minimum, rng: np.random.Generator) -> Floats:
    [centre], axes = frame.coordinates(minimum.row[None]), frame.axes
    anywhere = frame.spread_over(rng.random((_ANYWHERE + _NEAR, frame.variables)))
    near, along = np.tile(centre, (_NEAR, 1)), np.tile(centre, (_ALONG_AN_AXIS, 1))
    if axes:
        steps = rng.standard_normal((_NEAR, axes))
        if minimum.curvature and len(directions := minimum.curvature.directions[:axes].T):
            steps[::2] = steps[::2, : len(directions)] @ directions
        lengths = _NEAREST * (_FARTHEST / _NEAREST) ** rng.random((_NEAR, 1))
        near[:, :axes] += lengths * steps / np.linalg.norm(steps, axis=1, keepdims=True)
        along[np.arange(len(along)), rng.integers(axes, size=len(along))] = rng.uniform(
            -1, 1, len(along)
        )
    if choices := frame.variables - axes:
        switched = rng.random((_NEAR, frame.variables)) < (_SWITCHING if axes else 2) / choices
        switched[:, :axes] = False
        near = np.where(switched[:, frame.variable_of], anywhere[_ANYWHERE:], near)
    x = np.vstack([near, along, anywhere[:_ANYWHERE]])
    edge = np.maximum(_EDGE, abs(centre[:axes]) + 0.1)
    x[:, :axes] = np.clip(x[:, :axes], -edge, edge)
    return frame.rows(x, rounded=False)
