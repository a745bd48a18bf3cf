"""Finding where the objective works, and getting back there, on behalf of any strategy."""

from __future__ import annotations

import math

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.core.failures import is_ruled_out
from noisyopt.search.distributions.discrete import latin_hypercube
from noisyopt.search.distributions.product import Distribution
from noisyopt.search.strategies.base import Context, Observations, Proposal

_DRAWS = 16  # in one proposal: more overshoot the first point that works
_NEAR_SHARE = 0.25  # of the draws, which look close around an x0
_NEAREST = 1e-3  # first spreads
_MOST_DOUBLINGS = 20  # of the spread along an open axis


class Exploration:
    """A proposal of which every call failed tells a strategy nothing about where to go.

    If nothing has worked yet, this one draws from the whole space until something does. After too
    long a run of failures for chance, the strategy starts again from the points that work.
    """

    def __init__(self, context: Context) -> None:
        self.context = context
        self._rounds = self._streak = 0  # of exploring, and of failures on streams of their own

    def ask(self, n: int) -> Proposal | None:
        context = self.context
        if context.log.has_worked or not context.log:
            return None
        self._rounds += 1
        count = min(context.step * math.ceil(_DRAWS / context.step), n)
        rows = context.space.rows(self._draw(count), rounded=False)
        rows, violations = context.constraints.repair(rows)
        return Anywhere(rows[violations == 0])

    def needs_restart(self, observations: Observations) -> bool:
        """Whether the strategy should start again from the log."""
        log, means, streams = self.context.log, observations.means, observations.streams
        worked = bool((means < np.inf).any())
        if isinstance(observations.proposal, Anywhere):
            return worked
        if worked:
            self._streak = 0
        elif log.has_worked and not observations.proposal.aside:
            self._streak += len(means if streams is None else np.unique(streams))
            return bool(is_ruled_out(self._streak, self._streak, self._streak, log.chance))
        return False

    def _draw(self, count: int) -> Floats:
        """Genes: a Latin hypercube between bounds, and ever wider along open axes."""
        space, rng, axes = self.context.space, self.context.rng, self.context.space.axes
        genes, shape = Distribution(space).sample(count, rng), (count, len(axes))
        normals = rng.standard_normal(shape)
        positions = axes.low + (axes.high - axes.low) * latin_hypercube(*shape, rng)
        doublings = rng.uniform(0, min(self._rounds + 1, _MOST_DOUBLINGS), (count, 1))
        positions = np.where(axes.open, normals * 2**doublings, positions)
        if not np.isnan(space.first_genes).any():  # it may be the scale that is wrong
            near = math.ceil(_NEAR_SHARE * count)
            positions[:near] = normals[:near] * _NEAREST ** rng.random((near, 1))
            genes[0], positions[0] = space.first_genes, positions[0] * (self._rounds > 1)
        genes[:, space.axis_columns] = axes.unfold(np.clip(positions, axes.low, axes.high))
        return genes


class Anywhere(Proposal):
    """Draws that are no strategy's."""
