"""The tables that compare the default with its rivals."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from benchmarks.harness import geometric_mean, median_and_wins, print_table
from benchmarks.releases import RELEASES
from benchmarks.simulations import models
from benchmarks.simulations.peers import PEERS
from benchmarks.simulations.runs import UNTUNED
from benchmarks.simulations.study import BUDGETS, OURS, RIVALS, STREAMS, Run, Study, runs_of

Regrets = dict[Run, float]

_SCHEMES, _LEAD = (OURS, *RIVALS), ("Ratio", "Median", "Wins")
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
    return [with_interval(ratios), *median_and_wins([*ratios.values()])]


def report(study: Study) -> None:
    tables = {
        (budget, streams): {s: _regrets(study, s, UNTUNED, budget, streams) for s in _SCHEMES}
        for budget in BUDGETS
        for streams in STREAMS
    }
    rows = [
        [*case, *(100 * typical(each) if each else "" for each in regrets.values())]
        for case, regrets in tables.items()
    ]
    print_table("Regret, in % of a random point's", ["Calls", "Streams", *_SCHEMES], rows)
    for kind, rivals in {"other library": PEERS, "release of ours": RELEASES}.items():
        rows = []
        for case, regrets in tables.items():
            ratios = {s: _over(regrets[OURS], regrets[s]) for s in rivals if regrets[s]}
            best = max(ratios, key=lambda rival: typical(ratios[rival]))
            rows.append([*case, best, *_lead(ratios[best])])
        print_table(f"Over the strongest {kind}", ["Calls", "Streams", "Rival", *_LEAD], rows)
    rows = []
    for budget in BUDGETS:
        shared, own = (tables[budget, streams][OURS] for streams in STREAMS)
        alike = {run._replace(streams="shared"): regret for run, regret in own.items()}
        rows.append([budget, *_lead(_over(shared, alike))])
    print_table("Ours on shared streams, over ours on their own", ["Calls", *_LEAD], rows)
    _each_problem(study)
    _by_budget(study)


def _each_problem(study: Study, budget: int = 4_000) -> None:
    rows = []
    for name in UNTUNED:
        rows.append([name])
        for streams in STREAMS:
            tables = {s: _regrets(study, s, [name], budget, streams) for s in _SCHEMES}
            means = {s: 100 * float(np.mean([*t.values()])) for s, t in tables.items() if t}
            ours, best = means.pop(OURS), min(means, key=means.__getitem__)
            rows[-1] += [f"{ours:.2g}", f"{means[best]:.2g}, {best}"]
    header = ["Problem", "Shared: ours", "Best rival", "Own: ours", "Best rival"]
    print_table(f"Mean regret at {budget:,} calls, in % of a random point's", header, rows)


def _by_budget(study: Study) -> None:
    """Only our own models have every budget."""
    rows = []
    for budget in BUDGETS:
        rows.append([budget])
        for streams in STREAMS:
            regrets = _regrets(study, OURS, models.UNTUNED, budget, streams)
            quantiles = 100 * np.quantile([*regrets.values()], [0.5, 0.9])
            rows[-1] += [100 * typical(regrets), *quantiles.tolist()]
    columns = [f"{s}: {what}" for s in STREAMS for what in ("mean", "median", "90th percentile")]
    print_table("Regret on our own models, in % of a random point's", ["Calls", *columns], rows)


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
