"""What a journal's job found, whether it has ended or not."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from noisyopt.core.estimand import Estimand
from noisyopt.report.findings import Design, Findings
from noisyopt.report.page import page_of
from noisyopt.sampling.journal.lines import Reader
from noisyopt.sampling.journal.problem import limits_of, statistic_of
from noisyopt.search import reporting
from noisyopt.search.labels import Labels
from noisyopt.search.observations import ObservationLog, Samples, tamed
from noisyopt.search.recorded import numbers_from
from noisyopt.search.scores import Scores
from noisyopt.selection import result as selections
from noisyopt.selection.result import Selection

_MOST_CALLS = 50_000  # of the latest, from which a page's fit draws its own
_UNFINISHED = {
    "stopped": "Unconfirmed: the run stopped early.",
    "unfinished": "Unconfirmed: the run is still going, or was killed.",
}
_LEADERS = "The leaders go by plain means, which are rough and may flatter them."


def findings_of(summary: dict[str, Any], recorded: Selection | dict[str, Any]) -> Findings:
    """``recorded`` is the journal in the form of a result. A search needs it only for a history."""
    problem, result = summary["problem"], summary["result"]
    setup = problem | {name: summary.get(name) for name in ("budget", "time_limit")}
    if result is None:
        reason = f"The reason: {summary['reason']}" if summary["reason"] else ""
        notes = _UNFINISHED.get(summary["state"], ""), _LEADERS * bool(summary["leaders"]), reason
        result = {
            "success": False,
            "message": " ".join(filter(None, notes)),
            "nfev": summary["nfev"],
        }
    limits = list(map(numbers_from, result.get("constraints", [])))
    result = {
        "success": True,
        "message": "",
        **result,
        "constraints": limits,
        "failures": summary["failures"],
    }
    if "designs" in problem:
        return _of_selection(recorded, result, setup)
    assert isinstance(recorded, dict)
    findings = reporting.findings_of(result | {"history": recorded.get("history", ())}, setup)
    if summary["result"] or not summary["leaders"]:
        return findings
    leaders = [
        Design(each["x"], place == 0, [each["mean"]], [np.nan], each["count"])
        for place, each in enumerate(summary["leaders"])
    ]
    return replace(findings, x=leaders[0].x, designs=leaders)


def write_page(reader: Reader, count: int, findings: Findings, path: Path) -> None:
    """``count`` is the number of calls that the findings are of."""
    if "designs" in findings.setup:
        page_of(findings, path)
    else:
        reporting.page_for(findings, _background(reader, count, findings), path)


def _of_selection(
    selection: Selection | dict[str, Any], result: dict[str, Any], setup: dict[str, Any]
) -> Findings:
    """The means are those of all the journal's calls, and the rest is as the run gave it."""
    setup = setup | {"budget": None}  # which may be no more than a cap
    if statistic_of(setup) and "fun" not in result:  # so every figure is a plain mean
        del setup["output"]
    if not isinstance(selection, Selection):  # no call has given a value
        return Findings.of(result, setup=setup, is_confirmed=False, design_count=0)
    table = selections.findings_of(selection)
    names = ("x", "designs", "design_count", "selected_count")
    shown = {name: getattr(table, name) for name in names}
    return Findings.of(result, setup=setup, is_confirmed=result["success"], **shown)


def _background(reader: Reader, count: int, findings: Findings) -> reporting.Background:
    """The calls as the search saw them: as rows, signed, and scored for its statistic."""
    setup = findings.setup
    if findings.margin is None or not reporting.has_few_columns(setup):
        return reporting.Background(setup)
    space = reporting.space_of(setup)
    latest = islice(reader.replications(count), max(count - _MOST_CALLS, 0), None)
    entries = [entry for entry in latest if "y" in entry]
    rows = Labels(space).rows([findings.x, *(entry["x"] for entry in entries)])
    answer, rows, signs = rows[0], rows[1:], np.where(setup["maximize"], -1.0, 1.0)
    values = tamed(signs * np.array([entry["y"] for entry in entries], float))
    calls = Samples(rows, values, np.array([entry["stream"] for entry in entries]))
    calls = calls[np.flatnonzero(np.isfinite(rows).all(axis=1))]
    if np.isnan(answer).any() or not len(calls.rows):  # as for choices that look alike
        return reporting.Background(setup)
    instances = np.arange(setup.get("instance_count", 0))
    if estimand := Estimand.of(statistic_of(setup), signs.flat[0] < 0, instances):
        outputs = 1 + len(limits_of(setup)) if limits_of(setup) else None
        (scores := Scores(space, estimand, outputs, ObservationLog(space))).learn(calls)
        calls = scores.of(calls)
    return reporting.Background(setup, reporting.sample_of(calls), answer)
