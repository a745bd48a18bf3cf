"""The phases of a search, in the order in which they may come.

1. While no call has worked, draws come from all over the space.
2. The points that earlier calls favour are tried out.
3. The method runs. If it was left to us, the Gaussian process may hand over to cross-entropy.
4. Response surfaces take over to find a noisy limit, or to settle counts.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.earlier.audit import Audit
from noisyopt.search.earlier.evidence import Evidence
from noisyopt.search.methods import LEAST_POPULATION, CrossEntropy, GaussianProcess, Method
from noisyopt.search.observations import ObservationLog, distinct
from noisyopt.search.strategies.base import (
    Composite,
    Context,
    Observations,
    Proposal,
    Recommendation,
    Strategy,
)
from noisyopt.search.strategies.exploration import Anywhere, Exploration
from noisyopt.search.strategies.handover import is_time_for_surfaces, is_too_clear, is_too_noisy
from noisyopt.search.strategies.registry import make_strategy, name_of
from noisyopt.search.strategies.surface.strategy import Round, SurfaceSearch, is_unfit
from noisyopt.search.strategies.threads import one_blas_thread


class Phases(Composite):
    """``method`` names the one that is running. It may change if the choice ``is_open``."""

    def __init__(
        self, context: Context, first: Method, earlier: Evidence | None, *, is_open: bool
    ) -> None:
        super().__init__(context)
        self.method, self._strategy = name_of(first), make_strategy(context, first)
        self._exploration, self._audit = Exploration(context), earlier and Audit(context, earlier)
        self._may_hand_over = is_open and isinstance(first, GaussianProcess)
        self._inherited = 0  # calls of another search, which has done any catching up
        self._model: Strategy | None = None  # that has handed over to the regression
        self._surfaces: SurfaceSearch | None = None
        self._may_fit, self._is_default = True, is_open or first == CrossEntropy()

    @property
    def leading(self) -> Strategy:
        return self._surfaces or self._strategy

    @one_blas_thread()
    def ask(self, n: int, pending: Floats) -> Proposal:
        if proposal := self._exploration.ask(n) or (self._audit and self._audit.ask(n)):
            return proposal
        self._fit_surfaces_if_due(n)
        if self._may_hand_over and n >= LEAST_POPULATION:
            self._hand_over_if_due(n)
        return self.leading.ask(n, pending)

    @one_blas_thread()
    def tell(self, observations: Observations) -> None:
        proposal = observations.proposal
        if isinstance(proposal, Round):
            if self._surfaces:
                self._surfaces.tell(observations)
                if self._surfaces.has_strayed:
                    self._surfaces = None
                    self._strategy.warm_start(self.context.log)
        elif not isinstance(proposal, Anywhere):
            if self._audit:
                self._audit.tell(observations, self._strategy)
            else:
                self._strategy.tell(observations)
        if self._exploration.needs_restart(observations):
            self.warm_start(self.context.log)

    @one_blas_thread()
    def recommend(self) -> Recommendation:
        guess = self.leading.recommend()
        return self._audit.with_favourite(guess) if self._audit else guess

    @one_blas_thread()
    def warm_start(self, log: ObservationLog) -> None:
        self._inherited = log.count
        if self._audit:
            self._audit.warm_start(log, self._strategy)
        self._strategy.warm_start(log)
        if self.context.merit and self.context.space.grid.any_whole:  # even if no call is left
            self._fit_surfaces_if_due(max(self.context.calls - log.count, 0))

    @one_blas_thread()
    def slices(self, row: Floats, sign: float) -> list[dict[str, Any]] | None:
        if self._model is None:
            return super().slices(row, sign)
        self._model.warm_start(self.context.log)
        return self._model.slices(row, sign)

    def _fit_surfaces_if_due(self, n: int) -> None:
        context, strategy = self.context, self._strategy
        if not self._may_fit or (self._audit and not self._audit.has_judged):
            return
        if not is_time_for_surfaces(strategy, n, is_default=self._is_default) or is_unfit(
            context.log
        ):
            return
        row = strategy.centre()
        if self._inherited and context.merit:  # a merit misjudges the calls at a limit
            rows, owners = distinct(context.log.latest(self._inherited // 2 + 1).rows)
            row = rows[counts.argmax()] if (counts := np.bincount(owners)).max() > 3 else row
        if row is not None:
            self._surfaces, self._may_fit = SurfaceSearch(context, row, n), False
            if self._may_hand_over:
                self.method, self._may_hand_over, self._model = "ce", False, strategy
                self._strategy = make_strategy(context, CrossEntropy())

    def _hand_over_if_due(self, n: int) -> None:
        context = self.context
        if (is_noisy := is_too_noisy(context)) or is_too_clear(
            context, self._strategy, n + self._inherited
        ):
            self.method, self._may_hand_over = "ce", False
            self._model = self._strategy if is_noisy else None
            self._strategy = make_strategy(context, CrossEntropy())
            if is_noisy:
                self._strategy.catch_up()
            else:
                self._strategy.warm_start(context.log)
