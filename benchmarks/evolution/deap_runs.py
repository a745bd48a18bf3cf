"""DEAP's loops: ``eaSimple`` with 60, ``eaMuPlusLambda`` with 20 + 40, and NSGA-II with 40 + 40."""

from __future__ import annotations

import random
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from deap import algorithms, base, gp, tools

from benchmarks.evolution import trees
from benchmarks.evolution.models import Model
from benchmarks.evolution.remedies import RUN_OFF, Scorer

PARENTS = {"eaSimple": 60, "eaMuPlusLambda": 20, "selNSGA2": 40}
OFFSPRING = 40


class Cost(base.Fitness):
    weights = (-1.0,)


class Costs(base.Fitness):
    weights = (-1.0, -1.0)


class Vector(list[Any]):
    fitness: Any


class Tree(gp.PrimitiveTree):
    def __init__(self, nodes: Any) -> None:
        super().__init__(nodes)
        self.fitness = Cost()


def _individual(genes: Any, kind: type, fitness: type) -> Any:
    individual = kind(genes)
    individual.fitness = fitness()
    return individual


def _clone(individual: Any) -> Any:
    """What deepcopy does, but several times as fast."""
    clone = _individual(individual, type(individual), type(individual.fitness))
    clone.fitness.wvalues = individual.fitness.wvalues
    return clone


def _within_bounds(operator: Callable[..., Any]) -> Callable[..., Any]:
    def bounded(*individuals: Any) -> Any:
        for child in (children := operator(*individuals)):
            child[:] = [min(max(gene, 0.0), 1.0) for gene in child]
        return children

    return bounded


def toolbox_for(model: Model) -> Any:
    toolbox, size, rate = base.Toolbox(), model.size, 1.5 / max(model.size, 1)
    toolbox.clone = _clone
    if model.genes == "tree":
        genes, toolbox.mate, toolbox.mutate = trees.grow, trees.mate, trees.mutate
    elif model.genes == "reals":
        genes = partial(tools.initRepeat, list, random.random, size)
        toolbox.mate = _within_bounds(partial(tools.cxBlend, alpha=0.5))
        toolbox.mutate = _within_bounds(partial(tools.mutGaussian, mu=0, sigma=0.1, indpb=rate))
    elif model.genes == "order":
        genes = partial(random.sample, range(size), size)
        toolbox.mate = tools.cxPartialyMatched
        toolbox.register("mutate", tools.mutShuffleIndexes, indpb=rate)
    else:
        genes = partial(random.choices, range(model.most + 1), k=size)
        toolbox.register("mate", tools.cxUniform, indpb=0.5)
        toolbox.register("mutate", tools.mutUniformInt, low=0, up=model.most, indpb=rate)
        if model.genes == "bits":
            toolbox.register("mutate", tools.mutFlipBit, indpb=rate)
    kinds = Tree if model.genes == "tree" else Vector, Cost if model.objectives == 1 else Costs
    toolbox.individual = lambda: _individual(genes(), *kinds)
    return toolbox


def _generation(
    loop: str, toolbox: Any, population: list[Any], score: Callable[[list[Any]], Any]
) -> list[Any]:
    if loop == "eaSimple":
        parents = toolbox.select(population, len(population))
        return list(score(algorithms.varAnd(parents, toolbox, 0.5, 0.2)))
    offspring = algorithms.varOr(population, toolbox, OFFSPRING, 0.5, 0.5)
    return list(toolbox.select(score(population + offspring), len(population)))


def with_remedy(loop: str, scorer: Scorer, budget: int, seed: int) -> list[Any]:
    random.seed(seed)
    toolbox, remedy = toolbox_for(scorer.model), scorer.remedy
    toolbox.select = {
        "eaSimple": partial(tools.selTournament, tournsize=3),
        "eaMuPlusLambda": tools.selBest,
        "selNSGA2": partial(tools.selNSGA2, nd="log"),
    }[loop]

    def score(pool: list[Any]) -> list[Any]:
        if due := [each for each in pool if remedy.rescores or not each.fitness.valid]:
            for individual, values in zip(due, scorer.scores(due).tolist(), strict=True):
                individual.fitness.values = values
        return pool

    population = score([toolbox.individual() for _ in range(PARENTS[loop])])
    most = len(population) if loop == "eaSimple" else OFFSPRING + remedy.rescores * len(population)
    while scorer.calls + remedy.repeats * most <= (1 - RUN_OFF) * budget:
        population = _generation(loop, toolbox, population, score)
    return scorer.run_off(population, [each.fitness.values for each in population], budget)


def with_plugin(
    loop: str, model: Model, streams: bool, budget: int, seed: int, **options: Any
) -> Any:
    """``evaluate`` draws a scenario, and ``map`` simulates all of a batch at once."""
    from noisyopt_deap import OCBASelector

    random.seed(seed)
    toolbox, own, calls = toolbox_for(model), np.random.default_rng([seed, 1]), 0

    def simulate(draw: Callable[[Any], Any], individuals: list[Any]) -> Any:
        nonlocal calls
        calls += len(individuals)
        genomes = [each.individual for each in individuals] if streams else individuals
        return model.costs(genomes, list(map(draw, individuals))).tolist()

    def score(pool: list[Any]) -> list[Any]:
        if due := [each for each in pool if not each.fitness.valid]:
            for individual, values in zip(due, toolbox.map(toolbox.evaluate, due), strict=True):
                individual.fitness.values = values
        return pool

    toolbox.map = simulate
    toolbox.evaluate = (lambda _, rng: model.draw(rng)) if streams else lambda _: model.draw(own)
    selector = OCBASelector(toolbox, budget=budget, **options)
    toolbox.select = partial(selector, nd="log") if loop == "selNSGA2" else selector
    population = score([toolbox.individual() for _ in range(PARENTS[loop])])
    while not selector.done:
        population = _generation(loop, toolbox, population, score)
    selection = selector.cleanup(population)
    assert calls <= budget or not hasattr(selector, "history")  # release 2 could overrun it
    return selection
