"""True regret under the field's standard noise, on the functions that were not tuned on."""

from __future__ import annotations

import numpy as np

from benchmarks.harness import median_and_wins, print_table
from benchmarks.search.bbob import UNTUNED_FUNCTIONS, Case, standard_suite
from benchmarks.search.regret import FLOOR, regret
from benchmarks.search.study import SEEDS, Study, Table, geometric, logs

_CASES = standard_suite(UNTUNED_FUNCTIONS)
_PEERS = (
    "pycma",
    "pycma, 8d",
    "pycma, restarts",
    "pycma, NoiseHandler, median",
    "cmaes, lr_adapt",
)
_SURROGATE = "lq-CMA-ES"  # so slow that it has only the cases in 3-D and 6-D, or of 2,000 calls


def _logs(study: Study, scheme: str, cases: list[Case]) -> Table:
    """One run of each case. The seeds take turns, and a case of the suite always has the same."""
    turns = {case: turn for turn, case in enumerate(_CASES)}
    jobs = [(scheme, case, SEEDS[turns[case] % len(SEEDS)]) for case in cases]
    return logs(np.maximum(study.collect(regret, jobs), FLOOR))


def _lead(log_ratios: Table) -> list[str]:
    return [geometric(log_ratios), *median_and_wins(np.exp(log_ratios))]


def _compare(study: Study, cases: list[Case], peers: tuple[str, ...]) -> None:
    ours, theirs = _logs(study, "noisyopt", cases), {p: _logs(study, p, cases) for p in peers}
    header = ["Peer", "Ratio", "Median", "Wins"]
    rows = [[peer, *_lead(ours - each)] for peer, each in theirs.items()]
    print_table(f"Our regret over each peer's, in {len(cases)} cases", header, rows)
    rows = []
    for noise in dict.fromkeys(case.noise for case in cases):
        among = np.array([case.noise == noise for case in cases])
        best = min(peers, key=lambda peer: theirs[peer][among].mean())
        rows.append([noise, best, *_lead((ours - theirs[best])[among])])
    print_table("Over the strongest peer for each noise", ["Noise", *header], rows)
    floored = (f"{np.mean(each <= logs(FLOOR)):.0%}" for each in (ours, *theirs.values()))
    print_table("The runs that end at the floor", ["noisyopt", *peers], [[*floored]])


def report(study: Study) -> None:
    _compare(study, _CASES, _PEERS)
    smaller = [case for case in _CASES if case.dimension <= 6 or case.budget <= 2_000]
    _compare(study, smaller, (*_PEERS, _SURROGATE))
