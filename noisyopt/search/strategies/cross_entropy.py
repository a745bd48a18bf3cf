"""The default method: cross-entropy with CMA-ES's updates, at rates that follow the noise.

Equations are those of docs/cross-entropy.md.
"""

from __future__ import annotations

import math
from collections import deque
from functools import lru_cache

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.methods import CrossEntropy
from noisyopt.search.models.surrogate import MOST_AXES, Surrogate
from noisyopt.search.noise import NoiseWatch, outlying
from dataclasses import replace
from noisyopt.search.distributions.product import Distribution
from noisyopt.search.strategies.newton import newton_step
from noisyopt.search.observations import ObservationLog
from noisyopt.search.strategies.base import Context, Plan
from noisyopt.search.strategies.cma import CovarianceAdaptation, Weights
from noisyopt.search.strategies.generational import Generation, Generational, by_rank
from noisyopt.search.strategies.noise_rates import Draws, LandscapeStatistics, standard_scores

_ELITE_FRACTION = 0.5  # less is greedier, and more easily misled by noise
_EXTRA = 0.06  # replications for each candidate: under noise, new points teach more than repeats
_LEAST_GENERATIONS = 20  # a small budget buys these, and smaller populations
_GENERATIONS, _GENERATIONS_AN_AXIS, _GENERATIONS_IF_DISCRETE = 55, 11, 110  # under noise
_GROWTH = 0.5  # of the population, as the ranks turn from clear to random
_TIGHT_BUDGET = 200  # calls a variable, below which the distribution learns faster
_LAST_GENERATION = 1.7  # populations: with fewer calls left, one generation takes them all
_DISCRETE_RATE = 0.6  # more settles on choices sooner, and on wrong ones more often
_AVERAGED = 0.1  # the last share of the search whose means are averaged, if noise is all
_NS = 0
_EL, _SK = 0.0, 1
_WIDE, _WIDER, _WT, _CD, _RG = 1.5, 1.0, 1.0, 0.5, 1.3
_CAP, _ELC, _MC = 12, -0.1, 1
_FI, _FS, _FNAR = 0.1, 1.5, 0.2
_SN, _SW = 1.0, 0.0
_DM, _MP, _MA = 300, 8, 0.4
_USE, _FALLING_POP, _LEAST_SIGNAL, _RC, _RP, _CR = 1, 1.0, 0.3, 0.85, 2, 0.4
_LINEAR = 4 / math.sqrt(3)  # on this scale, the better half's weights add up to 1


