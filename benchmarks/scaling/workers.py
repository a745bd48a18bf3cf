"""How much faster workers make a run. Both figures are wall-clock, and need a quiet machine."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

import noisyopt
from benchmarks.harness import print_table
from noisyopt.core.arrays import Floats

BOUNDS = [(-5, 5)] * 10
WORKERS = 64


def sphere(x: Floats, rng: np.random.Generator) -> float:
    return float(x @ x + rng.standard_normal())


def cores(budget: int = 2000, seconds: float = 0.02) -> None:
    """One worker against two processes, their start included."""

    def computing(x: Floats, rng: np.random.Generator) -> float:
        until = time.thread_time() + seconds
        while time.thread_time() < until:
            sum(range(1000))
        return sphere(x, rng)

    def timed(workers: int) -> tuple[float, float]:
        started = time.perf_counter()
        result = noisyopt.minimize(computing, bounds=BOUNDS, budget=budget, workers=workers, rng=1)
        return time.perf_counter() - started, result.fun

    (alone, first), (together, second) = timed(1), timed(2)
    print_table(
        f"{budget:,} calls of {seconds * 1000:g} ms of CPU",
        ["1 worker (s)", "2 workers (s)", "Speed-up", "Same result"],
        [[alone, together, alone / together, first == second]],
    )


def busy(budget: int = 10_000, seconds: float = 0.2) -> None:
    """The share of their time that 64 workers spend in a sleeping objective."""

    def sleeping(x: Floats, rng: np.random.Generator) -> float:
        time.sleep(seconds)
        return sphere(x, rng)

    def measured(step: int) -> float:
        started = time.perf_counter()
        with ThreadPoolExecutor(WORKERS) as threads:
            result = noisyopt.minimize(
                sleeping, bounds=BOUNDS, budget=budget, step=step, workers=threads, rng=1
            )
        return float(result.nfev * seconds / WORKERS / (time.perf_counter() - started))

    rows = [[1, f"{_filled(budget, 1):.0%}", "-"]]
    for step in (WORKERS, 4 * WORKERS):
        rows.append([step, f"{_filled(budget, step):.0%}", f"{measured(step):.0%}"])
    title = f"{WORKERS} workers, {budget:,} calls of {seconds:g} s"
    print_table(title, ["step", "Busy, from the stages' widths", "Busy, by the clock"], rows)


def _filled(budget: int, step: int) -> float:
    """The share that equal calls and no overhead would give."""
    widths = []

    def counting(function: Callable[[Any], Any], tasks: list[Any]) -> Iterator[Any]:
        widths.append(len(tasks))
        return map(function, tasks)

    noisyopt.minimize(sphere, bounds=BOUNDS, budget=budget, step=step, workers=counting, rng=1)
    return sum(widths) / sum(WORKERS * math.ceil(width / WORKERS) for width in widths)
