"""The tables that compare the default with its rivals."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from benchmarks.harness import geometric_mean, print_table
from benchmarks.simulations import models
from benchmarks.simulations.runs import UNTUNED
from benchmarks.simulations.study import BUDGETS, OURS, RIVALS, STREAMS, Run, Study, runs_of

Regrets = dict[Run, float]

_RESAMPLES = 2000
_QUICK_BUDGETS, _QUICK_SEEDS = (400, 4_000), 4


def by_problem(values: Regrets) -> dict[str, list[float]]:
    grouped: dict[str, list[float]] = {}
    for run, value in values.items():
        grouped.setdefault(run.name, []).append(value)
    return grouped


def typical(values: Regrets) -> float:
    """A geometric mean in which every problem counts alike."""
    return geometric_mean([geometric_mean(each) for each in by_problem(values).values()])


def with_interval(ratios: Regrets) -> str:
    """The 95% interval comes from resampling the problems."""
    logs = np.log([geometric_mean(each) for each in by_problem(ratios).values()])
    means = np.random.default_rng(0).choice(logs, (_RESAMPLES, len(logs))).mean(axis=1)
    low, high = np.exp(np.quantile(means, [0.025, 0.975]))
    return f"{typical(ratios):.2f} ({low:.2f} to {high:.2f})"


def _regrets(study: Study, scheme: str, names: Iterable[str], budget: int, streams: str) -> Regrets:
    runs = [run for run in runs_of(scheme, names, [budget]) if run.streams == streams]
    return study.regrets(scheme, runs)


def _over(ours: Regrets, theirs: Regrets) -> Regrets:
    return {run: ours[run] / regret for run, regret in theirs.items() if run in ours}


def _lead(ratios: Regrets) -> list[object]:
    values = np.array([*ratios.values()])
    wins = np.mean(values < 1) + np.mean(values == 1) / 2
    return [with_interval(ratios), f"{np.median(values):.2f}", f"{wins:.0%}"]


def report(study: Study) -> None:
    regrets, leads = [], []
    for budget in BUDGETS:
        for streams in STREAMS:
            tables = {s: _regrets(study, s, UNTUNED, budget, streams) for s in (OURS, *RIVALS)}
            label = [f"{budget:,}", streams]
            regrets.append([*label, *(100 * typical(t) if t else "" for t in tables.values())])
            ratios = {s: _over(tables[OURS], tables[s]) for s in RIVALS if tables[s]}
            best = max(ratios, key=lambda rival: typical(ratios[rival]))
            other = max((s for s in ratios if "release" not in s), key=lambda s: typical(ratios[s]))
            last = f"{typical(ratios[other]):.2f}, {other}", f"{typical(ratios['release 2']):.2f}"
            leads.append([*label, best, *_lead(ratios[best]), *last])
    print_table("Regret, in % of a random point's", ["Calls", "Streams", OURS, *RIVALS], regrets)
    header = ["Calls", "Streams", "Strongest rival", "Ours over its", "Median", "Wins"]
    print_table("Our lead", [*header, "Over the best other library", "Over release 2"], leads)
    _each_problem(study)
    _by_budget(study)


def _each_problem(study: Study, budget: int = 4_000) -> None:
    rows = []
    for name in UNTUNED:
        rows.append([name])
        for streams in STREAMS:
            tables = {s: _regrets(study, s, [name], budget, streams) for s in (OURS, *RIVALS)}
            means = {s: 100 * float(np.mean([*t.values()])) for s, t in tables.items() if t}
            ours, best = means.pop(OURS), min(means, key=means.__getitem__)
            rows[-1] += [f"{ours:.2g}", f"{means[best]:.2g}, {best}"]
    header = ["Problem", "Shared: ours", "Best rival", "Own: ours", "Best rival"]
    print_table(f"Mean regret at {budget:,} calls, in % of a random point's", header, rows)


def _by_budget(study: Study) -> None:
    rows = [
        [
            streams,
            *(100 * typical(_regrets(study, OURS, models.UNTUNED, b, streams)) for b in BUDGETS),
        ]
        for streams in STREAMS
    ]
    print_table("Our own eight models", ["Streams", *(f"{b:,} calls" for b in BUDGETS)], rows)


def report_quick(study: Study) -> None:
    """On the problems that may be tuned on, against the kept runs of the last release."""
    rows = []
    for budget in _QUICK_BUDGETS:
        for streams in STREAMS:
            theirs = _regrets(study, "release 2", models.TUNED, budget, streams)
            first = min(run.seed for run in theirs)
            ours = study.regrets(OURS, [run for run in theirs if run.seed < first + _QUICK_SEEDS])
            rows.append([f"{budget:,}", streams, 100 * typical(ours), *_lead(_over(ours, theirs))])
    print_table(
        "Quick", ["Calls", "Streams", "Regret, %", "Over release 2", "Median", "Wins"], rows
    )
