"""pymoo's GA with 20 + 40, and its NSGA-II with 40 + 40."""

from __future__ import annotations

import random
from dataclasses import replace
from typing import Any

import numpy as np
from deap import gp
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling import rnd
from pymoo.optimize import minimize

from benchmarks.evolution import trees
from benchmarks.evolution.models import Model
from benchmarks.evolution.remedies import RUN_OFF, Scorer

PARENTS = {"GA": 20, "NSGA2": 40}
OFFSPRING = 40


def _column(genomes: Any) -> Any:
    """pymoo holds a custom genome as the one variable of a row."""
    rows = np.empty((len(genomes), 1), object)
    for row, genome in zip(rows, genomes, strict=True):
        row[0] = genome
    return rows


class _Grow(Sampling):
    def _do(self, problem: Any, count: int, **kwargs: Any) -> Any:
        return _column([gp.PrimitiveTree(trees.grow()) for _ in range(count)])


class _Mate(Crossover):
    def _do(self, problem: Any, x: Any, **kwargs: Any) -> Any:
        pairs = [trees.mate(*map(gp.PrimitiveTree, pair)) for pair in x[..., 0].T]
        return np.array([_column(children) for children in zip(*pairs, strict=True)])


class _Mutate(Mutation):
    def _do(self, problem: Any, x: Any, **kwargs: Any) -> Any:
        return _column([trees.mutate(gp.PrimitiveTree(tree))[0] for tree in x[:, 0]])


def _algorithm(loop: str, genes: str) -> Any:
    """With the operators that pymoo's documentation gives for each kind of gene."""
    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    operators = {
        "reals": (),
        "bits": (rnd.BinaryRandomSampling(), UX(), BitflipMutation()),
        "integers": (rnd.IntegerRandomSampling(), SBX(**rounded), PM(**rounded)),
        "order": (rnd.PermutationRandomSampling(), OrderCrossover(), InversionMutation()),
        "tree": (_Grow(), _Mate(2, 2), _Mutate(prob=0.3)),
    }[genes]
    options = dict(zip(("sampling", "crossover", "mutation"), operators, strict=False))
    options |= {"n_offsprings": OFFSPRING, "eliminate_duplicates": genes != "tree"}
    return (GA if loop == "GA" else NSGA2)(PARENTS[loop], **options)


class _Simulation(Problem):
    def __init__(self, model: Model, seed: int) -> None:
        super().__init__(n_var=model.size or 1, n_obj=model.objectives, xl=0, xu=model.most)
        self.model, self.own = model, np.random.default_rng([seed, 1])

    def genomes(self, x: Any) -> list[Any]:
        return list(x[:, 0] if self.model.genes == "tree" else x)

    def _evaluate(self, x: Any, out: Any, *args: Any, **kwargs: Any) -> None:
        out["F"] = self.model.costs(self.genomes(x), self.own.random((len(x), self.model.draws)))


class _OnStreams(_Simulation):
    def _evaluate(self, x: Any, out: Any, *args: Any, rng: Any, **kwargs: Any) -> None:
        out["F"] = self.model.costs(self.genomes(x), list(map(self.model.draw, rng)))


def with_remedy(loop: str, scorer: Scorer, budget: int, seed: int) -> list[Any]:
    random.seed(seed)
    problem, remedy = _Simulation(scorer.model, seed), scorer.remedy
    algorithm = _algorithm(loop, scorer.model.genes)
    algorithm.setup(problem, termination=NoTermination(), seed=seed)
    most = OFFSPRING + remedy.rescores * PARENTS[loop]
    while scorer.calls + remedy.repeats * most <= (1 - RUN_OFF) * budget:
        if (offspring := algorithm.ask()) is None:
            break
        due = [*offspring, *(algorithm.pop if remedy.rescores else ())]
        genomes = problem.genomes(np.array([each.X for each in due]))
        for individual, values in zip(due, scorer.scores(genomes), strict=True):
            individual.F = values
        algorithm.tell(infills=offspring)
    return scorer.run_off(problem.genomes(algorithm.pop.get("X")), algorithm.pop.get("F"), budget)


def with_plugin(
    loop: str, model: Model, streams: bool, budget: int, seed: int, **options: Any
) -> Any:
    from noisyopt_pymoo import OCBACallback

    random.seed(seed)
    problem = (_OnStreams if streams else _Simulation)(model, seed)
    algorithm, callback = _algorithm(loop, model.genes), OCBACallback(**options)
    result = minimize(problem, algorithm, ("n_eval", budget), seed=seed, callback=callback)
    assert result.algorithm.evaluator.n_eval <= budget
    selection = result.data["ocba"]
    designs = problem.genomes(np.array([each.X for each in [selection.best, *selection.designs]]))
    return replace(selection, best=designs[0], designs=designs[1:])
