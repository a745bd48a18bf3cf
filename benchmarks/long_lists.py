"""Print the tables of docs/benchmarks/long-lists.md: choosing among very many designs."""

from __future__ import annotations

import argparse
import heapq
import itertools
import math
import multiprocessing
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

import noisyopt
from benchmarks.harness import Store, print_table
from benchmarks.simulations.problem import Floats
from benchmarks.whole_numbers import models
from noisyopt.core.paired import PairedStatistics
from noisyopt.core.statistics import RunningStatistics
from noisyopt.selection.procedures.registry import BEST
from noisyopt.selection.procedures.stages import Settings

Ints = NDArray[np.int64]
Calls = Callable[[Ints, Ints], Floats]  # from designs and the number of each one's replication

OURS, HALVING, GREEDY = "noisyopt", "successive halving", "explore-first greedy"
SIZES = {1_000: 200, 10_000: 60, 100_000: 12}  # with the runs of each
CALLS, STREAMS = (1, 3, 10), ("shared", "own")
FIRST_SEED = 1001  # the screening was tuned on seeds below 100

_SCENARIOS = 4000  # of a simulation, which every call draws from and whose mean is the truth


@dataclass(frozen=True)
class Listed:
    """``values`` takes designs and uniform numbers, of which each stands for a whole stream."""

    means: Floats
    values: Callable[[Ints, Floats], Floats]


def _simulated(decision: models.Decision, k: int, rng: np.random.Generator) -> Listed:
    """Random ways to spend a total, which lie about the best one."""
    model, prices = decision.model, decision.prices
    assert isinstance(model, models.Places)
    assert decision.total
    best = model.least(prices, decision.top, decision.spending, ())
    shares = rng.dirichlet(best * prices / prices.mean() + 1, k)
    designs = rng.multinomial(int(decision.total), shares) // prices
    levels = np.minimum(designs @ model.cover.T, model.table.shape[1] - 1).astype(int)
    scenarios, places = model.scenarios(rng, _SCENARIOS), np.arange(levels.shape[1])
    columns = [
        model.losses(np.full((1, len(places)), n), scenarios) for n in range(levels.max() + 1)
    ]
    table = np.stack(columns, axis=-1) * model.weights[0][:, None]

    def values(which: Ints, uniforms: Floats) -> Floats:
        return table[(uniforms * _SCENARIOS).astype(int)[:, None], places, levels[which]].sum(
            axis=1
        )

    return Listed(table.mean(axis=0)[places, levels].sum(axis=1), values)


def _newsvendor(k: int, rng: np.random.Generator) -> Listed:
    """Stocks on a fine grid, so that each stream has a best one of its own."""
    stocks, demands = np.linspace(40, 200, k), np.sort(rng.gamma(16, 6.25, _SCENARIOS))
    below = demands.searchsorted(stocks)
    sold = (np.append(0, demands.cumsum())[below] + stocks * (_SCENARIOS - below)) / _SCENARIOS
    return Listed(
        stocks - 5 * sold,
        lambda which, u: (
            (s := stocks[which]) - 5 * np.minimum(s, demands[(u * _SCENARIOS).astype(int)])
        ),
    )


def _scattered(
    means: Floats, noise: Callable[[Floats], Floats], rng: np.random.Generator
) -> Listed:
    """Unrelated designs, half of whose noise is common to a stream."""
    phases, sizes = rng.random(len(means)), rng.uniform(0.5, 1.5, len(means))
    turns = 2 * rng.integers(100, 10**6, len(means)) + 1

    def values(which: Ints, u: Floats) -> Floats:
        own = (u * turns[which] + phases[which]) % 1
        return means[which] + noise(u) + sizes[which] * noise(own)

    return Listed(means, values)


PROBLEMS: dict[str, Callable[[int, np.random.Generator], Listed]] = {
    "spares": lambda k, rng: _simulated(models.TOTALS["spares"], k, rng),
    "newsvendor": _newsvendor,
    "normal means": lambda k, rng: _scattered(rng.normal(size=k), special.ndtri, rng),
    "beds (not tuned on)": lambda k, rng: _simulated(models.TOTALS["beds"], k, rng),
    "bikes (not tuned on)": lambda k, rng: _simulated(models.TOTALS["bikes"], k, rng),
    "a few stand out (not tuned on)": lambda k, rng: _scattered(
        -rng.exponential(size=k), lambda u: -np.log(u) - 1, rng
    ),
}


