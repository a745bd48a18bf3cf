"""How busy the stages of a search can keep its workers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

from benchmarks.harness import print_table
from benchmarks.scaling.sphere import BOUNDS, sphere
from noisyopt import minimize

WORKERS = 64


def stages() -> None:
    """The busy share that equal calls and no overhead would give."""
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
