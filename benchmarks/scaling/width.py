"""What wide stages cost in regret, at equal calls."""

from __future__ import annotations

import numpy as np

import noisyopt
from benchmarks.harness import geometric_mean, print_table
from benchmarks.search.bbob import LIMIT, SUITES, Case, instance

STEPS = (1, 64, 256)
SEEDS = range(601, 606)


def regret() -> None:
    suites = {
        "10-D, 20,000 calls": SUITES["10-D"],
        "5-D, 5,000 calls": SUITES["5-D"],
    }
    rows = []
    for name, cases in suites.items():
        means = [geometric_mean([_median(case, step) for case in cases]) for step in STEPS]
        rows.append([name, *(f"{mean:.3g} ({mean / means[0]:.2f}×)" for mean in means)])
    title = f"Geometric mean of the median true regret over {len(SEEDS)} seeds"
    print_table(title, ["Noisy BBOB", *(f"step={step}" for step in STEPS)], rows)


def _median(case: Case, step: int) -> float:
    regrets = []
    for seed in SEEDS:
        problem, bounds = instance(case, seed), [(-LIMIT, LIMIT)] * case.dimension
        result = noisyopt.minimize(problem, bounds=bounds, budget=case.budget, step=step, rng=seed)
        regrets.append(problem.regret(result.x))
    return float(np.median(regrets))
