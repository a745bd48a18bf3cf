"""Cross-entropy with CMA-ES's updates, at rates that follow the noise.

Equations are those of docs/cross-entropy.md.
"""

from __future__ import annotations

import math
from collections import deque
from functools import lru_cache

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.distributions.gaussian import Gaussian
from noisyopt.search.methods import CrossEntropy
from noisyopt.search.observations import ObservationLog
from noisyopt.search.strategies.base import Context, Plan
from noisyopt.search.strategies.cma import CovarianceAdaptation, Weights
from noisyopt.search.strategies.draws import Draws, standard_scores
from noisyopt.search.strategies.generational import Generation, Generational, by_rank
from noisyopt.search.strategies.newton import NewtonSteps
from noisyopt.search.strategies.noise_rates import LandscapeStatistics, NoiseRates
from noisyopt.search.strategies.population import Population
from noisyopt.search.strategies.scores import Scoring, value_scores

_ELITE_FRACTION = 0.5  # less is greedier, and more easily misled by noise
_EXTRA = 0.06  # replications for each candidate: under noise, new points teach more than repeats
_LEAST_GENERATIONS = 20  # a small budget buys these, and smaller populations
_TIGHT_BUDGET = 200  # calls a variable, below which the distribution learns faster
_LAST_GENERATION = 1.7  # populations: with fewer calls left, one generation takes them all
_DISCRETE_RATE = 0.6  # more settles on choices sooner, and on wrong ones more often
_NARROW = -7.0  # the log of a size at which equal values mean a minimum, and not a rare event
_LINEAR = 4 / math.sqrt(3)  # on this scale, the better half's weights add up to 1


