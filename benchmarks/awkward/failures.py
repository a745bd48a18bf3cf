"""What failed calls cost the search, when they strike by chance, by region, or both."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

import noisyopt
from benchmarks.harness import Store, geometric_mean, print_table
from noisyopt.core.arrays import Floats

BUDGET, DEVIATION = 1000, 0.01
SEEDS = {"auto": range(1001, 1031), "ce": range(1001, 1101)}  # the model is slower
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


@lru_cache(maxsize=100)
def _search(method: str, case: str, seed: int) -> dict[str, float]:
    chance, least = CASES[case]
    luck = np.random.default_rng(seed)  # not the call's own stream, as with a licence server

    def simulate(x: Floats) -> float:
        works = (x[:2] >= least).all() and luck.random() >= chance
        return _cost(x) + luck.normal(0, DEVIATION) if works else math.nan

    result = noisyopt.minimize(
        simulate, bounds=[(0, 1)] * 3, budget=BUDGET, method=method, on_error="infeasible", rng=seed
    )
    if not result.success:
        return {"success": 0, "regret": _cost(np.zeros(3)), "covered": 0, "rate": 1}
    truth = _cost(result.x)
    covered = result.ci[0] <= truth <= result.ci[1]
    return {"success": 1, "regret": truth, "covered": covered, "rate": result.failure_rate}


def summary(method: str, case: str, field: str) -> float:
    values = [_search(method, case, seed)[field] for seed in SEEDS[method]]
    return geometric_mean(values) if field == "regret" else float(np.mean(values))


def report(store: Store, processes: int) -> None:
    for method in SEEDS:
        _report(store, method)


def _report(store: Store, method: str) -> None:
    rows = []
    for case in CASES:
        jobs = [(method, case, field) for field in ("success", "regret", "covered", "rate")]
        success, regret, covered, rate = store.collect(summary, jobs)
        rows.append([case, f"{success:.0%}", f"{regret:.2g}", f"{covered:.0%}", f"{rate:.1%}"])
    header = ["Calls that fail", "Success", "Regret", "Interval covers", "Mean `failure_rate`"]
    print_table(f"method={method!r} when calls fail", header, rows)
