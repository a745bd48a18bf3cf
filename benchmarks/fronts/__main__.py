"""IGD+ of the true values at equal calls: ``python -m benchmarks.fronts [--fresh]``."""

from __future__ import annotations

import argparse
from itertools import product

import numpy as np

from benchmarks.fronts import deap_runs, pymoo_runs
from benchmarks.fronts.problems import DEVIATIONS, PROBLEMS
from benchmarks.harness import Store, geometric_mean, median_and_wins, print_table

CALLS = 4000
SEEDS = range(1001, 1005)  # the plugins were tuned on seeds below 100
AVERAGES = ("average-1", "average-3", "average-5", "average-10")
LIBRARIES = {"DEAP": deap_runs, "pymoo": pymoo_runs}


def run(library: str, name: str, level: str, scheme: str, seed: int) -> float:
    return LIBRARIES[library].run(name, level, CALLS, scheme, seed)


def report(ours: Store, rivals: Store, processes: int) -> None:
    def runs(store: Store, *case: str) -> list[float]:
        return store.collect(run, [(*case, seed) for seed in SEEDS], processes)

    rows = []
    for level in DEVIATIONS:
        ratios = []
        for case in product(LIBRARIES, PROBLEMS, [level]):
            best = min((runs(rivals, *case, scheme) for scheme in AVERAGES), key=geometric_mean)
            ratios.append(np.divide(runs(ours, *case, "plugin"), best))
        worst = max(map(geometric_mean, ratios))
        rows.append([level, geometric_mean(ratios), *median_and_wins(ratios), worst])
    header = ["Noise", "Ratio", "Median", "Wins", "Worst case"]
    print_table("The plugins' IGD+ over that of each case's best averaging", header, rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Noisy fronts: the plugins against averaging")
    parser.add_argument("--fresh", action="store_true", help="run the plugins again")
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    report(Store("fronts", fresh=options.fresh), Store("fronts-baselines"), options.processes)
