"""True regret under the field's standard noise, on the functions that were not tuned on."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from pathlib import Path

import numpy as np

from benchmarks.harness import print_table
from benchmarks.search.bbob import STANDARD_NOISES, UNTUNED_FUNCTIONS, Case, standard_suite
from benchmarks.search.regret import regret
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
_LOSS = 2.0  # times the best peer's regret, from which a function and a noise are listed

_CURVE_DIMENSION, _CURVE_CALLS = 6, (50, 200, 450, 1_000)
_CURVE_SCHEMES = ("noisyopt", "pycma, 8d", "pycma, restarts", "cmaes, lr_adapt", _SURROGATE)
_PICTURE = Path(__file__).parents[2] / "docs/images/regret.png"


def _logs(study: Study, scheme: str, cases: list[Case]) -> Table:
    """One run of each case. The seeds take turns, and a case of the suite always has the same."""
    turns = {case: turn for turn, case in [*enumerate(cases), *enumerate(_CASES)]}
    jobs = [(scheme, case, SEEDS[turns[case] % len(SEEDS)]) for case in cases]
    return logs(study.collect(regret, jobs))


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


def _losses(study: Study) -> None:
    table = np.array([_logs(study, scheme, _CASES) for scheme in ("noisyopt", *_PEERS)])
    groups, rows = _groups(_CASES, lambda case: f"f{case.function}, {case.noise}"), []
    for name, group in groups.items():
        ours, *theirs = np.exp(table[:, group].mean(axis=1)).tolist()
        if ours > min(theirs):
            rows.append([name, ours, min(theirs), _PEERS[int(np.argmin(theirs))]])
    title = f"A peer is ahead in {len(rows)} of {len(groups)}, and {_LOSS:g} times over in these"
    header = ["Function and noise", "noisyopt", "Best peer", "Which"]
    print_table(title, header, (row for row in rows if row[1] > _LOSS * row[2]))


def draw(study: Study) -> None:
    """Each point is a run with that budget, since our settings follow the budget."""
    from matplotlib.figure import Figure

    cases = standard_suite(UNTUNED_FUNCTIONS, (_CURVE_DIMENSION,), _CURVE_CALLS)
    figure = Figure(figsize=(10, 5), layout="constrained")
    *panels, whole = figure.subplots(2, 4, sharex=True).ravel()
    calls = [_CURVE_DIMENSION * each for each in _CURVE_CALLS]
    for scheme in _CURVE_SCHEMES:
        table = _logs(study, scheme, cases).reshape(len(calls), len(STANDARD_NOISES), -1)
        style = {"color": "black", "linewidth": 2.5} if scheme == "noisyopt" else {}
        for panel, curve in zip(panels, table.mean(axis=2).T, strict=True):
            panel.loglog(calls, np.exp(curve), marker=".", **style)
        whole.loglog(calls, np.exp(table.mean(axis=(1, 2))), marker=".", label=scheme, **style)
    for panel, name in zip([*panels, whole], [*STANDARD_NOISES, "all seven"], strict=True):
        panel.set_title(name, fontsize="medium")
        panel.set_xticks(calls, map(str, calls))
        panel.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    figure.legend(loc="outside upper center", ncols=len(_CURVE_SCHEMES), frameon=False)
    figure.supxlabel("Calls", fontsize="medium")
    figure.supylabel("True regret", fontsize="medium")
    figure.savefig(_PICTURE, dpi=110)


def report(study: Study) -> None:
    _compare(study, "By noise", _CASES, _PEERS, lambda case: case.noise)
    _compare(study, "By size", _CASES, _PEERS, lambda c: f"{c.dimension}-D, {c.budget:,} calls")
    smaller = [case for case in _CASES if case.dimension <= 6 or case.budget <= 2_000]
    peers = ("pycma, 8d", "pycma, restarts", _SURROGATE)
    _compare(study, f"The {len(smaller)} smaller cases", smaller, peers, lambda case: case.noise)
    _losses(study)
    draw(study)
