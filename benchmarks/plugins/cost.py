"""The plugins' own time and memory: ``python -m benchmarks.plugins.cost``."""

from __future__ import annotations

import pickle
import random
import time
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from deap import algorithms, tools
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.termination import NoTermination
from pymoo.optimize import minimize

from benchmarks.fronts.pymoo_runs import Noisy
from benchmarks.harness import print_table
from benchmarks.plugins import deap_runs, pymoo_runs
from noisyopt_deap import OCBASelector
from noisyopt_pymoo import OCBACallback

GENERATIONS = {100: 160, 1000: 24}  # for each size of the population
HIGH = 2

Generations = Iterator[tuple[int, Any]]  # after each: the calls so far, and the plugin's state


def deap(size: int, ours: bool, streams: bool = False) -> Generations:
    random.seed(1)
    toolbox = deap_runs.toolbox_for("onemax", HIGH, np.random.default_rng(1))
    calls = 0

    def evaluate(individual: Any, rng: Any = None) -> tuple[float]:
        nonlocal calls
        calls += 1
        return (toolbox.sample(individual, 1) + (rng.normal(0, 6) if rng else 0),)

    toolbox.register("evaluate", evaluate)
    selector = OCBASelector(toolbox, crn=(ours and streams) or None)
    toolbox.register("select", selector if ours else tools.selTournament, tournsize=3)
    population = [deap_runs.Vector(random.choices((0, 1), k=100)) for _ in range(size)]
    while True:
        algorithms.eaSimple(population, toolbox, 0.5, 0.2, 1, verbose=False)
        yield calls, selector


def deap_on_streams(size: int, ours: bool) -> Generations:
    return deap(size, ours, streams=True)


def nsga2_seconds(size: int) -> float:
    algorithm, start = NSGA2(size, eliminate_duplicates=False), time.process_time()
    minimize(Noisy("zdt1", 0.3, 1), algorithm, ("n_gen", 4), seed=1, callback=OCBACallback())
    return time.process_time() - start


def pymoo(size: int, ours: bool) -> Generations:
    hook = {"callback": OCBACallback()} if ours else {}
    algorithm = GA(size, eliminate_duplicates=False)
    problem = pymoo_runs.Noisy("sphere", HIGH, 1, 1)
    algorithm.setup(problem, termination=NoTermination(), seed=1, **hook)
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
    _, small, large = map(nsga2_seconds, (20, *GENERATIONS))  # the first warms up
    print(f"\nWith NSGA-II, ten times the population takes {large / small:.0f} times as long.")
