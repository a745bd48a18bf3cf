"""The population of cross-entropy: Equation (16) of docs/cross-entropy.md."""

from __future__ import annotations

import math

from noisyopt.search.space.genes import Space
from noisyopt.search.strategies.base import Context

# That a budget buys under noise: more follow a long valley further, and each averages less.
_GENERATIONS, _GENERATIONS_AN_AXIS, _GENERATIONS_IF_DISCRETE = 55, 11, 95
_GROWTH = 0.5  # as the ranks turn from clear to random
_MOST_IF_SHRINKING = 12  # for each axis: where noise shrinks, progress is by the generation
_RESTART_GROWTH = 1.3  # under noise, at each of the first two restarts
_WIDE = 2.0  # the fall in the log of the size until which a search may pass over many basins
_RANKS_ALONE = 0.85  # the clarity of reliable ranks that no quadratic predicts
_CLARITY_RATE = 0.45  # a generation


class Population:
    """CMA-ES's own while the way is clear, and one that suits the budget while it is not."""

    def __init__(self, space: Space, restarts: int) -> None:
        self._restarts, self._discrete = restarts, space.discrete_width > 0
        self.least: int = (4 + int(3 * math.log(space.width))) * 2 ** min(restarts, 20)
        self._clarity = 0.0

    def observe(self, reliability: float, trust: float, log_size: float) -> None:
        """``trust`` is that in the quadratic's predictions."""
        if self._discrete:
            return
        if log_size < -_WIDE - self._restarts:
            clarity = max(trust, _RANKS_ALONE * reliability**2)
        else:
            clarity = 0.0 if self._restarts else trust
        self._clarity += _CLARITY_RATE * (clarity - self._clarity)

    def under_noise(self, context: Context, reliability: float, shrinking: float) -> float:
        d = len(context.space.axes)
        generations = _GENERATIONS + _GENERATIONS_AN_AXIS * d
        generations += _GENERATIONS_IF_DISCRETE * self._discrete
        large = max(self.least, context.calls / generations) * (1 + _GROWTH * (1 - reliability))
        large *= min(_MOST_IF_SHRINKING * context.space.width / large, 1) ** shrinking
        large *= _RESTART_GROWTH ** min(self._restarts, 2)
        return float(self.least * max(large / self.least, 1) ** (1 - self._clarity))
