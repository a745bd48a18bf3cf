"""How much faster workers make a run. ``cores`` and ``busy`` need a quiet machine."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from benchmarks.harness import print_table
from benchmarks.scaling.sphere import BOUNDS, sphere
from noisyopt import minimize
from noisyopt.core.arrays import Floats

WORKERS = 64


def cores(budget: int = 2000, seconds: float = 0.02) -> None:
    """One worker against two processes, their start included."""

    def computing(x: Floats, rng: np.random.Generator) -> float:
        until = time.thread_time() + seconds
        while time.thread_time() < until:
            sum(range(1000))
        return sphere(x, rng)

    def timed(workers: int) -> tuple[float, float]:
        started = time.perf_counter()
        result = minimize(
            computing, bounds=BOUNDS, budget=budget, method="ce", workers=workers, rng=1
        )
        return time.perf_counter() - started, result.fun

    (alone, first), (together, second) = timed(1), timed(2)
    print_table(
        f"{budget:,} calls of {seconds * 1000:g} ms of CPU",
        ["1 worker (s)", "2 workers (s)", "Speed-up", "Same result"],
        [[alone, together, alone / together, first == second]],
    )


def busy(budget: int = 5000, seconds: float = 0.2) -> None:
    """The share of their time that 64 workers spend in a sleeping objective."""

    def sleeping(x: Floats, rng: np.random.Generator) -> float:
        time.sleep(seconds)
        return sphere(x, rng)

    started = time.perf_counter()
    with ThreadPoolExecutor(WORKERS) as threads:
        result = minimize(
            sleeping, bounds=BOUNDS, budget=budget, step=WORKERS, workers=threads, rng=1
        )
    share = result.nfev * seconds / WORKERS / (time.perf_counter() - started)
    title = f"{WORKERS} workers, {budget:,} calls of {seconds:g} s"
    print_table(title, ["step", "Busy"], [[WORKERS, f"{share:.0%}"]])


def stages() -> None:
    """The busy share that equal calls and no overhead would give, which needs no quiet machine."""
    settings = [(2, 1), (WORKERS, 1), (WORKERS, WORKERS), (WORKERS, 4 * WORKERS)]
    budgets = (2000, 5000, 20_000)
    rows = [[*each, *(f"{_filled(*each, budget):.0%}" for budget in budgets)] for each in settings]
    header = ["Workers", "step", *(f"{budget:,} calls" for budget in budgets)]
    print_table("Busy, from the stages' widths", header, rows)


def _filled(workers: int, step: int, budget: int) -> float:
    widths = []

    def counting(function: Callable[[Any], Any], tasks: list[Any]) -> Iterator[Any]:
        widths.append(len(tasks))
        return map(function, tasks)

    minimize(sphere, bounds=BOUNDS, budget=budget, step=step, workers=counting, rng=1)
    return sum(widths) / sum(workers * math.ceil(width / workers) for width in widths)
