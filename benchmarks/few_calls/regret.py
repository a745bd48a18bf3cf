"""True regret at each budget."""

from __future__ import annotations

from typing import Any

import noisyopt
from benchmarks.few_calls.peers import PEERS, Calls, run_peer
from benchmarks.few_calls.problems import TUNED, UNTUNED, instance

PROBLEMS = [*TUNED, *UNTUNED]
BUDGETS = (30, 60, 200, 500)
VARIANTS: dict[str, dict[str, Any]] = {"noisyopt": {}, "noisyopt, ce": {"method": "ce"}}

# The seeds at each budget, for the peers that are too slow for all ten.
_FEWER_SEEDS = {"PyBADS": (10, 10, 10, 5), "Optuna GP": (10, 10, 3, 1), "BoTorch": (3, 3, 1, 0)}


def regret(scheme: str, name: str, budget: int, seed: int) -> float:
    problem = instance(name, seed)
    if scheme in PEERS:
        x = run_peer(scheme, name, budget, seed)
    else:
        calls, settings = Calls(problem, seed), VARIANTS[scheme]
        x = noisyopt.minimize(calls, bounds=problem.bounds, budget=budget, rng=seed, **settings).x
    return max(problem.regret(x), problem.floor)