class CmaCrossEntropy(Generational):
    averaged = 0.1  # the last share of the search whose means are averaged, if noise is all

    def __init__(self, context: Context, settings: CrossEntropy, restarts: int = 0) -> None:
        super().__init__(context)
        self._settings = settings
        space, gaussian = context.space, self.distribution.gaussian
        self.landscape = LandscapeStatistics(len(space.axes))
        self._scoring, self._population = Scoring(len(space.axes)), Population(space, restarts)
        if gaussian is not None:
            speed_up = 1 + 1 / (1 + context.calls / (_TIGHT_BUDGET * space.width))
            smoothing = settings.smoothing or 1
            self._cma = CovarianceAdaptation(space.axes, gaussian, speed_up, smoothing)
            self._newton = NewtonSteps(space, gaussian, smoothing)
        self._calls = 0
        self._centres: deque[tuple[int, Floats]] = deque(maxlen=200)
        self._levels: deque[float] = deque(maxlen=10 + 30 * space.width // self._population.least)

    def plan(self, calls_left: int) -> Plan:
        settings = self._settings
        population = max(min(self.population(), self.context.calls / _LEAST_GENERATIONS), 6)
        if calls_left < _LAST_GENERATION * population:
            population = calls_left / (1 + _EXTRA)
        count = settings.population or self.filling_stages(population)
        elite = settings.elite_fraction or _ELITE_FRACTION
        if settings.replications:
            return Plan.averaging(count, elite, settings.replications)
        return Plan(count, elite, 1, max(_EXTRA * count, 1))

    def population(self) -> float:
        context, landscape = self.context, self.landscape
        if not context.noise.seen:
            return self._population.least
        reliability = landscape.reliability(context.noise)
        return self._population.under_noise(context, reliability, landscape.scale.shrinking)

    def rates(self) -> NoiseRates:
        return self.landscape.rates(self.context.noise, self.context.calls)

    def values(self, means: Floats, ranks: Floats) -> Floats:
        """The scores to go by if ranks would mislead."""
        return value_scores(means, ranks)

    @property
    def skewed(self) -> bool:
        return self._scoring.skew > 0.5

    def sample(self, count: int) -> Floats:
        return self.distribution.sample(count, self.context.rng, mirrored=True)

    def learn(self, generation: Generation) -> None:
        genes, noise, summary = generation.genes, self.context.noise, generation.summary
        count, means, order = len(genes), generation.means, generation.ranks()
        self._calls += generation.calls
        self._levels.append(summary.level if summary and noise.seen else float(means.min()))
        if order.min() == order.max():
            return  # an update would narrow the distribution for no reason
        if summary and summary.outliers and noise.has_outliers and order is means:
            order = means = np.where(summary.beyond_fences(means) < 0, summary.level, means)
        by_place = _weights_by_place(count, self._settings.elite_fraction or _ELITE_FRACTION)
        elite, negative, scores = by_rank(by_place, order)
        if noise.seen:
            scores = standard_scores(scores)  # ties would else mute a rare win
        if (gaussian := self.distribution.gaussian) is not None:
            positions = genes[:, self.context.space.axis_columns]
            draws = Draws(gaussian, positions, generation.blocks)
            if noise.seen and summary:
                # A merit changes its unit as it goes, so its spread says nothing of the noise.
                spread = 0.0 if self.context.log.has_merit or noise.by_means else summary.spread
                self.landscape.scale.observe(count, spread, gaussian.log_size, noise.signal)
                scores = self._noisy_scores(draws, means, scores)
            weights = Weights(elite, negative, -_LINEAR / count * scores)
            self._move(gaussian, generation, means, draws, weights)
        rate = min(_DISCRETE_RATE * count / math.sqrt(self.context.calls), 0.5)  # Equation (15)
        for part, columns in self.distribution.discrete_parts:
            part.refit(
                genes[:, columns], -_LINEAR / count * scores, self._settings.smoothing or rate
            )

    def warm_start(self, log: ObservationLog) -> None:
        super().warm_start(log)
        self._centres.clear()

    def best_genes(self) -> Floats:
        genes = self.distribution.mode()
        if self._centres:
            since = self._centres[-1][0] * (1 - self.averaged * (1 - self.context.noise.signal))
            late = [centre for calls, centre in self._centres if calls >= since]
            genes[self.context.space.axis_columns] = np.mean(late, axis=0)
        return genes

    @property
    def converged(self) -> bool:
        levels, gaussian = self._levels, self.distribution.gaussian
        telling = self.context.noise.absent or (gaussian and gaussian.log_size < _NARROW)
        full = telling and len(levels) == levels.maxlen
        return (full and max(levels) - min(levels) <= 1e-14 * abs(levels[-1])) or super().converged

    def _noisy_scores(self, draws: Draws, means: Floats, ranks: Floats) -> Floats:
        noise, landscape = self.context.noise, self.landscape
        if noise.by_means:
            values = self.values(means, ranks)
            landscape.observe(draws, values, np.zeros(len(values)))
            return values
        extremes = standard_scores(abs(ranks))
        landscape.observe(draws, ranks, extremes)
        blindness = 1 - max(noise.signal, landscape.scale.shrinking)
        scores = self._scoring.scores(draws, ranks, extremes, means, blindness)
        self._scoring.learn_lean(draws, ranks, extremes, 1 - noise.signal)
        return scores

    def _move(
        self,
        gaussian: Gaussian,
        generation: Generation,
        means: Floats,
        draws: Draws,
        weights: Weights,
    ) -> None:
        before, rates, signal = gaussian.mean, self.rates(), self.context.noise.signal
        columns = self.context.space.axis_columns
        self._cma.update(generation.genes[:, columns], draws, weights, rates)
        if not self.context.log.has_merit:  # whose multipliers need time to find their level
            trust = self._newton.follow(generation.drawn[:, columns], means, before, signal)
            self._population.observe(rates.reliability, trust * signal, gaussian.log_size)
        self._centres.append((self._calls, gaussian.mean))


@lru_cache(maxsize=32)
def _weights_by_place(count: int, elite_fraction: float) -> Floats:
    """Equation (5), from the best draw to the worst: elite and negative weights, and scores."""
    places = np.arange(1.0, count + 1)
    elite = np.maximum(np.log(max(elite_fraction * count + 0.5, 1.5) / places), 0)
    negative = np.maximum(places - count / 2 - 0.5, 0)
    return np.array([elite / elite.sum(), negative / negative.sum(), standard_scores(places)])