@cache
def _listed(name: str, k: int, instance: int) -> Listed:
    return PROBLEMS[name](k, np.random.default_rng(instance))


def regret(scheme: str, name: str, k: int, each: int, streams: str, seed: int) -> float:
    """As a percentage of a random design's. The runs go through four lists in turn."""
    listed, rng = _listed(name, k, seed % 4), np.random.default_rng(seed)
    uniforms = rng.random(k * each + 1)

    def calls(which: Ints, numbers: Ints) -> Floats:
        return listed.values(
            which, uniforms[numbers] if streams == "shared" else rng.random(len(which))
        )

    choose = {OURS: _screened, HALVING: _halving, GREEDY: _greedy}[scheme]
    means, chosen = listed.means, choose(calls, k, k * each, streams == "shared", rng)
    return float(100 * (means[chosen] - means.min()) / (means.mean() - means.min()))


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


def regrets(scheme: str, name: str, k: int, each: int, streams: str) -> Summary:
    seeds = range(FIRST_SEED, FIRST_SEED + SIZES[k])
    found = np.array([regret(scheme, name, k, each, streams, seed) for seed in seeds])
    return Summary(found.mean(), found.std(ddof=1) / math.sqrt(len(found)), float(np.median(found)))


@dataclass(frozen=True)
class Summary:
    mean: float
    stderr: float
    median: float


def report_regret(ours: Store, processes: int) -> None:
    rivals, cases = (
        Store("long-lists-rivals"),
        list(itertools.product(PROBLEMS, SIZES, CALLS, STREAMS)),
    )
    found = {
        scheme: (ours if scheme == OURS else rivals).collect_fields(
            regrets, [(scheme, *case) for case in cases], ("mean", "stderr", "median"), processes
        )
        for scheme in (OURS, HALVING, GREEDY)
    }
    means, errors, medians = (
        np.array([each[field] for each in found.values()]) for field in ("mean", "stderr", "median")
    )
    places, rival = np.arange(len(cases)), 1 + means[1:].argmin(axis=0)
    leads = (means[rival, places] - means[0]) / (np.hypot(errors[0], errors[rival, places]) + 1e-12)
    rows = []
    for column, values in enumerate((PROBLEMS, SIZES, CALLS, STREAMS)):
        for value in values:
            among = np.array([case[column] == value for case in cases])
            label = {1: f"{value} designs", 2: f"{value} calls each", 3: f"{value} streams"}
            typical = zip(means[:, among].mean(1), np.median(medians[:, among], 1), strict=True)
            rows.append([label.get(column, value), *(f"{a:.2f} ({b:.2f})" for a, b in typical)])
            rows[-1] += [f"{(leads[among] >= 0).sum()} of {among.sum()}", (leads[among] < -2).sum()]
    print_table("Regret, %: mean (median)", ["Cases", *found, "No higher", "Clearly higher"], rows)
    worst = [[*cases[i], *map(float, means[:, i]), float(leads[i])] for i in leads.argsort()[:6]]
    header = ["Problem", "Designs", "Calls each", "Streams", *found, "Lead, standard errors"]
    print_table("The worst cases", header, worst)


def _cost(k: int, each: int, crn: bool) -> tuple[float, float]:
    """Microseconds a call, and the process's peak memory in megabytes on Linux."""
    start = time.perf_counter()
    noisyopt.select_best(
        lambda design, seed: design / k + (design * seed) % 1009 / 1009,
        range(k),
        budget=each * k,
        crn=crn,
        rng=1,
    )
    seconds = time.perf_counter() - start
    return 1e6 * seconds / (each * k), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def report_cost(ours: Store, processes: int) -> None:
    rows = []
    for k, each, crn in itertools.product((10**4, 10**5, 10**6), (3, 10), (True, False)):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            rows.append(
                [f"{k:,}", each, STREAMS[not crn], *pool.submit(_cost, k, each, crn).result()]
            )
    print_table(
        "Cost", ["Designs", "Calls each", "Streams", "Microseconds a call", "Peak MB"], rows
    )


def main() -> None:
    parts = {"regret": report_regret, "cost": report_cost}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.long_lists", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--fresh", action="store_true", help="run noisyopt again")
    parser.add_argument("--processes", type=int, default=1)
    arguments = parser.parse_args()
    for name in arguments.only:
        fresh = arguments.fresh and name == "regret"
        parts[name](Store("long-lists", fresh=fresh), arguments.processes)


if __name__ == "__main__":
    main()
