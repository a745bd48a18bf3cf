"""The optimiser's own time and memory. Neither is kept: they are measured in each run."""

from __future__ import annotations

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import noisyopt
from benchmarks.harness import print_table
from benchmarks.search.bbob import LIMIT, Vector
from benchmarks.search.study import Study

DIMENSION, BUDGET, REPEATS = 10, 20_000, 7
START = np.full(DIMENSION, 3.0)
_NOISE = np.random.default_rng(0)


def _sphere(x: Vector) -> float:
    return x @ x + _NOISE.standard_normal()


def _sphere_on_streams(x: Vector, rng: np.random.Generator) -> float:
    return x @ x + rng.standard_normal()


def _bare() -> None:
    for _ in range(BUDGET):
        _sphere(START)


def _ours(fun: Callable[..., float], bounded: bool, budget: int = BUDGET) -> None:
    bounds = [(-LIMIT, LIMIT)] * DIMENSION if bounded else None
    noisyopt.minimize(fun, START, bounds=bounds, budget=budget, rng=1)


def _pycma(bounded: bool) -> None:
    import cma

    options = {"popsize": 200, "verbose": -9, "seed": 1}
    strategy = cma.CMAEvolutionStrategy(
        START, 2, options | {"bounds": [-LIMIT, LIMIT]} if bounded else options
    )
    for _ in range(BUDGET // 200):
        points = strategy.ask()
        strategy.tell(points, [_sphere(x) for x in points])


def _seconds(run: Callable[[], None]) -> float:
    start = time.process_time()
    run()
    return time.process_time() - start


def _long_run(budget: int) -> tuple[float, int]:
    """Microseconds a call, and the megabytes of the whole process at its peak."""
    seconds = _seconds(partial(_ours, _sphere, True, budget))
    peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]  # Linux only
    return 1e6 * seconds / budget, int(peak) // 1000


def report(study: Study) -> None:
    rows = []
    for bounded in (True, False):
        runs = [
            _bare,
            partial(_pycma, bounded),
            partial(_ours, _sphere, bounded),
            partial(_ours, _sphere_on_streams, bounded),
        ]
        bare, *seconds = np.min([[*map(_seconds, runs)] for _ in range(REPEATS)], axis=0)
        pycma, *ours = (1e6 * (each - bare) / BUDGET for each in seconds)
        cells = (f"{each:.1f} ({each / pycma:.2f})" for each in ours)
        rows.append(["in a box" if bounded else "no bounds", pycma, *cells])
    header = ["", "pycma", "noisyopt (ratio)", "noisyopt, objective takes rng"]
    print_table("Own time, µs a call", header, rows)

    rows = []
    for budget in (10_000, 100_000, 1_000_000):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            rows.append([f"{budget:,}", *fresh.submit(_long_run, budget).result()])
    print_table("Longer runs", ["Budget", "µs a call, objective included", "Peak MB"], rows)
