"""True regret on noisy BBOB, of any scheme."""

from __future__ import annotations

import noisyopt
from benchmarks.search.bbob import LIMIT, Case, Problem, instance
from benchmarks.search.peers import PEERS, run_peer

FLOOR = 1e-4  # a smaller regret on BBOB counts as this


def regret(scheme: str, case: Case, seed: int) -> float:
    return regret_on(instance(case, seed), scheme, seed)


def regret_on(problem: Problem, scheme: str, seed: int) -> float:
    if scheme in PEERS:
        x = run_peer(scheme, problem, seed)
    else:
        bounds = [(-LIMIT, LIMIT)] * problem.dimension
        x = noisyopt.minimize(problem, bounds=bounds, budget=problem.budget, rng=seed).x
    if problem.remaining < 0:
        raise RuntimeError(f"{scheme} overspent")
    return problem.regret(x)
