"""The tables that a printed result and a page both have."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

from scipy import special

from noisyopt.report.designs import distinct_labels, setting_of
from noisyopt.report.findings import Entry, Findings
from noisyopt.report.layout import Table
from noisyopt.report.words import capitalised, chance, figure, limits_text, percent, with_interval
from noisyopt.sampling.display import is_finite, shown

CHOOSING = "These few calls only served to choose. The figures above are from further calls."

_FAILURES_SHOWN = 3


def settings_table(findings: Findings) -> Table:
    """The answer's, beside today's if there is a baseline."""
    if findings.x is None or findings.is_front or findings.selected_count != 1:
        return Table(None, [])
    if not (isinstance(findings.x, dict | list) or findings.has_baseline):  # a design's name
        return Table(None, [])
    columns = findings.settings
    names = columns[-1] | columns[0]
    rows = [[name, *(setting_of(column, name) for column in columns)] for name in names]
    last = "Answer" if findings.is_confirmed else "Best guess"
    return Table(["Variable", *["Today"] * findings.has_baseline, last], rows)


def outputs_table(findings: Findings) -> Table:
    """A limited output has the figure on which its check rests, and the chance from that."""
    limits, outputs = {each["name"]: each for each in findings.constraints}, findings.outputs
    is_compared = any("baseline" in each for each in outputs.values())
    header = [
        "Output",
        *["Today"] * is_compared,
        "Answer",
        *["Limit", "Chance to keep it"] * bool(limits),
    ]
    rows = []
    for name in {**outputs, **limits}:
        output, limit = outputs.get(name, {}), limits.get(name)
        today = _estimate(output.get("baseline", {}))
        if findings.improvement and name == findings.output:  # as the gain has it
            today = figure(findings.improvement["baseline"], findings.stderr)
        row = [name, *[today] * is_compared]
        if limit is None:
            rows.append([*row, _estimate(output), *["", ""] * bool(limits)])
            continue
        checked = output if output.get("mean") == limit["mean"] else _normal(limit, findings.level)
        bounds = limits_text(limit["low"], limit["high"])
        rows.append([*row, _estimate(checked), bounds, chance(limit["p_feasible"])])
    return Table(header, rows)


def outputs_note(table: Table, level: float) -> str:
    has_interval = any(str(cell).endswith(")") for row in table.rows for cell in row[1:])
    return (
        f"Outputs are averages over calls. Brackets give {percent(level)} intervals." * has_interval
    )


def designs_table(findings: Findings, longest: int) -> Table:
    designs = findings.designs
    if not designs:
        return Table(None, [])
    labels, today = distinct_labels([d.x for d in designs], longest), findings.setup.get("baseline")
    for place, design in enumerate(designs):
        labels[place] += " (today)" * (findings.has_baseline and design.x == today)
    chosen = "Selected" if findings.is_confirmed else "Leading"
    columns = [("Design", labels), (chosen, ["yes" * design.is_selected for design in designs])]
    for place in range(len(designs[0].means)):
        pairs = [(design.means[place], design.stderrs[place]) for design in designs]
        name = capitalised(findings.objectives[place]) if findings.is_front else "Mean"
        columns.append((name, [figure(mean, stderr) for mean, stderr in pairs]))
        if findings.has_errors:
            columns.append(("Standard error", [figure(stderr, stderr) for _, stderr in pairs]))
    if designs[0].calls is not None:
        columns.append((findings.calls_name, [f"{design.calls:,}" for design in designs]))
    if any(design.p_feasible is not None for design in designs):
        # A single answer has had a check of its own since.
        own = findings.p_feasible if findings.selected_count == 1 else None
        chances = [own if d.is_selected and own is not None else d.p_feasible for d in designs]
        is_kept = [(each or 0) >= findings.level for each in chances]
        columns.append(("Keeps the limits", ["yes" if kept else "unconfirmed" for kept in is_kept]))
    header, cells = zip(*columns, strict=True)
    return Table(header, list(zip(*cells, strict=True)))


def failure_lines(failures: Sequence[Entry]) -> list[str]:
    """The first few, by the first line of each error."""
    lines = [
        f"{failure['error'].splitlines()[0] if failure['error'] else 'A failure'} at "
        f"{shown(failure['x'])} with seed {failure['seed']}"
        for failure in islice(failures, _FAILURES_SHOWN)
    ]
    return lines + [f"and {len(failures) - len(lines):,} more"] * (len(failures) > len(lines))


def _estimate(found: Entry) -> str:
    return with_interval(found.get("mean"), found.get("stderr"), found.get("ci"))


def _normal(limit: Entry, level: float) -> Entry:
    """A check keeps only its mean and standard error."""
    mean, stderr = limit["mean"], limit["stderr"]
    if not (is_finite(mean) and is_finite(stderr)):
        return limit
    margin = float(special.ndtri((1 + level) / 2)) * stderr
    return {"mean": mean, "stderr": stderr, "ci": (mean - margin, mean + margin)}
