"""Noisy binary problems and a noisy tour, against a DEAP GA with fixed averaging."""

from __future__ import annotations

import random
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import optimize, spatial

import noisyopt
from benchmarks.harness import print_table
from benchmarks.search.study import Study, plain

BUDGET = 10_000
SCHEMES = ("noisyopt", "noisyopt, mras", "GA, 1", "GA, 3", "GA, 10")
_POPULATION = 50


class Knapsack:
    """50 items. Weight beyond the capacity costs more than any item is worth."""

    size, noise = 50, 10.0

    def __init__(self, rng: np.random.Generator) -> None:
        self._values, self._weights = rng.uniform(1, 10, (2, self.size))
        self._capacity = self._weights.sum() / 2
        fits = optimize.LinearConstraint(self._weights, ub=self._capacity)
        self._best = -optimize.milp(
            -self._values, integrality=1, bounds=(0, 1), constraints=fits
        ).fun

    def regret(self, bits: Sequence[int]) -> float:
        excess = max(self._weights @ bits - self._capacity, 0.0)
        return float(self._best - self._values @ bits + 10 * excess)


class Matching:
    """The bits, of 100, that differ from a hidden string: OneMax with no favoured side."""

    size, noise = 100, 5.0

    def __init__(self, rng: np.random.Generator) -> None:
        self._hidden = rng.integers(2, size=self.size)

    def regret(self, bits: Sequence[int]) -> float:
        return float(np.count_nonzero(self._hidden != bits))


class Tour:
    """15 cities in the unit square: few enough to find the shortest tour exactly (Held-Karp)."""

    size, noise = 15, 0.5

    def __init__(self, rng: np.random.Generator) -> None:
        cities = rng.random((self.size, 2))
        distances = self._distances = spatial.distance_matrix(cities, cities)
        others = np.arange(self.size - 1)
        shortest = np.full((2 ** len(others), len(others)), np.inf)  # by cities seen, and the last
        shortest[1 << others, others] = distances[-1, :-1]
        for seen in range(1, len(shortest)):
            left = others[seen >> others & 1 == 0]
            onward = shortest[seen, :, None] + distances[:-1, left]
            shortest[seen | 1 << left, left] = onward.min(axis=0)
        self._best = (shortest[-1] + distances[:-1, -1]).min()

    def regret(self, order: Sequence[int]) -> float:
        return float(self._distances[order, [*order[1:], order[0]]].sum() - self._best)


PROBLEMS = {"OneMax": Matching, "knapsack": Knapsack, "tour": Tour}


def _ours(problem: Any, noisy: Any, method: str, seed: int) -> Sequence[int]:
    settings = {"budget": BUDGET, "method": method, "rng": seed}
    if isinstance(problem, Tour):
        space = {"order": noisyopt.Permutation(range(problem.size))}
        return noisyopt.minimize(lambda x: noisy(x["order"]), bounds=space, **settings).x["order"]
    return noisyopt.minimize(noisy, bounds=[(0, 1)] * problem.size, integrality=True, **settings).x


def _genetic(problem: Any, noisy: Any, calls_each: int, seed: int) -> Sequence[int]:
    """A generational GA with tournaments of three. It returns the commonest of its last genomes."""
    from deap import algorithms, base, tools

    class Fitness(base.Fitness):
        weights = (-1.0,)

    class Individual(list):
        def __init__(self, genes: Sequence[int]) -> None:
            super().__init__(genes)
            self.fitness = Fitness()

    random.seed(seed)
    n, toolbox = problem.size, base.Toolbox()
    toolbox.register("clone", Individual)  # which drops the fitness, so that no luck is inherited
    if isinstance(problem, Tour):
        population = [Individual(random.sample(range(n), n)) for _ in range(_POPULATION)]
        toolbox.register("mate", tools.cxOrdered)
        toolbox.register("mutate", tools.mutInversion)
    else:
        population = [Individual(random.choices((0, 1), k=n)) for _ in range(_POPULATION)]
        toolbox.register("mate", tools.cxUniform, indpb=0.5)
        toolbox.register("mutate", tools.mutFlipBit, indpb=1 / n)
    for _ in range(BUDGET // (_POPULATION * calls_each)):
        population = algorithms.varAnd(population, toolbox, cxpb=0.7, mutpb=0.3)
        for individual in population:
            individual.fitness.values = (sum(noisy(individual) for _ in range(calls_each)),)
        population = tools.selTournament(population, _POPULATION, tournsize=3)
    return max(population, key=population.count)


def regret(scheme: str, name: str, seed: int) -> float:
    rng = np.random.default_rng(seed)
    problem = PROBLEMS[name](rng)

    def noisy(x: Sequence[int]) -> float:
        return problem.regret(x) + rng.normal(0, problem.noise)

    family, _, setting = scheme.partition(", ")
    if family == "GA":
        return problem.regret(_genetic(problem, noisy, int(setting), seed))
    return problem.regret(_ours(problem, noisy, setting or "ce", seed))


def report(study: Study) -> None:
    tables = {scheme: study.table(regret, scheme, list(PROBLEMS)) for scheme in SCHEMES}
    rows = [
        [scheme, *(f"{plain(row)} ({np.median(row):.3g})" for row in table)]
        for scheme, table in tables.items()
    ]
    print_table("Mean (median) regret in discrete spaces", ["", *PROBLEMS], rows)
    rival = min((each for each in SCHEMES if "GA" in each), key=lambda each: tables[each].mean())
    wins = (1 - np.sign(tables["noisyopt"] - tables[rival]).mean(axis=1)) / 2
    print_table(f"Wins against {rival}", [*PROBLEMS], [[f"{share:.0%}" for share in wins]])
