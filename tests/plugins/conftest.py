import itertools
import random

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def _seed_global_generators():
    """DEAP and older pymoo draw from these."""
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002


@pytest.fixture(autouse=True)
def _seed_new_generators(monkeypatch):
    """Whatever ``seed=`` says, pymoo makes some without a seed, as for the ranking of SRES."""
    make, seeds = np.random.default_rng, itertools.count()

    def seeded(seed=None):
        return make([0, next(seeds)] if seed is None else seed)

    monkeypatch.setattr(np.random, "default_rng", seeded)


class OneMax:
    """A DEAP toolbox for noisy OneMax that records every evaluation."""

    def __init__(self, bits=30, deviation=2.0, weight=1.0, fitness=None, **settings):
        from deap import base, creator, tools

        from noisyopt_deap import OCBASelector

        fitness = creator.MetaCreator(
            "TestFitness", fitness or base.Fitness, {"weights": (weight,)}
        )
        self.Individual = creator.MetaCreator("TestIndividual", list, {"fitness": fitness})
        self.bits, self.deviation, self.sign = bits, deviation, np.sign(weight)
        self.values, self.calls = {}, 0
        self.toolbox = toolbox = base.Toolbox()
        self.selector = OCBASelector(toolbox, **settings)
        toolbox.register("select", self.selector)
        toolbox.register("evaluate", lambda individual: self.evaluate(individual))
        toolbox.register("mate", tools.cxTwoPoint)
        toolbox.register("mutate", tools.mutFlipBit, indpb=1 / bits)

    def evaluate(self, individual):
        value = self.sign * random.gauss(sum(individual), self.deviation)
        self.values.setdefault(tuple(individual), []).append(value)
        self.calls += 1
        return (value,)

    def population(self, size):
        return [self.Individual(random.choices((0, 1), k=self.bits)) for _ in range(size)]

    def scored(self, population):
        population = self.population(population) if isinstance(population, int) else population
        for individual in population:
            if not individual.fitness.valid:
                individual.fitness.values = self.toolbox.evaluate(individual)
        return population


@pytest.fixture
def onemax():
    return OneMax


@pytest.fixture(scope="module")
def dask_client():
    from distributed import Client

    settings = {"host": "127.0.0.1", "dashboard_address": None, "set_as_default": False}
    with Client(n_workers=1, threads_per_worker=2, **settings) as client:
        yield client
