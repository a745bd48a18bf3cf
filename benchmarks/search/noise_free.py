"""The calls that it takes to reach 1e-8 when there is no noise."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

import noisyopt
from benchmarks.harness import print_table
from benchmarks.search.bbob import LIMIT, Case, Problem, instance
from benchmarks.search.peers import run_peer
from benchmarks.search.study import FLOOR, Study, geometric, logs

FUNCTIONS = {"sphere": 1, "ellipsoid": 2, "rotated ellipsoid": 10, "Rosenbrock": 8}
PEER = "pycma, restarts"


class _ArrivedError(Exception):
    pass


def _unless_arrived(regret: float) -> float:
    if regret < FLOOR:
        raise _ArrivedError
    return regret


def calls(scheme: str, case: Case, seed: int) -> float:
    """A run that never arrives counts as its whole budget."""
    race = Problem(instance(case, seed).regret, _unless_arrived, case.dimension, case.budget)
    with suppress(_ArrivedError, noisyopt.ObjectiveError):
        if scheme == PEER:
            run_peer(PEER, race, seed)
        else:
            bounds = [(-LIMIT, LIMIT)] * case.dimension
            noisyopt.minimize(race, bounds=bounds, budget=case.budget, rng=seed)
        return case.budget
    return race.calls


def report(study: Study) -> None:
    cases = [Case(function, 10, "none", 50_000) for function in FUNCTIONS.values()]
    ours, theirs = (study.table(calls, scheme, cases) for scheme in ("noisyopt", PEER))
    rows = [
        [name, int(np.median(our)), int(np.median(their)), geometric(logs(our) - logs(their))]
        for name, our, their in zip(FUNCTIONS, ours, theirs, strict=True)
    ]
    print_table("Median calls to 1e-8 in 10-D", ["Function", "noisyopt", "pycma", "Ratio"], rows)
