"""Optima on the boundary of a noisy constraint, against the usual penalty on each noisy value."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import noisyopt
from benchmarks.harness import print_table
from benchmarks.search.study import Study
from noisyopt.core.arrays import Floats

BUDGET, RUNS_A_SEED = 4000, 6
SCHEMES = ("noisyopt", "noisyopt, shared streams", *(f"penalty {w}" for w in (1, 10, 100)))


@dataclass(frozen=True)
class Limited:
    """Minimise ``value`` with the mean of ``excess`` at most 0."""

    value: Callable[[Floats], float]
    excess: Callable[[Floats], float]
    noise: Callable[[Floats, np.random.Generator], Floats]
    bounds: list[tuple[float, float]]
    best: float


def _normal(x: Floats, rng: np.random.Generator) -> Floats:
    return rng.standard_normal(2)


def _shortage(stocks: Floats, rng: np.random.Generator) -> float:
    return float(np.maximum(rng.exponential(size=len(stocks)) - stocks, 0).sum())


PROBLEMS = {
    "plane, 5-D": Limited(lambda x: x @ x, lambda x: 5 - x.sum(), _normal, [(-5, 5)] * 5, 5.0),
    "disc, 2-D": Limited(lambda x: 9 + x.sum(), lambda x: x @ x - 8, _normal, [(-5, 5)] * 2, 5.0),
    # Two queues in a row. Their spare capacities have a known cost, and the waits are exponential.
    "queues, 2-D": Limited(
        lambda x: x[0] + 4 * x[1],
        lambda x: (1 / x).sum() - 2,
        lambda x, rng: np.array([0, (rng.exponential(size=2) - 1) @ (1 / x)]),
        [(0.2, 5)] * 2,
        4.5,
    ),
    # The cheapest can that holds a volume, which varies by 30%.
    "can, 2-D": Limited(
        lambda x: 2 * np.pi * x[0] * x.sum(),
        lambda x: 2 * np.pi - np.pi * x[0] ** 2 * x[1],
        lambda x, rng: rng.standard_normal(2) * [2, 0.3 * np.pi * x[0] ** 2 * x[1]],
        [(0.3, 3), (0.3, 5)],
        6 * np.pi,
    ),
    # Safety stocks of three parts, with a limit on the expected shortage of them all.
    "stocks, 3-D": Limited(
        lambda x: x @ [1, 2, 4],
        lambda x: np.exp(-x).sum() - 0.7,
        lambda x, rng: np.array([rng.normal(), _shortage(x, rng) - np.exp(-x).sum()]),
        [(0, 6)] * 3,
        float(np.log(10 / np.array([1, 2, 4])) @ [1, 2, 4]),
    ),
}


class Outcome(NamedTuple):
    feasible: float
    gap: float  # of the true value over the best, as a share of that
    success: float


def run(scheme: str, name: str, seed: int) -> Outcome:
    problem, rng = PROBLEMS[name], np.random.default_rng(seed)
    settings = {"bounds": problem.bounds, "budget": BUDGET, "rng": seed}

    def on_stream(x: Floats, rng: np.random.Generator) -> Floats:
        return problem.noise(x, rng) + np.array([problem.value(x), problem.excess(x)])

    def outputs(x: Floats) -> Floats:
        return on_stream(x, rng)

    def penalised(x: Floats) -> float:
        value, excess = outputs(x)
        return value + float(scheme.split()[-1]) * max(excess, 0)

    if "penalty" not in scheme:
        fun = on_stream if "streams" in scheme else outputs
        result = noisyopt.minimize(fun, noisy_constraints=[(None, 0)], **settings)
    else:
        result = noisyopt.minimize(penalised, **settings)
    gap = problem.value(result.x) / problem.best - 1
    return Outcome(problem.excess(result.x) <= 0, gap, result.success)


def report(study: Study) -> None:
    rows = []
    for name in PROBLEMS:
        for scheme in SCHEMES:
            ours = "penalty" not in scheme
            runs = len(study.seeds) * (RUNS_A_SEED if ours else RUNS_A_SEED // 2)
            store, jobs = (
                study.ours if ours else study.peers,
                [(scheme, name, seed) for seed in study.first(runs)],
            )
            kept = store.collect_fields(run, jobs, Outcome._fields, study.processes)
            shown = f"{sum(kept['success']):.0f} of {runs}" if ours else ""
            row = f"{sum(kept['feasible']):.0f} of {runs}", shown, f"{np.mean(kept['gap']):+.1%}"
            rows.append([name, scheme, *row, f"{np.median(kept['gap']):+.1%}"])
    header = ["Problem", "Method", "Truly feasible", "Shown feasible", "Mean value over the best"]
    print_table("Noisy constraints", [*header, "Median"], rows)
