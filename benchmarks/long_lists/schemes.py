"""Each way of choosing, as a function from calls and a budget to the chosen design."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable

import numpy as np

from benchmarks.long_lists.lists import Ints
from benchmarks.simulations.problem import Floats
from noisyopt.core.paired import PairedStatistics
from noisyopt.core.statistics import RunningStatistics
from noisyopt.selection.procedures.registry import BEST
from noisyopt.selection.procedures.stages import Settings

Calls = Callable[[Ints, Ints], Floats]  # from designs and the number of each one's replication

OURS, HALVING, GREEDY = "noisyopt", "successive halving", "explore-first greedy"


def _screened(calls: Calls, k: int, budget: int, shared: bool, rng: np.random.Generator) -> int:
    """The stages of ``select_best``, answered from arrays, which is far quicker."""
    statistics = (PairedStatistics if shared else RunningStatistics)(k)
    procedure = BEST["ocba-ll"].screening(int(rng.integers(2**32)))
    counts = statistics.counts
    stages = procedure.run(statistics, Settings(2, crn=shared), lambda: budget - counts.sum())
    try:
        extra = next(stages)
        while True:
            owners = np.arange(k).repeat(extra)
            values = calls(
                owners, np.arange(len(owners)) + (counts + extra - extra.cumsum())[owners]
            )
            statistics.add(owners, values)
            extra = stages.send(values)
    except StopIteration as finished:
        return int(finished.value.selected[0])


def _halving(calls: Calls, k: int, budget: int, shared: bool, rng: np.random.Generator) -> int:
    """The best third go on, with all their values. Rounds share the calls, one at least."""
    alive, sums, done = rng.permutation(k), np.zeros(k), 0
    while len(alive) > 1 and budget >= len(alive):
        n = max(budget // math.ceil(math.log(len(alive), 3)) // len(alive), 1)
        values = calls(alive.repeat(n), np.tile(done + np.arange(n), len(alive)))
        sums[alive] += values.reshape(-1, n).sum(axis=1)
        budget, done = budget - n * len(alive), done + n
        alive = alive[sums[alive].argsort(kind="stable")[: math.ceil(len(alive) / 3)]]
    return int(alive[0])


def _greedy(calls: Calls, k: int, budget: int, shared: bool, rng: np.random.Generator) -> int:
    """Li, Fan and Hong: most calls go to all alike, and each further one to the best mean."""
    n0, order = max(int(0.8 * budget / k), 1), rng.permutation(k)
    sums = sum(calls(order, np.full(k, number)) for number in range(n0))
    heap = [(total / n0, place, n0) for place, total in enumerate(np.asarray(sums).tolist())]
    heapq.heapify(heap)
    left, ahead = budget - n0 * k, dict[int, list[float]]()
    for _ in range(left):
        mean, place, n = heap[0]
        if not ahead.get(place):  # values are fetched in blocks, and charged as they are used
            numbers = np.minimum(n + np.arange(max(n, 8)), budget)
            ahead[place] = calls(np.full(len(numbers), order[place]), numbers).tolist()[::-1]
        heapq.heapreplace(heap, (mean + (ahead[place].pop() - mean) / (n + 1), place, n + 1))
    return int(order[heap[0][1]])


SCHEMES = {OURS: _screened, HALVING: _halving, GREEDY: _greedy}
