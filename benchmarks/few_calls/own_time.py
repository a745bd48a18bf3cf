"""The optimiser's own CPU time, against that of PyBADS in the same run. It is not kept."""

from __future__ import annotations

import time

import numpy as np

from benchmarks.few_calls.regret import BUDGETS, PROBLEMS, regret
from benchmarks.harness import print_table
from benchmarks.search.study import Study

_SIMULATIONS = ("Inventory", "Clinic", "SimOpt")  # whose own time would hide the optimiser's


def _seconds(scheme: str, name: str, budget: int, seed: int) -> float:
    start = time.process_time()
    regret(scheme, name, budget, seed)
    return time.process_time() - start


def report(study: Study) -> None:
    names, seed = [name for name in PROBLEMS if not name.startswith(_SIMULATIONS)], study.seeds[0]

    def both(name: str, budget: int) -> list[float]:
        return [_seconds(scheme, name, budget, seed) for scheme in ("noisyopt", "PyBADS")]

    both(names[0], BUDGETS[0])  # so that no import is timed
    times = np.array([np.mean([both(name, b) for name in names], axis=0) for b in BUDGETS])
    labelled = [*zip(BUDGETS, times.tolist(), strict=True), ("All", times.sum(axis=0).tolist())]
    rows = [[calls, ours, theirs, ours / theirs] for calls, (ours, theirs) in labelled]
    print_table("Own time, seconds a run", ["Calls", "noisyopt", "PyBADS", "Ratio"], rows)
