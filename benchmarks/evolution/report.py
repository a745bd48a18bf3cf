"""The plugins' regret over that of their rivals."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from benchmarks.evolution.models import TUNED, TUNED_FRONTS, UNTUNED, UNTUNED_FRONTS
from benchmarks.evolution.study import LOOPS, RELEASE, Case, Study, cases_of, remedies_for
from benchmarks.harness import geometric_mean, print_table

STREAMS = ("shared", "own")
_COLUMNS = ["Ratio", "95% interval", "Median", "Wins", "Worst case"]


def _summary(
    study: Study, cases: list[Case], scheme: str, rival: Callable[[Case], str]
) -> list[object]:
    """Runs are paired by their seeds. A tie counts as half a win."""
    logs = np.array([study.log_ratios(case, scheme, rival(case)) for case in cases])
    mean, error = logs.mean(), 1.96 * np.sqrt(logs.var(axis=1, ddof=1).mean() / logs.size)
    ratio, low, high, median, worst = np.exp(
        [mean, mean - error, mean + error, np.median(logs), logs.mean(axis=1).max()]
    )
    wins = (1 - np.sign(logs)).mean() / 2
    return [
        f"{ratio:.2f}",
        f"{low:.2f} to {high:.2f}",
        f"{median:.2f}",
        f"{wins:.0%}",
        f"{worst:.2f}",
    ]


def _over_best(study: Study, cases: list[Case], streams: str) -> list[object]:
    return _summary(
        study, cases, streams, lambda x: study.best_remedy(x, shared=streams == "shared")
    )


def _each_case(study: Study, title: str, cases: list[Case]) -> None:
    schemes, rows = [*remedies_for(cases[0], shared=True), *STREAMS], []
    for case in cases:
        regrets = [100 * geometric_mean(study.regrets(case, scheme)) for scheme in schemes]
        rows.append(
            [case.name, case.loop, *regrets, *(_over_best(study, [case], x)[0] for x in STREAMS)]
        )
    print_table(title, ["Model", "Loop", *schemes, "Ratio, shared", "Ratio, own"], rows)


def _run(study: Study, cases: list[Case], *schemes: str) -> None:
    """All at once, which keeps the processes busy."""
    for scheme in schemes:
        study.collect(cases, scheme)


def against_remedies(study: Study) -> None:
    cases = cases_of(TUNED | UNTUNED)
    _run(study, cases, *STREAMS, *remedies_for(cases[0], shared=True))
    groups = {"Never tuned on": cases_of(UNTUNED), "Tuned on": cases_of(TUNED), "All": cases}
    for loop in LOOPS:
        groups[f"All, {loop}"] = [case for case in cases if case.loop == loop]
    for loop in LOOPS:
        groups[f"Never tuned on, {loop}"] = [x for x in cases_of(UNTUNED) if x.loop == loop]
    for streams in STREAMS:
        rows = [[name, *_over_best(study, group, streams)] for name, group in groups.items()]
        print_table(
            f"Over each case's best remedy, on {streams} streams", ["Cases", *_COLUMNS], rows
        )
    rows = [
        [remedy, *_summary(study, cases_of(UNTUNED), "shared", lambda _, name=remedy: name)]
        for remedy in remedies_for(cases[0], shared=True)
    ]
    print_table("Over one remedy, on shared streams, never tuned on", ["Remedy", *_COLUMNS], rows)
    _each_case(study, "Regret, as a percentage of a random genome's", cases)


def of_fronts(study: Study) -> None:
    cases = cases_of(TUNED_FRONTS | UNTUNED_FRONTS)
    _run(study, cases, *STREAMS, *remedies_for(cases[0], shared=True))
    groups = {"Never tuned on": cases_of(UNTUNED_FRONTS), "All": cases}
    rows = [
        [x, name, *_over_best(study, each, x)] for x in STREAMS for name, each in groups.items()
    ]
    print_table("Fronts over each case's best remedy", ["Streams", "Cases", *_COLUMNS], rows)
    _each_case(study, "IGD+, as a percentage of the true front's spans", cases)


def against_release(study: Study) -> None:
    cases = cases_of(UNTUNED)
    _run(study, cases, *STREAMS, RELEASE)
    rows = [[x, *_summary(study, cases, x, lambda _: RELEASE)] for x in STREAMS]
    print_table(
        "Over release 2, which takes no stream, never tuned on", ["Streams", *_COLUMNS], rows
    )


def of_parts(study: Study) -> None:
    cases, rows = [case for case in cases_of(UNTUNED) if case.loop != "GA"], []
    for streams in STREAMS:
        for variant in ("extra=0", "equal", "alone"):
            _run(study, cases, streams, other := f"{streams} {variant}")
            rows.append([streams, variant, *_summary(study, cases, streams, lambda _, x=other: x)])
    print_table("The default over itself with one change", ["Streams", "Change", *_COLUMNS], rows)
