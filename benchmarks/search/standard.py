"""True regret under the field's standard noise, on the functions that were not tuned on."""

from __future__ import annotations

from collections.abc import Callable, Hashable

import numpy as np

from benchmarks.harness import print_table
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
    turns = {case: turn for turn, case in [*enumerate(cases), *enumerate(_CASES)]}
    jobs = [(scheme, case, SEEDS[turns[case] % len(SEEDS)]) for case in cases]
    return logs(np.maximum(study.collect(regret, jobs), FLOOR))


def _groups(cases: list[Case], key: Callable[[Case], Hashable]) -> dict[Hashable, list[int]]:
    groups: dict[Hashable, list[int]] = {}
    for index, case in enumerate(cases):
        groups.setdefault(key(case), []).append(index)
    return groups


def _compare(
    study: Study,
    title: str,
    cases: list[Case],
    peers: tuple[str, ...],
    key: Callable[[Case], Hashable],
) -> None:
    table = np.array([_logs(study, scheme, cases) for scheme in ("noisyopt", *peers)])
    rows = []
    for name, group in {**_groups(cases, key), "All": list(range(len(cases)))}.items():
        means = table[:, group].mean(axis=1)
        ratio = geometric(table[0, group] - table[1 + means[1:].argmin(), group])
        rows.append([name, *np.exp(means).tolist(), ratio])
    print_table(title, ["", "noisyopt", *peers, "noisyopt over the best peer"], rows)


def report(study: Study) -> None:
    _compare(study, "By noise", _CASES, _PEERS, lambda case: case.noise)
    smaller = [case for case in _CASES if case.dimension <= 6 or case.budget <= 2_000]
    peers = ("pycma, 8d", "pycma, restarts", _SURROGATE)
    _compare(study, f"The {len(smaller)} smaller cases", smaller, peers, lambda case: case.noise)
