"""One run of cross-entropy: CMA-ES while ranks are clear, and a regression once noise limits it.

Equations are those of docs/cross-entropy.md.
"""

from __future__ import annotations

import math

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.distributions.gaussian import Gaussian
from noisyopt.search.methods import CrossEntropy
from noisyopt.search.strategies.base import Context, Plan
from noisyopt.search.strategies.ce import surrogate
from noisyopt.search.strategies.ce.cma import CovarianceAdaptation
from noisyopt.search.strategies.generational import Generation, Generational, standard_scores
from noisyopt.search.strategies.local_model import LocalModel, most_calls
from noisyopt.search.strategies.newton import follow_the_mean

_ELITE_FRACTION = 0.5
_GROWTH = 0.25  # of the model's information, that a generation adds: less takes more fits
# The generations that a budget buys where no model gathers them: more follow a long valley further,
# and each averages less.
_GENERATIONS, _GENERATIONS_AN_AXIS, _GENERATIONS_IF_DISCRETE = 60, 8, 70
_WILD_POPULATION = 8  # for each axis, at least
_MOST_FITS = 40  # in a small budget, since each takes time
_LEAST_GENERATIONS = 6
_CATCHING_UP = 2  # steps
_ROUNDING = 1e-14
_FLAT, _FLAT_IF_DISCRETE = 8, 30  # generations of equal values; and draws for each variable
_NARROW = -7.0  # the log of a size at which equal values mean a minimum, and not a rare event


class CrossEntropyRun(Generational):
    """The population doubles with each of the ``restarts``."""

    def __init__(self, context: Context, settings: CrossEntropy, restarts: int = 0) -> None:
        super().__init__(context)
        space, gaussian = context.space, self.distribution.gaussian
        self._settings, self._smoothing = settings, settings.smoothing or 1.0
        self._elite_fraction = settings.elite_fraction or _ELITE_FRACTION
        self._least = (4 + int(3 * math.log(space.width))) * 2 ** min(restarts, 20)
        self._surrogate, self._calls_left = None, context.calls
        if gaussian is not None:
            self._cma = CovarianceAdaptation(
                space.axes, gaussian, self._elite_fraction, self._smoothing
            )
            real = np.count_nonzero(~space.axes.whole)
            # The multipliers of a merit need time to find their level.
            if real == space.width <= surrogate.MOST_AXES and not context.merit:
                self._surrogate = surrogate.Surrogate(space, context.log, gaussian)
        self._flat = 0  # generations in a row whose values differ by rounding alone

    def plan(self, calls_left: int) -> Plan:
        self._calls_left = calls_left
        settings, each = self._settings, self._settings.replications or 1
        population = max(self._population() / each, self._least)
        population = min(population, max(self.context.calls / each / _LEAST_GENERATIONS, 6))
        if calls_left < 1.5 * population * each:  # too few for another generation after this one
            population = calls_left / each
        count = settings.population or self.filling_stages(population)
        return Plan.averaging(count, self._elite_fraction, each)

    def learn(self, generation: Generation) -> None:
        summary, order = generation.summary, generation.ranks()
        is_flat = summary is not None and summary.spread <= _ROUNDING * abs(summary.median)
        self._flat = self._flat + 1 if is_flat and not self.is_limited_by_noise else 0
        if order.min() == order.max() and not self.model:
            return  # an update would narrow the distribution for no reason
        if self.follows_values and summary:
            scores = self.value_scores(generation)
        else:
            if summary and self.regime.trimming and order is generation.means:
                lucky = summary.is_outlier(order) & (order < summary.median)
                order = np.where(lucky, summary.median, order)
            scores = standard_scores(order)
        if (gaussian := self.distribution.gaussian) is not None:
            self._move(gaussian, generation, order, scores)
        self.move_discrete_parts(generation, scores, self._settings.smoothing)

    def catch_up(self) -> None:
        """Go where the regression of another method's calls leads, before the first draw."""
        gaussian = self.distribution.gaussian
        for _ in range(_CATCHING_UP if gaussian and self.may_model else 0):
            self.fit_model(self.logged)
            if gaussian and self.model:
                self._follow_the_mean(gaussian, self.model)
        self.settle_centre()

    @property
    def converged(self) -> bool:
        context, gaussian = self.context, self.distribution.gaussian
        telling = context.noise.absent or bool(gaussian and gaussian.log_size < _NARROW)
        # A discrete space has ties by chance, and needs longer to show that it is flat.
        patience = (
            _FLAT + _FLAT_IF_DISCRETE * context.space.width / self._least * context.space.discrete
        )
        return (telling and self._flat > patience) or super().converged

    def _population(self) -> float:
        """Equation (15)."""
        context, space = self.context, self.context.space
        averaging = self.follows_values or self.regime.is_wild or space.discrete_width
        if not (context.noise.seen and averaging):
            return 0.0
        if self.model:
            wanted = _GROWTH * self.model.information / max(self.model.surface.slope_evidence, 1)
            return max(wanted, min(context.calls / _MOST_FITS, 3 * self._least))
        if self.may_model and not self.calls:
            return 0.0
        generations = _GENERATIONS + _GENERATIONS_AN_AXIS * len(space.axes)
        generations += _GENERATIONS_IF_DISCRETE * bool(space.discrete_width)
        return max(
            context.calls / generations, _WILD_POPULATION * len(space.axes) * self.regime.is_wild
        )

    def _follow_the_mean(self, gaussian: Gaussian, model: LocalModel) -> None:
        gain = 1.0
        if (
            2 * model.size > most_calls(len(gaussian.mean))
            and self.regime.limited_calls > model.size
        ):
            # The fit cannot hold all the calls, so short steps average over those that it has lost.
            share = _GROWTH * model.size / self.regime.limited_calls
            gain = min(share * max(model.surface.slope_evidence, 1), 1.0)
        constraints, smoothing = self.context.constraints, gain * self._smoothing
        follow_the_mean(gaussian, model, constraints, smoothing, self._calls_left)
        self._cma.forget_paths()

    def _move(
        self, gaussian: Gaussian, generation: Generation, order: Floats, scores: Floats
    ) -> None:
        columns, before = self.context.space.axis_columns, gaussian.mean
        # Noise makes steps cancel, so under noise a short path is no reason to narrow.
        may_narrow = not (self.context.noise.seen and self.regime.is_noisy)
        if self._surrogate:
            self._surrogate.observe(generation.drawn[:, columns], generation.means)
        if self.model:
            if not self.unfitted:  # else it has taken this model's step already
                self._follow_the_mean(gaussian, self.model)
        elif self.follows_values and generation.summary:
            self._cma.follow_values(generation.genes[:, columns], scores, may_narrow)
        else:
            self._cma.follow_ranks(generation.genes[:, columns], order, may_narrow)
            if self._surrogate:
                self._surrogate.follow(generation.means, before, self.logged, self._smoothing)
