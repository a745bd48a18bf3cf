"""Model reference adaptive search for noisy objectives (Hu, Fu and Marcus)."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.distributions.gaussian import MOST_CORRELATED
from noisyopt.search.distributions.product import Distribution
from noisyopt.search.methods import MRAS
from noisyopt.search.strategies.base import Context, Plan, Recommendation
from noisyopt.search.strategies.generational import Generation, Generational, by_rank
from noisyopt.search.strategies.local_model import LocalModel, most_calls
from noisyopt.search.strategies.mras.projection import project
from noisyopt.search.strategies.newton import may_narrow, step_to_minimum

_DOUBT = 5.0  # times the model's errors: less narrows further, and sees less of the slope
_CLOSE = 0.2  # of the values' deviation, that a fit may leave: more is misled by walls
_SMOOTHING = 0.5  # v for choices and orders, when the fit rests on many draws


class _Tuning(NamedTuple):
    quantile: float  # ρ: less is greedier, and more easily misled by noise
    epsilon: float  # more forgives a lucky threshold, and selects less
    steepness: float  # r: more is greedier
    generations: int  # that the budget would buy at the first population and one call each
    replications: float  # more make the elite surer, and the draws fewer
    replication_growth: float
    least_effective: float  # the weights' effective number over the elite's: more is steadier


# A normal distribution that narrows too soon never recovers, while odds have a floor.
_WITH_AXES = _Tuning(0.45, 0.35, 0.02, 160, 1.1, 1.025, 0.92)
_WITHOUT_AXES = _Tuning(0.25, 0.1, 0.05, 180, 1.5, 1.04, 0.5)


class ModelReference(Generational):
    """Fits the distribution to a reference that is ∝ exp(-r·k·H) below a falling threshold γ.

    r and ε are in units of the spread of each generation's means, so the objective's scale is moot.
    """

    refit_share = 0.1  # since its generations are many and small

    def __init__(self, context: Context, settings: MRAS) -> None:
        super().__init__(context)
        self._settings = settings
        self._tuning = tuning = _WITH_AXES if len(context.space.axes) else _WITHOUT_AXES
        self._first = Distribution(context.space)
        least = 10 + 2 * min(context.space.width, MOST_CORRELATED)
        self._population = float(
            settings.population or max(context.calls / tuning.generations, least, context.step)
        )
        self._replications = float(settings.replications or tuning.replications)
        self._quantile = settings.elite_fraction or tuning.quantile
        self._least_quantile = self._quantile / 2
        self._iteration = 0
        self._threshold = math.inf
        self._threshold_genes = self._first.mode()
        self._stalled = False

    def plan(self, calls_left: int) -> Plan:
        population = self.filling_stages(min(self._population, calls_left))
        return Plan.averaging(population, self._quantile, self._replications)

    def sample(self, count: int) -> Floats:
        rng = self.context.rng
        genes = self.distribution.sample(count, rng, mirrored=True)
        explorers = rng.random(count) < self._settings.mixing
        if explorers.any():
            genes[explorers] = self._first.sample(int(explorers.sum()), rng)
        if self._stalled:  # the threshold may have been luck, so its point is simulated afresh
            genes[0] = self._threshold_genes
        return genes

    def learn(self, generation: Generation) -> None:
        genes, means, tuning = generation.genes, generation.means, self._tuning
        if self.model:
            means = self._believed(generation)
        by_values = self.follows_values and generation.summary is not None
        if by_values and self.distribution.discrete_parts:
            scores = self.value_scores(generation)
            self.move_discrete_parts(generation, scores, self._settings.smoothing)
        drawn, finite = generation.drawn, means[means < np.inf]
        if len(finite) < 2:
            weights = np.maximum(len(means) / 4 - np.arange(len(means)), 0)
            weights = by_rank(weights / weights.sum(), generation.ranks())
            self.distribution.refit(genes, weights, self._smoothing(weights))
            return
        best, middle = np.quantile(finite, [0.0, 0.5])
        spread = float(middle - best or finite.max() - best)
        if spread == 0:
            return
        again = (drawn == self._threshold_genes).all(axis=1)
        if self._stalled and again.any() and means[first := again.argmax()] < np.inf:
            self._threshold = means[first]
            genes, drawn, means = (np.delete(each, first, axis=0) for each in (genes, drawn, means))
        self._iteration += 1
        self._move_threshold(drawn, means, tuning.epsilon * spread)
        # The indicator of H <= γ falls to zero over a width ε.
        inside = np.clip(1 + (self._threshold - means) / (tuning.epsilon * spread), 0, 1)
        if (elite := inside > 0).any():
            reference = np.log(inside[elite]) - tuning.steepness * self._iteration * (
                (means[elite] - best) / spread
            )
            weights = np.zeros(len(genes))
            ratios = reference - self._log_mixture(genes[elite])
            weights[elite] = _tempered(ratios, tuning.least_effective)
            self._project(genes, weights, discrete=not by_values)

    def recommend(self) -> Recommendation:
        """The distribution wanders about the minimum, which the model knows better."""
        guess, model = super().recommend(), self.model or self._close_fit()
        if model is None:
            return guess
        best = model.around.rows_at(step_to_minimum(model, self.context.constraints)[None])
        return replace(guess, rows=best if self.model else np.vstack([best, guess.rows]))

    def _close_fit(self) -> LocalModel | None:
        """Under clear ranks it has no model, and a short search ends far behind its best draws."""
        log, around = self.context.log, self._neighbourhood()
        if not (around and self.may_model and self.context.noise.seen) or log.has_failed:
            return None
        calls = log.latest(min(self.logged, most_calls(len(around.origin))))
        model = LocalModel.fitted(around, calls, latest := int(self._population))
        return model if model and model.noise < _CLOSE * calls.objective[-latest:].std() else None

    def _believed(self, generation: Generation) -> Floats:
        """A draw from the model's belief in each mean, so that it narrows only on evidence."""
        assert self.model is not None
        rows = self.context.space.rows(np.vstack([generation.drawn, self._threshold_genes]))
        means, errors = self.model.beliefs(rows)
        if self._threshold < math.inf:  # each fit has a level of its own
            self._threshold = float(means[-1])
        drawn = (means + _DOUBT * errors * self.context.rng.standard_normal(len(means)))[:-1]
        return np.where(generation.means < np.inf, drawn, np.inf)

    def _project(self, genes: Floats, weights: Floats, *, discrete: bool) -> None:
        smoothing, gaussian = self._smoothing(weights), self.distribution.gaussian
        for part, columns in self.distribution.discrete_parts if discrete else ():
            part.refit(genes[:, columns], weights, smoothing)
        if gaussian is None:
            return
        space, size = self.context.space, gaussian.log_size
        if self._settings.smoothing:
            gaussian.refit(genes[:, space.axis_columns], weights, smoothing)
        else:
            project(gaussian, space.axes, genes[:, space.axis_columns], weights)
        if self.model and not may_narrow(self.model):  # selection at random would narrow it too
            gaussian.rescale(np.full(len(space.axes), math.exp(max(size - gaussian.log_size, 0))))

    def _move_threshold(self, genes: Floats, means: Floats, epsilon: float) -> None:
        """To the ρ quantile if that gains ε/2; else to the largest one that does; else nowhere."""
        order = means.argsort(kind="stable")
        gaining = int(np.count_nonzero(means < self._threshold - epsilon / 2))
        wanted = min(math.ceil(self._quantile * len(means)), int(np.sum(means < np.inf)))
        self._stalled = gaining < min(wanted, math.ceil(self._least_quantile * len(means)))
        if self._stalled:
            self._population *= self._settings.growth
            if not self.context.noise.absent:
                self._replications *= self._tuning.replication_growth
            return
        if gaining < wanted:
            self._quantile = gaining / len(means)
        last = order[min(gaining, wanted) - 1]
        self._threshold, self._threshold_genes = means[last], genes[last]

    def _log_mixture(self, genes: Floats) -> Floats:
        mixing = self._settings.mixing
        return np.logaddexp(
            math.log1p(-mixing) + self.distribution.log_density(genes),
            math.log(mixing) + self._first.log_density(genes),
        )

    def _smoothing(self, weights: Floats) -> float:
        """By default, less when the fit rests on few draws for its many parameters."""
        size = 1 / float(weights @ weights)
        return self._settings.smoothing or _SMOOTHING * size / (size + self.context.space.width)


def _tempered(log_weights: Floats, least_effective: float) -> Floats:
    """Weights that add up to 1, flattened until their effective number is large enough."""
    log_weights = log_weights - log_weights.max()
    while True:
        weights = np.exp(log_weights)
        if weights.sum() ** 2 >= least_effective * len(weights) * (weights @ weights):
            return np.asarray(weights / weights.sum())
        log_weights *= 0.8
