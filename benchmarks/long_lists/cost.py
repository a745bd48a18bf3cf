"""The time and memory of ``select_best`` itself, with a function that takes next to none."""

from __future__ import annotations

import itertools
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import noisyopt
from benchmarks.harness import print_table


def _cost(k: int, each: int, crn: bool) -> tuple[float, float]:
    """CPU microseconds a call, and the process's peak memory in megabytes on Linux."""
    start = time.process_time()
    noisyopt.select_best(
        lambda design, seed: design / k + (design * seed) % 1009 / 1009,
        range(k),
        budget=each * k,
        crn=crn,
        rng=1,
    )
    seconds = time.process_time() - start
    return 1e6 * seconds / (each * k), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def report() -> None:
    rows = []
    for k, each, crn in itertools.product((10**5, 10**6), (3, 10), (True, False)):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            rows.append(
                [
                    f"{k:,}",
                    each,
                    "shared" if crn else "own",
                    *pool.submit(_cost, k, each, crn).result(),
                ]
            )
    print_table(
        "Cost", ["Designs", "Calls each", "Streams", "Microseconds a call", "Peak MB"], rows
    )
