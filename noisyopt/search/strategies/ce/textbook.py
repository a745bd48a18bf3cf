"""The classic cross-entropy method."""

from __future__ import annotations

import math

import numpy as np

from noisyopt.search.methods import CrossEntropy
from noisyopt.search.strategies.base import Context, Plan
from noisyopt.search.strategies.generational import Generation, Generational, by_rank

_POPULATION, _REPLICATIONS, _ELITE_FRACTION, _SMOOTHING = 100, 10, 0.1, 0.7
_LEAST_GENERATIONS = 20  # a budget too small for so many shrinks the default generation


class TextbookCrossEntropy(Generational):
    follows_the_mean = widens = False

    def __init__(self, context: Context, settings: CrossEntropy) -> None:
        super().__init__(context)
        calls = context.calls // _LEAST_GENERATIONS
        population = settings.population or min(max(calls // 2, 20), _POPULATION)
        replications = settings.replications or min(max(calls // population, 1), _REPLICATIONS)
        self._plan = Plan.averaging(
            population, settings.elite_fraction or _ELITE_FRACTION, replications
        )
        self._smoothing = settings.smoothing or _SMOOTHING

    def plan(self, calls_left: int) -> Plan:
        return self._plan

    def learn(self, generation: Generation) -> None:
        count = len(generation.genes)
        elite = math.ceil(self._plan.elite_fraction * count)
        weights = by_rank((np.arange(count) < elite) / elite, generation.ranks())
        self.distribution.refit(generation.genes, weights, self._smoothing)
