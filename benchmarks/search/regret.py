"""True regret on noisy BBOB: against the peers, and with parts of the method changed."""

from __future__ import annotations

from typing import Any

import numpy as np

import noisyopt
from benchmarks.harness import print_table
from benchmarks.search.bbob import ABLATION_SUITE, LIMIT, SUITES, Case, Problem, instance
from benchmarks.search.peers import PEERS, run_peer
from benchmarks.search.study import Study, geometric, logs

_REFERENCE = "noisyopt, ce, ocba-m"
_ABLATED = {"ce": "ce", "mras": "mras", "textbook": noisyopt.CrossEntropy(textbook=True)}
VARIANTS: dict[str, dict[str, Any]] = {
    f"noisyopt, {name}, {allocation}": {"method": method, "allocation": allocation}
    for name, method in _ABLATED.items()
    for allocation in ("ocba-m", "equal", "ocba-m-ll")
}

_METHODS = {"noisyopt": {}} | {f"noisyopt, {name}": {"method": name} for name in ("gp", "ce")}

_PEERS = (
    "pycma, restarts",
    "pycma, large population",
    "pycma, NoiseHandler",
    "cmaes, lr_adapt",
    "nevergrad TBPSA",
)
# TBPSA takes a millisecond over each call: a seed of these three suites costs ten minutes.
_FEWER_SEEDS = {"nevergrad TBPSA": {"5-D": 3, "40-D": 1, "heavy-tailed": 3}}


def regret(scheme: str, case: Case, seed: int) -> float:
    return regret_on(instance(case, seed), scheme, seed)


def regret_on(problem: Problem, scheme: str, seed: int) -> float:
    if scheme in PEERS:
        x = run_peer(scheme, problem, seed)
    else:
        bounds, settings = [(-LIMIT, LIMIT)] * problem.dimension, (VARIANTS | _METHODS)[scheme]
        x = noisyopt.minimize(problem, bounds=bounds, budget=problem.budget, rng=seed, **settings).x
    if problem.remaining < 0:
        raise RuntimeError(f"{scheme} overspent")
    return problem.regret(x)


def report(study: Study) -> None:
    columns, losses = {}, []
    for suite, cases in SUITES.items():
        ours = logs(study.table(regret, "noisyopt", cases))
        peers = {
            name: logs(
                study.table(
                    regret, name, cases, study.seeds[: _FEWER_SEEDS.get(name, {}).get(suite)]
                )
            )
            for name in _PEERS
        }
        by_case = np.array([table.mean(axis=1) for table in peers.values()])
        best = list(peers.values())[by_case.mean(axis=1).argmin()]
        columns[suite] = [
            *map(geometric, (ours, *peers.values())),
            float(np.exp(by_case.min(axis=0).mean())),
            geometric(best - ours[:, : best.shape[1]]),
        ]
        for case, our, theirs in zip(cases, ours.mean(axis=1), by_case.T, strict=True):
            if our > theirs.min():
                winner = _PEERS[theirs.argmin()]
                losses.append([case, float(np.exp(our)), float(np.exp(theirs.min())), winner])
    names = ["noisyopt", *_PEERS, "best peer of each case", "best peer over noisyopt"]
    print_table("Regret", ["", *columns], zip(names, *columns.values(), strict=True))
    title = f"The {len(losses)} of {sum(map(len, SUITES.values()))} cases in which a peer is ahead"
    print_table(title, ["Case", "noisyopt", "Best peer", ""], losses)


def report_ablations(study: Study) -> None:
    tables = {name: logs(study.table(regret, name, ABLATION_SUITE)) for name in VARIANTS}
    rows = [[name, geometric(t), geometric(t - tables[_REFERENCE])] for name, t in tables.items()]
    print_table("Ablations", ["Method", "Regret", "Over the first"], rows)