class CmaCrossEntropy(Generational):
    def __init__(self, context: Context, settings: CrossEntropy, restarts: int = 0) -> None:
        super().__init__(context)
        self._settings = settings
        space, gaussian = context.space, self.distribution.gaussian
        self._landscape = LandscapeStatistics(len(space.axes))
        if gaussian is not None:
            speed_up = 1 + 1 / (1 + context.calls / (_TIGHT_BUDGET * space.width))
            self._cma = CovarianceAdaptation(
                space.axes, gaussian, speed_up, settings.smoothing or 1
            )
        smooth = len(space.axes) == space.width <= MOST_AXES and not space.axes.whole.any()
        self._surrogate = Surrogate(space.width) if smooth and _USE else None
        self._scouting = False
        self._restarts, self.rugged = restarts, 0
        self._clarity = self._deviation = 0.0
        self._least = (4 + int(3 * math.log(space.width))) * 2 ** min(restarts, 20)
        self._calls = 0
        self._centres: deque[tuple[int, Floats]] = deque(maxlen=1000)
        self._bests: deque[float] = deque(maxlen=10 + 30 * space.width // self._least)

    def plan(self, calls_left: int) -> Plan:
        settings, context = self._settings, self.context
        population = float(self._least)
        if context.noise.seen:
            discrete = bool(self.distribution.discrete_parts)
            generations = _GENERATIONS_AN_AXIS * len(context.space.axes) + _GENERATIONS
            floor = context.calls / (generations + _GENERATIONS_IF_DISCRETE * discrete)
            reliability = self._landscape.reliability(context.noise)
            large = max(population, floor) * (1 + _GROWTH * (1 - reliability))  # (16)
            large *= min(_CAP * len(context.space.axes) / large, 1) ** self._landscape.falling
            large *= _RG ** min(self._restarts, 2)
            population *= max(large / population, 1) ** (1 - self._clarity)
        if self._deviation:
            population /= _MP
        population = max(min(population, context.calls / _LEAST_GENERATIONS), 6)
        if calls_left < _LAST_GENERATION * population:
            population = calls_left / (1 + _EXTRA)
        count = settings.population or self.filling_stages(population)
        elite = settings.elite_fraction or _ELITE_FRACTION
        if settings.replications:
            return Plan.averaging(count, elite, settings.replications)
        return Plan(count, elite, 1, max(_EXTRA * count, 1))

    def take_over(self, context):
        self.context, self._scouting = context, False

    def scout_from(self, other: Distribution, mean: Floats, spreads: Floats) -> None:
        """Take on the other's choices and orders, and this place on the axes."""
        self.distribution.copy_discrete(other)
        assert (gaussian := self.distribution.gaussian) is not None
        gaussian.mean = mean
        gaussian.rescale(spreads)
        self._scouting = True

    def follow_means(self, shape, mean, deviation):
        gaussian = self.distribution.gaussian
        gaussian.__dict__.update(shape.__dict__)
        gaussian.mean = mean
        self._deviation = deviation
        self._cma.inward = _FI
        gaussian.rescale(_FS)
        noise = NoiseWatch()
        noise.seen = noise.by_means = True
        noise.known_share = 1.0
        self.context = replace(self.context, noise=noise)
        self._surrogate = None

    @property
    def skewed(self) -> bool:
        return self._landscape.skew > 0.5

    def sample(self, count: int) -> Floats:
        return self.distribution.sample(count, self.context.rng, mirrored=True)

    def learn(self, generation: Generation) -> None:
        genes, means, space = generation.genes, generation.means, self.context.space
        count, noise = len(genes), self.context.noise
        self._calls += generation.calls
        self._bests.append(float(np.sort(means)[count // 2] if noise.seen else means.min()))
        if means.min() == means.max() < np.inf and not generation.violations.any() and not self._deviation:
            return
        by_place = _weights_by_place(count, self._settings.elite_fraction or _ELITE_FRACTION)
        order = generation.ranks()
        if noise.spares_most and order is means and (low := outlying(means) < 0).any():
            order = means = np.where(low, np.median(means), means)
        elite, negative, ranks = by_rank(by_place, order)
        if noise.seen:
            ranks = standard_scores(ranks)
        scores = ranks
        if (gaussian := self.distribution.gaussian) is not None:
            positions = genes[:, space.axis_columns]
            draws = Draws(gaussian, positions, generation.blocks)
            if noise.seen:
                values = _value_scores(means, ranks)
                if self._deviation:
                    finite = means[means < np.inf]
                    if len(finite) > 1:
                        self._deviation = math.sqrt(self._deviation**2 + (finite.var() - self._deviation**2) * count / (count + _DM))
                        values = values * finite.std() / self._deviation
                ranks = values if noise.by_means else ranks
                lean_before = self._landscape.lean
                self._landscape.observe(draws, ranks, values, noise.by_means, noise.signal)
                self._landscape.observe_scale(means, gaussian.log_size, noise.signal)
                scores = ranks + _SK * (1 - noise.signal) * self._landscape.skew * (values - ranks)
                if not noise.by_means:
                    lean = lean_before + _ELC
                    scores = (scores + lean * standard_scores(abs(ranks))) / math.sqrt(1 + lean**2)
            weights = Weights(elite, negative, -_LINEAR / count * scores)
            before, rates = gaussian.mean, self._landscape.rates(noise, self.context.calls)
            if self._scouting:
                rates = rates._replace(narrowing=max(rates.narrowing, _SN), widening=-_SW)
            if self._deviation:
                rates = rates._replace(narrowing=rates.narrowing * _FNAR, reshaping=rates.reshaping * _FNAR)
            self._cma.update(positions, draws, weights, rates)
            trust = 0.0
            if surrogate := self._surrogate:
                surrogate.observe(space.axes.reflect(positions), means)
                if noise.signal < _LEAST_SIGNAL:
                    surrogate.forget()
                elif (fit := surrogate.fit(gaussian)) and (trust := surrogate.trust):
                    newton_step(gaussian, space.axes, fit, trust, before)
            if not self.distribution.discrete_parts:
                clarity = max(trust * noise.signal, _RC * rates.reliability**_RP)
                if not self._scouting and gaussian.log_size > -_WIDE - self._restarts * _WIDER:
                    clarity = _WT * trust * noise.signal * (not self._restarts)
                self._clarity += (_CR if clarity > self._clarity else _CD) * (clarity - self._clarity)
            self.rugged += noise.signal > 0.8 and self._landscape.smoothness < 0.5
            self._centres.append((self._calls, gaussian.mean))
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
            since = self._centres[-1][0] * (1 - (_MA if self._deviation else _AVERAGED) * (1 - self.context.noise.signal))
            late = [centre for calls, centre in self._centres if calls >= since]
            genes[self.context.space.axis_columns] = np.mean(late, axis=0)
        return genes

    @property
    def converged(self) -> bool:
        levels, gaussian = self._bests, self.distribution.gaussian
        narrow = gaussian is not None and gaussian.log_size < -7
        telling = (self.context.noise.absent or narrow) and len(levels) == levels.maxlen
        return (telling and max(levels) - min(levels) <= 1e-14 * abs(levels[-1])) or super().converged


def _value_scores(means: Floats, ranks: Floats) -> Floats:
    """Standard scores of the means. Draws that have none keep those of their ranks."""
    if (finite := means < np.inf).all():
        return standard_scores(means)
    values = ranks.copy()
    if finite.any():
        values[finite] = ranks[finite].mean() + ranks[finite].std() * standard_scores(means[finite])
    return values


@lru_cache(maxsize=32)
def _weights_by_place(count: int, elite_fraction: float) -> Floats:
    """Equation (5), from the best draw to the worst: elite and negative weights, and scores."""
    places = np.arange(1.0, count + 1)
    elite = np.maximum(np.log(max(elite_fraction * count + 0.5, 1.5) / places), 0)
    negative = np.maximum(places - count / 2 - 0.5, 0)
    return np.array([elite / elite.sum(), negative / negative.sum(), standard_scores(places)])
