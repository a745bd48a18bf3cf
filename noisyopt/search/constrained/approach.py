"""The last part of a search that a noisy limit holds back: response surfaces find that limit.

A distribution ranks its draws, and so cannot say where a mean crosses a limit more exactly than one
generation shows it. A fit learns that from all the calls nearby. docs/noisy-constraints.md gives
the rules.
"""

from __future__ import annotations

import math

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.models.surface import polynomial_in
from noisyopt.search.constrained.surfaces import Surfaces
from noisyopt.search.distributions.neighbourhood import Neighbourhood
from noisyopt.search.observations import ObservationLog
from noisyopt.search.strategies.base import (
    Context,
    Level,
    Observations,
    Plan,
    Proposal,
    Recommendation,
    Strategy,
)

_EARLIEST = 0.25  # of the search's calls: sooner leaves the fit more, and may start it far off
_LEAST_CALLS = 8  # for each coefficient, that must be left
_MOST_VARIABLES = 30
_DAMPING = (0.02, 0.6)  # of the first step and the last: less gets further, and chases errors
_FAILING, _LATEST = 0.2, 100  # a share of so many calls: more lets it stray further into failures
_ROUNDS = 10  # more move the centre more often, and take more time
_DESIGN_SHARES = (0.5, 0.2)  # of a round's calls, if streams cancel none of the noise, and all
_HOW = "A local model found the limit, and fresh calls measured the answer."


class LimitApproach(Strategy):
    """Each round calls mirrored pairs about the centre for the slopes, and the centre itself.

    A pair shares its stream, which cancels in a slope. The centre's calls each have their own,
    since the distance from a limit is known only from many different streams.
    """

    def __init__(self, context: Context, row: Floats, around: Neighbourhood, calls: int) -> None:
        """It starts at ``row``, with so many ``calls`` left."""
        super().__init__(context)
        self._row = self._called = row
        self._centre, self._widths = context.space.folded(row[None])[0], around.gaussian.spreads
        self._blocks = 0
        # Calls: of a round, since the last fit, since it took over, and from then to the end.
        self._round = self._unfitted = self._told = 0
        self._planned = calls
        self._move()

    @classmethod
    def after(cls, strategy: Strategy, n: int) -> LimitApproach | None:
        """If it is time to take over from that strategy, with ``n`` calls left."""
        context, axes = strategy.context, strategy.context.space.axes
        if len(axes) != context.space.width or axes.whole.any() or len(axes) > _MOST_VARIABLES:
            return None
        least = _LEAST_CALLS * len(polynomial_in(len(axes)))
        if not (least <= n <= (1 - _EARLIEST) * context.calls and strategy.is_limited_by_noise):
            return None
        if not context.log.has_worked or _fails_often(context.log, _LATEST):
            return None
        around, row = strategy.recommend().neighbourhood, strategy.centre()
        return None if around is None or row is None else cls(context, row, around, n)

    @property
    def least_calls(self) -> int:
        return 1

    @property
    def has_strayed(self) -> bool:
        """A polynomial knows nothing of where calls fail."""
        return _fails_often(self.context.log, max(self._round, _LATEST))

    def ask(self, n: int, pending: Floats) -> Proposal:
        self._called = self._row
        context, axes = self.context, self.context.space.axes
        self._round = max(self._round, n // _ROUNDS)
        self._planned = self._told + n
        count = min(context.step * math.ceil(self._round / context.step), n)
        pairs = int(count * np.interp(self._surfaces.shared, (0, 1), _DESIGN_SHARES)) // 2
        offsets = context.rng.uniform(-1, 1, (pairs, 1, len(axes))) * math.sqrt(3) * self._widths
        positions = (self._centre + offsets * [[1], [-1]]).reshape(-1, len(axes))
        rows, violations = context.constraints.repair(
            axes.values_within(positions.clip(axes.low, axes.high)), self._widths
        )
        rows[violations > 0] = self._row
        rows = np.vstack([rows, np.tile(self._row, (count - len(rows), 1))])
        blocks = np.append(np.arange(2 * pairs) // 2, np.arange(pairs, count - pairs))
        first, self._blocks = self._blocks, self._blocks + count
        return Round(rows, Plan(probing=False), blocks=first + blocks)

    def tell(self, observations: Observations) -> None:
        self._unfitted += observations.calls
        self._told += observations.calls
        if 2 * self._unfitted >= self._round and not (observations.more or self.has_strayed):
            self._move()

    def recommend(self) -> Recommendation:
        if self._unfitted:
            self._move()
        # A point that has not been called may be one that fails.
        row = self._called if self.context.log.has_failed else self._row
        return Recommendation(row[None], final=True, how_chosen=_HOW)

    def warm_start(self, log: ObservationLog) -> None:
        """Each fit is of the whole log anyway."""

    def centre(self) -> Floats | None:
        return self._row

    def level(self) -> Level | None:
        return self._surfaces.level_at(self._centre)

    def _move(self) -> None:
        context, axes = self.context, self.context.space.axes
        self._surfaces = surfaces = Surfaces(context, self._centre, self._widths)
        damping = np.exp(np.interp(self._told, (0, self._planned), np.log(_DAMPING)))
        rows = axes.values_within(surfaces.best_position(float(damping))[None])
        [row], [violation] = context.constraints.repair(rows, self._widths)
        if not violation:
            self._row, self._centre = row, context.space.folded(row[None])[0]
        self._widths = np.minimum(surfaces.better_widths(), axes.widest_spread / 2)
        self._unfitted = 0


class Round(Proposal):
    """One of its proposals."""


def _fails_often(log: ObservationLog, latest: int) -> bool:
    return log.has_failed and bool(np.mean(log.latest(latest).objective == np.inf) > _FAILING)
