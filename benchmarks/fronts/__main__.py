"""IGD+ of the true values at equal calls: ``python -m benchmarks.fronts [--fresh]``."""

from __future__ import annotations

import argparse
from functools import lru_cache

import numpy as np

from benchmarks.fronts import deap_runs, pymoo_runs
from benchmarks.fronts.problems import DEVIATIONS, PROBLEMS, Outcome
from benchmarks.harness import Store, geometric_mean, print_table

SEEDS = range(1, 31)
BASELINES = ("average-1", "average-3", "average-5", "average-10")

Case = tuple[str, str, str]  # algorithm, problem, noise level
Runs = dict[str, dict[str, list[float]]]  # by scheme and field, a value for each seed

MAIN = [("DEAP", name, level) for name in PROBLEMS for level in DEVIATIONS]
OTHERS = [  # fewer, since pymoo takes three times as long over a call
    ("NSGA2", "zdt1", "low"),
    ("NSGA2", "zdt1", "medium"),
    ("SMSEMOA", "zdt3", "medium"),
    ("NSGA3", "dtlz2", "medium"),
]


@lru_cache(maxsize=len(SEEDS))
def _run(kind: str, name: str, level: str, scheme: str, seed: int) -> Outcome:
    job = name, level, scheme, seed
    return deap_runs.run(*job) if kind == "DEAP" else pymoo_runs.run(kind, *job)


def collect(store: Store, case: Case, schemes: tuple[str, ...]) -> Runs:
    return {
        scheme: {
            field: store.collect(
                lambda *job: getattr(_run(*job[:-1]), job[-1]),
                [(*case, scheme, seed, field) for seed in SEEDS],
            )
            for field in Outcome._fields
        }
        for scheme in schemes
    }


def report(title: str, table: dict[Case, Runs]) -> None:
    rows, ratios = [], {}
    for case, runs in table.items():
        for field in ("igd_of_population", "igd"):
            igd = {scheme: geometric_mean(fields[field]) for scheme, fields in runs.items()}
            rivals = igd | {"best average of each case": min(igd[name] for name in BASELINES)}
            for scheme in (name for name in rivals if name != "ocba-m"):
                ratios.setdefault(scheme, {}).setdefault(field, [])
                ratios[scheme][field].append(igd["ocba-m"] / rivals[scheme])
        means = [
            float(np.mean(runs[scheme][field]))
            for field in ("points", "optimism")
            for scheme in ("average-1", "ocba-m")
        ]
        rows.append([*case, *igd.values(), *means])
    extras = ["Points, stock", "Points, ocba-m", "Optimism, stock", "Optimism, ocba-m"]
    print_table(title, ["Algorithm", "Problem", "Noise", *igd, *extras], rows)
    print_table(
        "IGD+ of ocba-m over that of",
        ["Scheme", "Returned sets", "Worst case", "Whole populations"],
        [
            [
                scheme,
                geometric_mean(each["igd"]),
                max(each["igd"]),
                geometric_mean(each["igd_of_population"]),
            ]
            for scheme, each in ratios.items()
        ],
    )
    # Cases with one seed share their noise, so only the seeds are independent.
    optimism = np.mean([runs["ocba-m"]["optimism"] for runs in table.values()], axis=0)
    error = optimism.std(ddof=1) / len(optimism) ** 0.5
    print(f"\nOptimism of ocba-m: {optimism.mean():.4f}, with a standard error of {error:.4f}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Noisy fronts: the plugins against averaging")
    parser.add_argument("--fresh", action="store_true", help="run the plugins again")
    ours, baselines = Store("fronts", fresh=parser.parse_args().fresh), Store("fronts-baselines")
    for title, cases in (("DEAP's NSGA-II", MAIN), ("pymoo", OTHERS)):
        both = {c: collect(baselines, c, BASELINES) | collect(ours, c, ("ocba-m",)) for c in cases}
        report(title, both)
