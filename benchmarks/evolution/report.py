"""The plugins' regret over that of their rivals."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from benchmarks.evolution.models import UNTUNED, UNTUNED_FRONTS
from benchmarks.evolution.study import LOOPS, RELEASE, Case, Study, cases_of, remedies_for
from benchmarks.harness import geometric_mean, median_and_wins, print_table

STREAMS = ("shared", "own")
_WEAKEST, _WEAKEST_FRONT = "regression", "store"  # tuned on, and shown since the plugins lose there
_COLUMNS = ["Ratio", "95% interval", "Median", "Wins", "Worst case"]


def _summary(
    study: Study, cases: list[Case], scheme: str, rival: Callable[[Case], str]
) -> list[object]:
    """Runs are paired by their seeds. A tie counts as half a win."""
    logs = np.array([study.log_ratios(case, scheme, rival(case)) for case in cases])
    mean, error = logs.mean(), 1.96 * np.sqrt(logs.var(axis=1, ddof=1).mean() / logs.size)
    ratio, low, high, worst = np.exp([mean, mean - error, mean + error, logs.mean(axis=1).max()])
    by_run = median_and_wins(np.exp(logs))
    return [f"{ratio:.2f}", f"{low:.2f} to {high:.2f}", *by_run, f"{worst:.2f}"]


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


def _over_the_best_remedy(study: Study, groups: dict[str, list[Case]]) -> None:
    rows = []
    for name, cases in groups.items():
        _run(study, cases, *STREAMS, *remedies_for(cases[0], shared=True))
        rows += [[name, streams, *_over_best(study, cases, streams)] for streams in STREAMS]
    print_table("Over each case's best remedy", ["Cases", "Streams", *_COLUMNS], rows)


def against_remedies(study: Study) -> None:
    cases, weakest = cases_of(UNTUNED), cases_of([_WEAKEST])
    by_loop = {loop: [case for case in cases if case.loop == loop] for loop in LOOPS}
    _over_the_best_remedy(study, {"Never tuned on": cases, **by_loop, _WEAKEST: weakest})
    rows = [
        [streams, remedy, *_summary(study, cases, streams, lambda _, name=remedy: name)]
        for streams in STREAMS
        for remedy in remedies_for(cases[0], shared=streams == "shared")
    ]
    print_table("Over one remedy, never tuned on", ["Streams", "Remedy", *_COLUMNS], rows)
    _each_case(study, "Regret, as a percentage of a random genome's", cases + weakest)


def of_fronts(study: Study) -> None:
    cases, weakest = cases_of(UNTUNED_FRONTS), cases_of([_WEAKEST_FRONT])
    _over_the_best_remedy(study, {"Fronts, never tuned on": cases, _WEAKEST_FRONT: weakest})
    _each_case(study, "IGD+, as a percentage of the true front's spans", cases + weakest)


def against_release(study: Study, names: Iterable[str] = UNTUNED) -> None:
    cases = cases_of(names)
    _run(study, cases, *STREAMS, RELEASE)
    rows = [[x, *_summary(study, cases, x, lambda _: RELEASE)] for x in STREAMS]
    print_table("Over release 2, which takes no stream", ["Streams", *_COLUMNS], rows)


def of_coverage(study: Study) -> None:
    covered = {x: study.outcomes(cases_of(UNTUNED), x)["covered"] for x in STREAMS}
    rows = [[streams, len(runs), f"{np.mean(runs):.1%}"] for streams, runs in covered.items()]
    print_table("The 95% interval holds the answer's true mean", ["Streams", "Runs", "Held"], rows)


def of_parts(study: Study) -> None:
    cases, rows = [case for case in cases_of(UNTUNED) if case.loop != "GA"], []
    for streams in STREAMS:
        for variant in ("extra=0", "equal", "alone"):
            _run(study, cases, streams, other := f"{streams} {variant}")
            rows.append([streams, variant, *_summary(study, cases, streams, lambda _, x=other: x)])
    rows.append(["shared", "own", *_summary(study, cases_of(UNTUNED), "shared", lambda _: "own")])
    print_table("The default over itself with one change", ["Streams", "Change", *_COLUMNS], rows)
