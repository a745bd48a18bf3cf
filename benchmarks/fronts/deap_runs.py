"""One DEAP run: the NSGA-II loop of DEAP's examples, with ``selTournamentDCD``."""

from __future__ import annotations

import random
from typing import Any

import numpy as np
from deap import base, tools

from benchmarks.fronts import problems
from benchmarks.fronts.problems import DEVIATIONS, PROBLEMS, SIZE
from noisyopt_deap import OCBASelector


class Vector(list[float]):
    def __init__(self, genes: Any, fitness: type) -> None:
        super().__init__(genes)
        self.fitness = fitness()


def _offspring(population: list[Vector]) -> list[Vector]:
    parents = tools.selTournamentDCD(population, len(population))
    children = [Vector(parent, type(parent.fitness)) for parent in parents]
    for pair in zip(children[::2], children[1::2], strict=True):
        if random.random() < 0.9:
            tools.cxSimulatedBinaryBounded(*pair, eta=20.0, low=0.0, up=1.0)
    for child in children:
        tools.mutPolynomialBounded(child, eta=20.0, low=0.0, up=1.0, indpb=1 / len(child))
    return children


def run(name: str, level: str, budget: int, scheme: str, seed: int) -> float:
    random.seed(seed)
    rng, repeats = np.random.default_rng(seed), problems.repeats_of(scheme)
    cost = max(repeats, 1)
    calls = 0

    def evaluate_all(_: Any, batch: list[Vector]) -> Any:
        nonlocal calls
        calls += cost * len(batch)
        return rng.normal(problems.true_values(name, batch), DEVIATIONS[level] / cost**0.5).tolist()

    def scored(batch: list[Vector]) -> list[Vector]:
        for individual, values in zip(batch, evaluate_all(None, batch), strict=True):
            individual.fitness.values = values
        return batch

    toolbox = base.Toolbox()
    toolbox.map, toolbox.evaluate = evaluate_all, None  # a batch at a time, for speed
    select = tools.selNSGA2 if repeats else OCBASelector(toolbox, budget=budget)
    fitness = type("Costs", (base.Fitness,), {"weights": (-1.0,) * PROBLEMS[name].n_obj})
    genes = rng.random((SIZE, PROBLEMS[name].n_var)).tolist()
    population = select(scored([Vector(row, fitness) for row in genes]), SIZE, nd="log")
    while calls + cost * SIZE <= budget if repeats else not select.done:
        population = select(population + scored(_offspring(population)), SIZE, nd="log")
    if repeats:
        front = tools.sortNondominated(population, SIZE, first_front_only=True)[0]
    else:
        front = select.cleanup(population).designs
    assert calls <= budget
    return problems.judge(name, front)
