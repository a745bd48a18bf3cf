"""The time and memory that bulk experiments and many designs take."""

from __future__ import annotations

import multiprocessing
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import noisyopt
from benchmarks.harness import print_table
from noisyopt import testbed
from noisyopt.core.arrays import Floats

Figures = tuple[float, int]  # CPU seconds, and stages


def report() -> None:
    jobs: list[tuple[str, Callable[..., Figures], tuple[Any, ...]]] = [
        ("100,000 experiments of Example 1 to budget 2,000", _bulk, ()),
        *(
            (f"`select_top`, {name}, k = {k:,}", _top, (name, k))
            for name in ("ocba-m", "ocba-m-ll")
            for k in (1_000, 10_000)
        ),
        *(
            (f"`kn++`, k = {k:,}{', crn' * crn}", _kn, (k, crn))
            for crn in (False, True)
            for k in (200, 2_000)
        ),
    ]
    rows = []
    for title, job, arguments in jobs:
        # A new process for each, so that the peak of memory is its own.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            (seconds, stages), megabytes = pool.apply(_with_peak, (job, arguments))
        per_stage = [stages, f"{1000 * seconds / stages:.2f}"] if stages else ["", ""]
        rows.append([title, f"{seconds:.2f}", *per_stage, f"{megabytes:.0f}"])
    print_table("Time and memory", ("Job", "CPU s", "Stages", "ms a stage", "Peak MB"), rows)


def _with_peak(job: Callable[..., Figures], arguments: tuple[Any, ...]) -> tuple[Figures, float]:
    figures = job(*arguments)
    if sys.platform == "win32":
        return figures, float("nan")
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return figures, peak / (2**20 if sys.platform == "darwin" else 2**10)


def _bulk() -> Figures:
    start = time.process_time()
    testbed.evaluate(testbed.chen_he_fu(1), "ocba-m", budget=2_000, experiments=100_000, rng=1)
    return time.process_time() - start, 0


class _Designs:
    """Means 0.1 apart under noise 1."""

    def __init__(self) -> None:
        self.stages = 0
        self._last = sys.maxsize

    def together(self, designs: list[int], rng: np.random.Generator) -> Floats:
        self.stages += 1
        return np.asarray(rng.normal(np.array(designs) / 10))

    def each(self, design: int, seed: int) -> float:
        """Noise of which half the variance is common."""
        self.stages += design < self._last  # a stage takes its designs in order
        self._last = design
        common, own = (np.random.default_rng([seed, part]).normal() for part in (0, design + 1))
        return float(design / 10 + (common + own) / 2**0.5)


def _top(procedure: str, k: int) -> Figures:
    designs, start = _Designs(), time.process_time()
    noisyopt.select_top(
        designs.together,
        range(k),
        k // 10,
        procedure=procedure,
        budget=25 * k,
        n0=12 if procedure == "ocba-m" else None,  # its default here, were a long list not screened
        vectorized=True,
        rng=1,
    )
    return time.process_time() - start, designs.stages


def _kn(k: int, crn: bool) -> Figures:
    designs, start = _Designs(), time.process_time()
    fun = designs.each if crn else designs.together
    noisyopt.select_best(
        fun, range(k), procedure="kn++", delta=0.1, crn=crn, vectorized=not crn, rng=1
    )
    return time.process_time() - start, designs.stages
