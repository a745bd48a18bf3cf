"""Which runs the benchmark makes, and their regrets."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from benchmarks.evolution.models import MODELS
from benchmarks.evolution.remedies import REMEDIES
from benchmarks.evolution.runs import ROLLING_TIDE, Outcome, reference_cost, run, true_cost
from benchmarks.harness import Store, geometric_mean
from benchmarks.simulations.problem import Floats

LOOPS = ("eaSimple", "eaMuPlusLambda", "GA")
FRONT_LOOPS = ("selNSGA2", "NSGA2")
CALLS, FRONT_CALLS = 2000, 4000
SEEDS = range(1001, 1017)  # the plugins were tuned on seeds below 100
RELEASE = "own release 2"

_FLOOR = 3e-3  # of a random genome's regret: the judging scenarios cannot see less


class Case(NamedTuple):
    loop: str
    name: str
    budget: int


def cases_of(names: Iterable[str]) -> list[Case]:
    return [
        Case(loop, name, CALLS if MODELS[name].objectives == 1 else FRONT_CALLS)
        for name in names
        for loop in (LOOPS if MODELS[name].objectives == 1 else FRONT_LOOPS)
    ]


def remedies_for(case: Case, *, shared: bool) -> list[str]:
    remedies = [name for name, remedy in REMEDIES.items() if shared or not remedy.shares]
    return remedies + [ROLLING_TIDE] * (case.loop in FRONT_LOOPS)


class Study:
    """The runs of this checkout go to ``ours``. Those of the rivals are kept in ``rivals``."""

    def __init__(self, ours: Store, rivals: Store, seeds: range, processes: int) -> None:
        self.ours, self._rivals, self._seeds, self.processes = ours, rivals, seeds, processes
        self._references = Store("evolution-references")

    def outcomes(self, cases: list[Case], scheme: str) -> dict[str, list[float]]:
        jobs = self._jobs(cases, scheme)
        return self.ours.collect_fields(run, jobs, Outcome._fields, self.processes)

    def collect(self, cases: list[Case], scheme: str) -> list[float]:
        if scheme not in (*REMEDIES, ROLLING_TIDE, RELEASE):
            return self.outcomes(cases, scheme)["cost"]
        release = "release 2" if scheme == RELEASE else None
        return self._rivals.collect(true_cost, self._jobs(cases, scheme), self.processes, release)

    def _jobs(self, cases: list[Case], scheme: str) -> list[tuple[object, ...]]:
        return [(*case, scheme, seed) for case in cases for seed in self._seeds]

    def regrets(self, case: Case, scheme: str) -> Floats:
        """For each seed, as a share of a random genome's; or for a front its IGD+."""
        costs = np.array(self.collect([case], scheme))
        if case.loop in FRONT_LOOPS:
            return costs
        jobs = [(kind, case.name) for kind in ("random", "best")]
        random, best = self._references.collect(reference_cost, jobs)
        kept = self._rivals.kept | {x: y for x, y in self.ours.kept.items() if x[-1] == "cost"}
        best = min(best, *(cost for key, cost in kept.items() if key[1] == case.name))
        return np.maximum((costs - best) / (random - best), _FLOOR)

    def best_remedy(self, case: Case, *, shared: bool) -> str:
        remedies = remedies_for(case, shared=shared)
        return min(remedies, key=lambda remedy: geometric_mean(self.regrets(case, remedy)))

    def log_ratios(self, case: Case, scheme: str, rival: str) -> Floats:
        return np.log(self.regrets(case, scheme) / self.regrets(case, rival))
