"""True regret at each budget, against the peers."""

from __future__ import annotations

import numpy as np

import noisyopt
from benchmarks.few_calls.peers import PEERS, Calls, run_peer
from benchmarks.few_calls.problems import TUNED, UNTUNED, instance
from benchmarks.harness import median_and_wins, print_table
from benchmarks.search.study import Study, Table, geometric, logs

PROBLEMS = [*TUNED, *UNTUNED]
BUDGETS = (30, 60, 200, 500)
_SCHEMES = ("noisyopt", *PEERS)

# The seeds at each budget, for the peers that are too slow for all ten.
_FEWER_SEEDS = {"Optuna GP": (10, 10, 2, 0), "BoTorch": (4, 4, 4, 0)}


def regret(scheme: str, name: str, budget: int, seed: int) -> float:
    problem = instance(name, seed)
    if scheme in PEERS:
        x = run_peer(scheme, name, budget, seed)
    else:
        calls = Calls(problem, seed)
        x = noisyopt.minimize(calls, bounds=problem.bounds, budget=budget, rng=seed).x
    return max(problem.regret(x), problem.floor)


def log_regrets(study: Study, scheme: str, names: list[str], budget: int, seeds: range) -> Table:
    """A row for each problem, and a column for each seed."""
    jobs = [(scheme, name, budget, seed) for name in names for seed in seeds]
    return logs(study.collect(regret, jobs)).reshape(len(names), -1)


def _tables(study: Study, names: list[str], budget: int) -> dict[str, Table]:
    tables = {}
    for scheme in _SCHEMES:
        count = _FEWER_SEEDS[scheme][BUDGETS.index(budget)] if scheme in _FEWER_SEEDS else None
        if seeds := study.seeds[:count]:
            tables[scheme] = log_regrets(study, scheme, names, budget, seeds)
    return tables


def _leads(tables: dict[str, Table]) -> dict[str, Table]:
    """Ours over each peer's, on the seeds that the peer has."""
    theirs = {peer: table for peer, table in tables.items() if peer in PEERS}
    return {peer: tables["noisyopt"][:, : t.shape[1]] - t for peer, t in theirs.items()}


def _by_budget(study: Study, title: str, names: list[str]) -> None:
    columns = []
    for budget in BUDGETS:
        leads = _leads(tables := _tables(study, names, budget))
        best = max(leads, key=lambda peer: leads[peer].mean())
        means = [float(np.exp(tables[each].mean())) if each in tables else "" for each in _SCHEMES]
        columns.append([*means, best, geometric(leads[best])])
        columns[-1] += median_and_wins(np.exp(leads[best]))
    labels = [*_SCHEMES, "The best peer", "noisyopt over it", "Median", "Wins"]
    header = ["", *(f"{budget} calls" for budget in BUDGETS)]
    print_table(title, header, zip(labels, *columns, strict=True))


def report(study: Study) -> None:
    _by_budget(study, "Those that were not tuned on", [*UNTUNED])
