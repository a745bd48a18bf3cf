"""The plugins' own time and memory: ``python -m benchmarks.evolution.cost``."""

from __future__ import annotations

import pickle
import random
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from deap import algorithms, tools
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

from benchmarks.evolution import deap_runs
from benchmarks.evolution.models import MODELS
from benchmarks.harness import print_table
from noisyopt_deap import OCBASelector
from noisyopt_pymoo import OCBACallback

GENERATIONS = {100: 160, 1000: 24}  # for each size of the population
_BITS, _REALS = 100, 10

Generations = Iterator[tuple[int, Any]]  # after each: the calls so far, and the plugin's state


def deap(size: int, ours: bool, streams: bool = False) -> Generations:
    random.seed(1)
    toolbox = deap_runs.toolbox_for(replace(MODELS["cargo"], size=_BITS))  # for its operators
    own, calls = np.random.default_rng(1), 0

    def evaluate(individual: Any, rng: Any = None) -> tuple[float]:
        nonlocal calls
        calls += 1
        return (own.normal(sum(individual), 6) + (rng.normal(0, 6) if rng else 0),)

    toolbox.register("evaluate", evaluate)
    selector = OCBASelector(toolbox, crn=(ours and streams) or None)
    toolbox.register("select", selector if ours else tools.selTournament, tournsize=3)
    population = [toolbox.individual() for _ in range(size)]
    while True:
        algorithms.eaSimple(population, toolbox, 0.5, 0.2, 1, verbose=False)
        yield calls, selector


def deap_on_streams(size: int, ours: bool) -> Generations:
    return deap(size, ours, streams=True)


class _Sphere(Problem):
    def __init__(self) -> None:
        super().__init__(n_var=_REALS, xl=-5.0, xu=5.0)
        self.rng = np.random.default_rng(1)

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.rng.normal((x**2).sum(axis=-1), 5)


def pymoo(size: int, ours: bool) -> Generations:
    hook = {"callback": OCBACallback()} if ours else {}
    algorithm = GA(size, eliminate_duplicates=False)
    algorithm.setup(_Sphere(), termination=NoTermination(), seed=1, **hook)
    while True:
        algorithm.next()
        yield algorithm.evaluator.n_eval, algorithm.ocba_resampler.elite if ours else None


def measure(loop: Callable[[int, bool], Generations], size: int) -> list[float]:
    """The stock loop and ours take turns, so that both meet the same load."""
    stock, ours, quarter = loop(size, False), loop(size, True), GENERATIONS[size] // 4
    seconds, calls, stored = np.zeros((2, 4)), np.zeros(5), []
    for part in range(4):
        for _ in range(quarter):
            for row, generations in enumerate((stock, ours)):
                start = time.process_time()
                calls[part + 1], state = next(generations)
                seconds[row, part] += time.process_time() - start
        stored.append(len(pickle.dumps(state)))
    own = seconds[1] - seconds[0]
    tracemalloc.start()
    next(ours)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    ratios = seconds[1].sum() / seconds[0].sum(), own[3] / own[1], stored[3] / stored[1]
    return [1e3 * own.sum() / calls[-1], *ratios, stored[3] / 1e6, peak / 1e6]


if __name__ == "__main__":
    loops = deap, deap_on_streams, pymoo
    header = ["Plugin", "Population", "Own ms a call", "Time over stock", "Growth in time"]
    print_table(
        "Own cost",
        [*header, "Growth in state", "State, MB", "Working memory, MB"],
        [[loop.__name__, n, *measure(loop, n)] for loop in loops for n in GENERATIONS],
    )
