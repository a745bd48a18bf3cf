"""IGD+ of the true values at equal calls: ``python -m benchmarks.fronts [--fresh]``."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.fronts import deap_runs, pymoo_runs
from benchmarks.fronts.problems import DEVIATIONS, HELD_OUT, PROBLEMS, Outcome
from benchmarks.harness import Store, geometric_mean, print_table

CALLS = 4000
SEEDS = range(1, 5)
AVERAGES = ("average-1", "average-3", "average-5", "average-10")

Runs = dict[str, dict[str, list[float]]]  # by scheme and field, a value for each seed


class Case(NamedTuple):
    algorithm: str  # DEAP's NSGA-II, or one of pymoo's
    problem: str
    noise: str
    calls: int


CASES = [
    *(Case("DEAP", name, level, CALLS) for name in PROBLEMS for level in DEVIATIONS),
    Case("NSGA2", "zdt1", "low", CALLS),
    Case("NSGA2", "zdt1", "medium", CALLS),
    Case("NSGA2", "zdt2", "medium", CALLS),
    Case("NSGA2", "zdt6", "medium", CALLS),
    Case("SMSEMOA", "zdt3", "medium", CALLS),
    Case("NSGA3", "dtlz2", "medium", CALLS),
]
GROUPS: dict[str, Callable[[Case], bool]] = {
    "All cases": lambda case: True,
    "DEAP": lambda case: case.algorithm == "DEAP",
    "pymoo": lambda case: case.algorithm != "DEAP",
    "Held out": lambda case: case.problem in HELD_OUT,
}


def run(kind: str, name: str, level: str, calls: int, scheme: str, seed: int) -> Outcome:
    job = name, level, calls, scheme, seed
    return deap_runs.run(*job) if kind == "DEAP" else pymoo_runs.run(kind, *job)


def collect(store: Store, case: Case, schemes: tuple[str, ...], processes: int) -> Runs:
    jobs = {scheme: [(*case, scheme, seed) for seed in SEEDS] for scheme in schemes}
    return {
        scheme: store.collect_fields(run, each, Outcome._fields, processes)
        for scheme, each in jobs.items()
    }


def report(table: dict[Case, Runs]) -> None:
    rows, ratios, lost = [], {}, {}
    for case, runs in table.items():
        igd = {scheme: geometric_mean(fields["igd"]) for scheme, fields in runs.items()}
        rival = min(AVERAGES, key=igd.__getitem__)
        ratios[case] = igd["plugin"] / igd[rival]
        lost[case] = [int(sum(runs[scheme]["lost"])) for scheme in (rival, "plugin")]
        points = float(np.mean(runs["plugin"]["points"]))
        rows.append([*case, *igd.values(), ratios[case], *lost[case], points])
    extras = ["Ratio", "Lost, best average", "Lost, plugin", "Points"]
    print_table("Each case", ["Algorithm", "Problem", "Noise", "Calls", *igd, *extras], rows)
    rows = []
    for name, belongs in GROUPS.items():
        cases = list(filter(belongs, table))
        each, runs_made = [ratios[c] for c in cases], len(SEEDS) * len(cases)
        losses = np.sum([lost[case] for case in cases], axis=0)
        rows.append([name, geometric_mean(each), max(each), runs_made, *losses])
    print_table("Summary", ["", "Ratio", "Worst case", "Runs", *extras[1:3]], rows)
    for scheme in ("average-1", "plugin"):
        # Cases with one seed share their noise, so only the seeds are independent.
        optimism = np.mean([runs[scheme]["optimism"] for runs in table.values()], axis=0)
        error = optimism.std(ddof=1) / len(optimism) ** 0.5
        print(f"\nOptimism of {scheme}: {optimism.mean():.3f}, standard error {error:.3f}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Noisy fronts: the plugins against averaging")
    parser.add_argument("--fresh", action="store_true", help="run the plugins again")
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    ours, baselines = Store("fronts", fresh=options.fresh), Store("fronts-baselines")
    report(
        {
            case: collect(baselines, case, AVERAGES, options.processes)
            | collect(ours, case, ("plugin",), options.processes)
            for case in CASES
        }
    )
