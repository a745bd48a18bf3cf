"""How often the intervals of a whole search hold the true statistic, and the true gain."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

import noisyopt
from benchmarks.harness import Store, print_table
from benchmarks.simulations.problem import Floats
from benchmarks.tails.problems import LEVEL, PROBLEMS, calls, true_value

RUNS, CHUNK = 1000, 50
_FIRST_SEED = 2000
_BUDGETS = {"quantile": 2000, "cvar": 2000, "ratio": 600}
_TODAY = {"orders": [120, 80, 60, 180, 100], "seat limits": [30, 10, 5]}


class Covered(NamedTuple):
    value: float
    gain: float


def _work(costs: Floats) -> Floats:
    """A count that rises with the cost's size, to divide that by."""
    return np.floor(np.sqrt(abs(costs)) / 4)


def covered(problem: str, statistic: str, chunk: int) -> Covered:
    """The shares of so many runs. A run whose answer is the baseline has an exact gain."""
    model, today = PROBLEMS[problem], np.array(_TODAY[problem], float)
    objective: Any = noisyopt.Ratio("cost", "work")
    if statistic != "ratio":
        objective = (noisyopt.CVaR if statistic == "cvar" else noisyopt.Quantile)(LEVEL, "cost")

    def day(x: Floats, rng: np.random.Generator) -> dict[str, float]:
        [cost] = calls(model, x, rng)
        return {"cost": cost, "work": _work(cost)}

    def truth(x: Floats) -> float:
        if statistic != "ratio":
            return true_value(problem, statistic, x)
        return float((costs := model.judged(x)).mean() / _work(costs).mean())

    hits, usual = [], truth(today)
    settings = {"bounds": model.bounds, "budget": _BUDGETS[statistic], "method": "ce"}
    for seed in range(_FIRST_SEED + chunk * CHUNK, _FIRST_SEED + (chunk + 1) * CHUNK):
        result = noisyopt.minimize(day, objective=objective, baseline=today, rng=seed, **settings)
        value, (low, high) = truth(result.x), result.improvement["ci"]
        hits.append((result.ci[0] <= value <= result.ci[1], low <= usual - value <= high))
    return Covered(*np.mean(hits, axis=0).tolist())


def report(store: Store, processes: int) -> None:
    rows = []
    for statistic, budget in _BUDGETS.items():
        row: list[object] = [statistic, budget]
        for problem in _TODAY:
            jobs = [(problem, statistic, chunk) for chunk in range(RUNS // CHUNK // len(_TODAY))]
            shares = store.collect_fields(covered, jobs, Covered._fields, processes)
            row += [100 * float(np.mean(each)) for each in shares.values()]
        rows.append([*row, float(np.mean(row[2::2])), float(np.mean(row[3::2]))])
    header = [f"{where}: {what}" for where in (*_TODAY, "all") for what in Covered._fields]
    print_table("Percent of 95% intervals that cover", ["Statistic", "Calls", *header], rows)
