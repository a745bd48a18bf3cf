"""One DEAP run: the generations of ``eaSimple`` with 60, or of ``eaMuPlusLambda`` with 20 + 40."""

from __future__ import annotations

import random
from functools import partial
from typing import Any

import numpy as np
from deap import algorithms, base, gp, tools

from benchmarks.evolution import trees
from benchmarks.plugins import problems
from benchmarks.plugins.problems import MOST, PROBLEMS, REACH, Outcome
from noisyopt_deap import OCBASelector

MU, LAMBDA, SIZE = 20, 40, 60


class Cost(base.Fitness):
    weights = (-1.0,)


class Vector(list[Any]):
    def __init__(self, genes: Any) -> None:
        super().__init__(genes)
        self.fitness = Cost()


class Tree(gp.PrimitiveTree):
    def __init__(self, nodes: Any) -> None:
        super().__init__(nodes)
        self.fitness = Cost()


def _clone(individual: Any) -> Any:
    """What deepcopy does, but several times as fast."""
    clone = type(individual)(individual)
    clone.fitness.wvalues = individual.fitness.wvalues
    return clone


def _regression(level: int, rng: np.random.Generator) -> Any:
    def sample(tree: Any, repeats: int) -> float:
        rows = rng.integers(len(problems.ROWS), size=problems.BATCHES[level] * repeats)
        labels = rng.normal(problems.TARGETS[rows], problems.LABEL_NOISE)
        errors = trees.predict(tree, problems.ROWS[rows]) - labels
        return float(errors @ errors) / len(rows) - problems.LABEL_NOISE**2

    toolbox = base.Toolbox()
    toolbox.sample = sample
    toolbox.regret = lambda tree: np.mean(
        (trees.predict(tree, problems.ROWS) - problems.TARGETS) ** 2
    )
    toolbox.population = lambda count: [Tree(trees.grow()) for _ in range(count)]
    toolbox.mate, toolbox.mutate = trees.mate, trees.mutate
    return toolbox


def _vectors(name: str, level: int, rng: np.random.Generator) -> Any:
    problem, toolbox = PROBLEMS[name], base.Toolbox()
    size, deviation = problem.size, problem.deviations[level]
    toolbox.regret = lambda x: float(problem.regret(np.array(x)))
    toolbox.sample = lambda x, repeats: rng.normal(toolbox.regret(x), deviation / repeats**0.5)
    genes: Any
    if problem.genes == "reals":
        genes = rng.uniform(-REACH, REACH, (SIZE, size))
        toolbox.register("mate", tools.cxBlend, alpha=0.5)
        toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.5, indpb=1.5 / size)
    elif problem.genes == "order":
        genes = rng.random((SIZE, size)).argsort()
        toolbox.register("mate", tools.cxOrdered)
        toolbox.register("mutate", tools.mutInversion)
    elif problem.genes == "integers":
        genes = rng.integers(MOST + 1, size=(SIZE, size))
        toolbox.register("mate", tools.cxUniform, indpb=0.5)
        toolbox.register("mutate", tools.mutUniformInt, low=0, up=MOST, indpb=1.5 / size)
    else:
        genes = rng.integers(2, size=(SIZE, size))
        toolbox.register("mate", tools.cxUniform, indpb=0.5)
        toolbox.register("mutate", tools.mutFlipBit, indpb=1.5 / size)
    toolbox.population = lambda count: [Vector(row) for row in genes[:count].tolist()]
    return toolbox


def toolbox_for(name: str, level: int, rng: np.random.Generator) -> Any:
    toolbox = _regression(level, rng) if name == "regression" else _vectors(name, level, rng)
    toolbox.clone = _clone
    return toolbox


def run(loop: str, name: str, level: int, budget: int, scheme: str, seed: int) -> Outcome:
    """``scheme`` is "stock", "average-N", "refresh", or "plugin"."""
    random.seed(seed)
    toolbox = toolbox_for(name, level, np.random.default_rng(seed))
    generational = loop == "eaSimple"
    toolbox.select = partial(tools.selTournament, tournsize=3) if generational else tools.selBest
    repeats = int(scheme.removeprefix("average-")) if scheme.startswith("average-") else 1
    calls = 0

    def evaluate(individual: Any) -> tuple[float]:
        nonlocal calls
        calls += repeats
        return (toolbox.sample(individual, repeats),)

    def score(individuals: list[Any]) -> None:
        for individual in individuals:
            if not individual.fitness.valid:
                individual.fitness.values = evaluate(individual)

    def generation(population: list[Any]) -> list[Any]:
        if generational:
            offspring = toolbox.select(population, len(population))
            pool = algorithms.varAnd(offspring, toolbox, 0.5, 0.2)
        else:
            pool = population + algorithms.varOr(population, toolbox, LAMBDA, 0.5, 0.5)
        if scheme == "refresh":
            for individual in pool:
                del individual.fitness.values
        score(pool)
        return pool if generational else list(toolbox.select(pool, MU))

    toolbox.evaluate = evaluate
    population = toolbox.population(SIZE if generational else MU)
    score(population)
    if scheme != "plugin":
        most = len(population) if generational or scheme == "refresh" else 0
        while calls + repeats * (most + (0 if generational else LAMBDA)) <= budget:
            population = generation(population)
        best = tools.selBest(population, 1)[0]
        return Outcome(toolbox.regret(best))

    toolbox.select = selector = OCBASelector(toolbox, budget=budget)
    while not selector.done:
        population = generation(population)
    winner = selector.cleanup(population)
    assert calls == selector.nfev <= budget
    return Outcome(toolbox.regret(winner.best))
