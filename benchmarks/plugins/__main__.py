"""True regret at equal calls: ``python -m benchmarks.plugins [--fresh]``."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import NamedTuple

from benchmarks.harness import Store, geometric_mean, print_table
from benchmarks.plugins import deap_runs, pymoo_runs
from benchmarks.plugins.problems import HELD_OUT, LEVELS, PROBLEMS, Outcome, floor_of

CALLS = 3000
SEEDS = range(1, 21)
PLUGIN_SEEDS = 4  # the first so many, since a plugin's run takes far longer than a remedy's
LOOPS = ("eaSimple", "eaMuPlusLambda", "GA")
REMEDIES = ("stock", "average-3", "average-5", "refresh")


class Case(NamedTuple):
    loop: str  # of DEAP, or an algorithm of pymoo
    problem: str
    noise: str
    calls: int


CASES = [
    *(Case(loop, name, level, CALLS) for loop in LOOPS for name in PROBLEMS for level in LEVELS),
    *(Case("eaSimple", "regression", level, CALLS) for level in LEVELS),
]
OTHERS = [Case(kind, "sphere", "high", CALLS) for kind in pymoo_runs.ALGORITHMS]


def run(loop: str, name: str, level: str, calls: int, scheme: str, seed: int) -> Outcome:
    framework = deap_runs if loop.startswith("ea") else pymoo_runs
    outcome: Outcome = framework.run(loop, name, LEVELS.index(level), calls, scheme, seed)
    return outcome


class Results:
    """The remedies are kept apart, since a change to the plugins leaves them valid."""

    def __init__(self, fresh: bool, processes: int) -> None:
        self._remedies, self._plugins = Store("plugins-baselines"), Store("plugins", fresh=fresh)
        self._processes = processes

    def run_all(self, cases: list[Case]) -> None:
        """At once, which keeps the processes busy."""
        jobs = [(*case, "plugin", seed) for case in cases for seed in SEEDS[:PLUGIN_SEEDS]]
        self._plugins.collect_fields(run, jobs, ["regret"], self._processes)

    def runs(self, case: Case, scheme: str) -> list[float]:
        store = self._remedies if scheme in REMEDIES else self._plugins
        jobs = [
            (*case, scheme, seed)
            for seed in (SEEDS if scheme in REMEDIES else SEEDS[:PLUGIN_SEEDS])
        ]
        return store.collect_fields(run, jobs, ["regret"], self._processes)["regret"]

    def regret(self, case: Case, scheme: str) -> float:
        return geometric_mean(self.runs(case, scheme), floor_of(case.problem))

    def ratio(self, case: Case, *rivals: str) -> float:
        """The plugin's regret over that of the best of these."""
        return self.regret(case, "plugin") / min(self.regret(case, each) for each in rivals)


GROUPS: dict[str, Callable[[Case], bool]] = {
    "All cases": lambda case: True,
    "Tuned on": lambda case: case.problem not in HELD_OUT,
    "Held out": lambda case: case.problem in HELD_OUT,
    "Low noise": lambda case: case.noise == "low",
    "Medium noise": lambda case: case.noise == "medium",
    "High noise": lambda case: case.noise == "high",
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


def report_other_algorithms(results: Results) -> None:
    schemes = ("stock", "average-3", "average-5", "plugin")
    rows = [[case.loop, *(results.regret(case, each) for each in schemes)] for case in OTHERS]
    print_table("Other pymoo algorithms: sphere, high noise", ["Algorithm", *schemes], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="The plugins against the usual remedies for noise")
    parser.add_argument("--fresh", action="store_true", help="run the plugins again")
    parser.add_argument("--processes", type=int, default=2)
    kept = Results(**vars(parser.parse_args()))
    kept.run_all(CASES + OTHERS)
    report_summary(kept)
    report_other_algorithms(kept)
