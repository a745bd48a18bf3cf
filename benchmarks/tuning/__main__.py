"""Print the tables on tuning in docs/benchmarks/simulations.md."""

from __future__ import annotations

import argparse
from itertools import product

import numpy as np
from scipy import stats

from benchmarks.harness import Store, print_table
from benchmarks.tuning.jobs import JOBS
from benchmarks.tuning.tuners import BUDGETS, RIVALS, Means, true_means

OURS = "noisyopt"
_FIRST_SEED = 100
_RUNS = dict.fromkeys(RIVALS, 8) | {"SMAC3": 5, OURS: 16}  # a run of SMAC3 takes minutes


def share_won(ours: list[float], theirs: list[float]) -> float:
    """Of all pairs of one run of each."""
    return float(np.mean(np.less.outer(ours, theirs) + np.equal.outer(ours, theirs) / 2))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tuning", description=__doc__)
    parser.add_argument("--fresh", action="store_true", help="run noisyopt again")
    parser.add_argument("--processes", type=int, default=1)
    arguments = parser.parse_args()
    own, kept = Store("tuning", fresh=arguments.fresh), Store("tuning-rivals")
    cases: dict[tuple[str, int], dict[str, list[float]]] = {}
    for job, tuner in product(JOBS, (OURS, *RIVALS)):
        runs = [(job, tuner, _FIRST_SEED + run) for run in range(_RUNS[tuner])]
        store = own if tuner == OURS else kept
        found = store.collect_fields(true_means, runs, Means._fields, arguments.processes)
        for budget, means in zip(BUDGETS, found.values(), strict=True):
            cases.setdefault((job, budget), {})[tuner] = means

    rows = []
    for case, means in cases.items():
        rival = min(RIVALS, key=lambda tuner: np.median(means[tuner]))
        chance = stats.mannwhitneyu(means[OURS], means[rival]).pvalue
        medians = (f"{np.median(each):.2f}" for each in means.values())
        rows.append(
            [*case, *medians, f"{share_won(means[OURS], means[rival]):.0%}", f"{chance:.2f}"]
        )
    header = ["Job", "Calls", OURS, *RIVALS, "Won against the best", "p"]
    print_table("The median true value of the answer", header, rows)
    shares = [
        f"{np.mean([share_won(means[OURS], means[rival]) for means in cases.values()]):.0%}"
        for rival in RIVALS
    ]
    print_table("Pairs of runs that noisyopt won, over all cases", list(RIVALS), [shares])


if __name__ == "__main__":
    main()
