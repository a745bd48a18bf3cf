"""Simulations that take a stream, in a module that workers can import."""

import numpy as np
from deap import base
from pymoo.core.problem import ElementwiseProblem, Problem

DEMANDS = np.array([0.2, 0.3, 0.4])


def cost(stock, rng):
    return float(np.sum(stock + 4 * np.maximum(rng.exponential(DEMANDS) - stock, 0)))


def expected_cost(stock):
    stock = np.array(stock)
    short = np.where(stock > 0, DEMANDS * np.exp(-abs(stock) / DEMANDS), DEMANDS - stock)
    return float(np.sum(stock + 4 * short))


def evaluate(individual, rng):
    return (cost(individual, rng),)


def evaluate_unseeded(individual):
    return (cost(individual, np.random.Generator(np.random.PCG64())),)


class Cost(base.Fitness):
    weights = (-1.0,)


class Stock(list):
    def __init__(self, genes):
        super().__init__(genes)
        self.fitness = Cost()


class Shop(ElementwiseProblem):
    def __init__(self, **options):
        super().__init__(n_var=3, xl=0, xu=2, **options)

    def _evaluate(self, x, out, *args, rng, **kwargs):
        out["F"] = cost(x, rng)


class UnseededShop(Shop):
    def _evaluate(self, x, out, *args, **kwargs):
        [out["F"]] = evaluate_unseeded(x)


class VectorisedShop(Problem):
    def __init__(self):
        super().__init__(n_var=3, xl=0, xu=2)

    def _evaluate(self, x, out, *args, rng, **kwargs):
        out["F"] = np.array(list(map(cost, x, rng)))
