"""True regret at equal calls: ``python -m benchmarks.plugins [--fresh]``."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.harness import Store, geometric_mean, print_table
from benchmarks.plugins import deap_runs, pymoo_runs
from benchmarks.plugins.problems import HELD_OUT, LEVELS, PROBLEMS, Outcome, floor_of

BRIEF, SHORT, LONG = 1000, 3000, 30_000
SEEDS = {SHORT: range(1, 21), LONG: range(1, 13)}
COVERAGE_RUNS = 12  # of each case
LOOPS = ("eaSimple", "eaMuPlusLambda", "GA")
REMEDIES = ("stock", "average-3", "average-5", "refresh")


class Case(NamedTuple):
    loop: str  # of DEAP, or an algorithm of pymoo
    problem: str
    noise: str
    calls: int


CASES = [
    *(Case(loop, name, level, SHORT) for loop in LOOPS for name in PROBLEMS for level in LEVELS),
    *(Case("eaSimple", "regression", level, SHORT) for level in LEVELS),
    *(
        Case(loop, name, "high", LONG)
        for loop in LOOPS
        for name in ("sphere", "unrelated", "tables", "schedule")
    ),
]
ABLATED = [case for case in CASES if case.noise == "medium" and case.loop != "GA"]
OTHERS = [Case(kind, "sphere", "high", SHORT) for kind in pymoo_runs.ALGORITHMS]


def run(loop: str, name: str, level: str, calls: int, scheme: str, seed: int) -> Outcome:
    framework = deap_runs if loop.startswith("ea") else pymoo_runs
    outcome: Outcome = framework.run(loop, name, LEVELS.index(level), calls, scheme, seed)
    return outcome


class Results:
    """The remedies are kept apart, since a change to the plugins leaves them valid."""

    def __init__(self, fresh: bool, processes: int) -> None:
        self._remedies, self._plugins = Store("plugins-baselines"), Store("plugins", fresh=fresh)
        self._processes = processes

    def runs(self, case: Case, scheme: str) -> list[float]:
        store = self._remedies if scheme in REMEDIES else self._plugins
        jobs = [(*case, scheme, seed) for seed in SEEDS[case.calls]]
        return store.collect_fields(run, jobs, ["regret"], self._processes)["regret"]

    def covered(self, cases: list[Case]) -> list[float]:
        """Each run has a seed of its own: with one seed, cases would measure on the same noise."""
        runs = enumerate(cases * COVERAGE_RUNS, start=1001)
        jobs = [(*case, "plugin", seed) for seed, case in runs]
        return self._plugins.collect_fields(run, jobs, ["covered"], self._processes)["covered"]

    def regret(self, case: Case, scheme: str) -> float:
        return geometric_mean(self.runs(case, scheme), floor_of(case.problem))

    def ratio(self, case: Case, *rivals: str) -> float:
        """The plugin's regret over that of the best of these."""
        return self.regret(case, "plugin") / min(self.regret(case, each) for each in rivals)

    def log_error(self, case: Case, *rivals: str) -> float:
        """The standard error of the logarithm of that ratio. Runs are paired by their seeds."""
        rival = min(rivals, key=lambda each: self.regret(case, each))
        both = [self.runs(case, scheme) for scheme in ("plugin", rival)]
        ours, theirs = np.log(np.maximum(both, floor_of(case.problem)))
        return float(np.std(ours - theirs, ddof=1)) / math.sqrt(len(ours))


GROUPS: dict[str, Callable[[Case], bool]] = {
    "All cases": lambda case: True,
    "Tuned on": lambda case: case.problem not in HELD_OUT,
    "Held out": lambda case: case.problem in HELD_OUT,
    "Low noise": lambda case: case.noise == "low",
    "Medium noise": lambda case: case.noise == "medium",
    "High noise": lambda case: case.noise == "high" and case.calls == SHORT,
    "30,000 calls": lambda case: case.calls == LONG,
}


def report_summary(results: Results) -> None:
    def by_loop(belongs: Callable[[Case], bool], *rivals: str) -> list[float]:
        cases = [[c for c in CASES if c.loop == loop and belongs(c)] for loop in LOOPS]
        return [geometric_mean([results.ratio(c, *rivals) for c in each]) for each in cases]

    rows = [[name, *by_loop(belongs, *REMEDIES)] for name, belongs in GROUPS.items()]
    worst = [max(results.ratio(c, *REMEDIES) for c in CASES if c.loop == loop) for loop in LOOPS]
    print_table("Over the best remedy of each case", ["", *LOOPS], [*rows, ["Worst case", *worst]])
    rows = [[name, *by_loop(GROUPS["All cases"], name)] for name in REMEDIES]
    print_table("Over one remedy for all cases", ["", *LOOPS], rows)


def report_coverage(results: Results) -> None:
    cases = [case._replace(calls=BRIEF) for case in CASES if case.calls == SHORT]
    covered = results.covered(cases)
    print(f"\nThe 95% interval held in {np.mean(covered):.1%} of {len(covered)} runs.")


def report_cases(results: Results) -> None:
    for loop in LOOPS:
        rows = [
            [
                *case[1:],
                *(results.regret(case, scheme) for scheme in (*REMEDIES, "plugin")),
                f"{results.ratio(case, *REMEDIES):.2f}",
                f"{results.log_error(case, *REMEDIES):.0%}",
            ]
            for case in CASES
            if case.loop == loop
        ]
        header = ["Problem", "Noise", "Calls", *REMEDIES, "plugin", "Ratio", "Error"]
        print_table(loop, header, rows)


def report_other_algorithms(results: Results) -> None:
    schemes = ("stock", "average-3", "average-5", "plugin")
    rows = [[case.loop, *(results.regret(case, each) for each in schemes)] for case in OTHERS]
    print_table("Other pymoo algorithms: sphere, high noise", ["Algorithm", *schemes], rows)


def report_ablations(results: Results) -> None:
    rows = [
        [
            scheme,
            geometric_mean([results.ratio(case, scheme) for case in ABLATED]),
            f"{math.hypot(*(results.log_error(c, scheme) for c in ABLATED)) / len(ABLATED):.0%}",
        ]
        for scheme in ("alone", "equal")
    ]
    print_table("Over the plugin with one part changed", ["Scheme", "Ratio", "Error"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="The plugins against the usual remedies for noise")
    parser.add_argument("--fresh", action="store_true", help="run the plugins again")
    parser.add_argument("--processes", type=int, default=2)
    kept = Results(**vars(parser.parse_args()))
    report_summary(kept)
    report_cases(kept)
    report_other_algorithms(kept)
    report_ablations(kept)
    report_coverage(kept)
