"""What failed calls cost the search, when they strike by chance, by region, or both."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

import noisyopt
from benchmarks.harness import Store, geometric_mean, median_and_wins, print_table
from noisyopt.core.arrays import Floats

BUDGET, DEVIATION = 1000, 0.01
SEEDS = range(1001, 1031)
OPTIMUM = np.array([0.93, 0.95, 0.4])

# The chance of a failure anywhere, and the least first two variables at which the model works.
CASES: dict[str, tuple[float, tuple[float, float]]] = {
    "none": (0, (0, 0)),
    "5% by chance": (0.05, (0, 0)),
    "30% by chance": (0.3, (0, 0)),
    "all but 9% of the box": (0, (0.7, 0.7)),
    "all but 1% of the box": (0, (0.9, 0.9)),
    "all but 9%, and 5% by chance": (0.05, (0.7, 0.7)),
    "the optimum on the edge, and 5% by chance": (0.05, (0.93, 0)),
}


def _cost(x: Floats) -> float:
    return float((x - OPTIMUM) ** 2 @ [1, 3, 1])


class Outcome(NamedTuple):
    success: float
    regret: float
    covered: float


def search(case: str, seed: int) -> Outcome:
    chance, least = CASES[case]
    luck = np.random.default_rng(seed)  # not the call's own stream, as with a licence server

    def simulate(x: Floats) -> float:
        works = (x[:2] >= least).all() and luck.random() >= chance
        return _cost(x) + luck.normal(0, DEVIATION) if works else math.nan

    result = noisyopt.minimize(
        simulate, bounds=[(0, 1)] * 3, budget=BUDGET, on_error="infeasible", rng=seed
    )
    if not result.success:
        return Outcome(False, _cost(np.zeros(3)), False)
    truth = _cost(result.x)
    return Outcome(True, truth, result.ci[0] <= truth <= result.ci[1])


def report(store: Store, processes: int) -> None:
    runs = {
        case: store.collect_fields(search, [(case, s) for s in SEEDS], Outcome._fields, processes)
        for case in CASES
    }
    rows = []
    for case, run in runs.items():
        ratios = np.divide(run["regret"], runs["none"]["regret"])
        shares = (f"{np.mean(run[field]):.0%}" for field in ("success", "covered"))
        rows.append([case, *shares, geometric_mean(ratios), *median_and_wins(ratios)])
    header = ["Calls that fail", "Success", "Covers", "Regret over that with none"]
    print_table("When calls fail", [*header, "Median", "Wins"], rows)
