"""The self-tuning cross-entropy method."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.adaptation import Adaptation
from noisyopt.search.generation import Generation
from noisyopt.search.methods import CrossEntropy
from noisyopt.search.strategy import Context, Plan, Strategy, by_rank, ranks_of

T = dict(
    ga=15,
    gb=50,
    grow=1.0,
    gmin=20,
    extra=0.08,
    elite=0.5,
    lin=1.0,
    value=0.0,
    disc=2.0,
    avg=0.1,
    nmem=10,
    sp=1.0,
)


class SelfTuningCrossEntropy(Strategy):
    def __init__(self, context: Context, settings: CrossEntropy, restarts: int = 0) -> None:
        super().__init__(context)
        self._settings = settings
        gaussian = self.distribution.gaussian
        self._adaptation = None if gaussian is None else Adaptation(gaussian)
        width = context.space.width
        self._least = (4 + int(3 * math.log(width))) * 2 ** min(restarts, 20)
        self._signal = 1.0
        self._noise_share = 0.0
        self._calls = 0
        self._centres: deque[tuple[int, Floats]] = deque(maxlen=1000)
        self._bests: deque[float] = deque(maxlen=10 + 30 * width // self._least)

    def plan(self, calls_left: int) -> Plan:
        settings, context = self._settings, self.context
        population = float(self._least)
        if context.noise.seen:
            floor = context.calls / (T["ga"] * context.space.width + T["gb"])
            population = max(population, floor) * (1 + T["grow"] * (1 - self._signal))
        population = max(min(population, context.calls / T["gmin"]), 6, context.step)
        if calls_left < 1.7 * population:
            population = max(calls_left / (1 + T["extra"]) - 1, 4)
        count = settings.population or 2 * math.ceil(population / 2)
        elite = settings.elite_fraction or T["elite"]
        if settings.replications:
            return Plan.averaging(count, elite, settings.replications)
        extra = max(round(T["extra"] * count), 1 if context.noise.seen else 2)
        return Plan(count, elite, 1, extra)

    def sample(self, count: int) -> Floats:
        return self.distribution.sample(count, self.context.rng, mirrored=True)

    def learn(self, generation: Generation, noise: float) -> None:
        genes, values = generation.genes, ranks_of(generation)
        count = len(values)
        means = generation.statistics.means
        means = np.sort(means[means < np.inf])
        if len(means) > 1:
            self._bests.append(means[0])
            spread = (means[-1 - len(means) // 4] - means[len(means) // 4]) / 1.35 or means.std()
            statistics = generation.statistics
            if dof := int(statistics.dof.sum()):
                now = statistics.squares[statistics.dof > 0].sum() / dof
                share = min(now / spread**2, 2.0) if spread else 0.0
                weight = dof / (dof + T["nmem"]) if self._calls else 0.5
                self._noise_share += weight * (share - self._noise_share)
                self._signal = max(1 - T["sp"] * self._noise_share, 0.0)
        noisy = 1 - self._signal
        elite = (self._settings.elite_fraction or T["elite"]) * count + 0.5
        places = np.arange(1, count + 1)
        steep = np.maximum(np.log(max(elite, 1.5) / places), 0)
        level = np.maximum(max(elite, 1.5) - places, 0)
        toward = (1 - T["lin"] * noisy) * steep / steep.sum() + T[
            "lin"
        ] * noisy * level / level.sum()
        toward, away = by_rank(np.array([toward, level[::-1] / level.sum()]), values)
        self._calls += int(generation.asked.sum())
        space = self.context.space
        if self._adaptation is not None:
            self._adaptation.update(
                genes[:, space.axis_columns],
                toward,
                away,
                self._signal,
                self._settings.smoothing or 1.0,
            )
            self._centres.append((self._calls, self.distribution.gaussian.mean))
        rate = self._settings.smoothing or min(
            T["disc"] * count / math.sqrt(self.context.calls) / 4, 0.5
        )
        for part, columns in self.distribution.discrete_parts:
            part.refit(genes[:, columns], toward - away, rate)

    def recommendation(self) -> Floats:
        genes = self.distribution.mode()
        if self._centres:
            since = self._calls * (1 - T["avg"] * (1 - self._signal))
            late = [centre for calls, centre in self._centres if calls >= since]
            genes[self.context.space.axis_columns] = np.mean(late, axis=0)
        return genes

    @property
    def converged(self) -> bool:
        bests = self._bests
        if self.context.noise.absent and len(bests) == bests.maxlen:
            if max(bests) - min(bests) <= 1e-14 * abs(bests[-1]):
                return True
        return super().converged
