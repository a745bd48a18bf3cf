"""The report as one file of HTML, which loads nothing and runs nothing."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from noisyopt.core.messages import plain, shorten
from noisyopt.report import charts, tables, words
from noisyopt.report.decision import decision_of
from noisyopt.report.designs import value_text
from noisyopt.report.findings import Findings, Leeway
from noisyopt.report.layout import Table
from noisyopt.report.setup import setup_rows
from noisyopt.sampling.display import shown

if TYPE_CHECKING:
    from jinja2 import Template

_LONGEST_LABEL, _LONGEST_FACT = 160, 2000  # characters


def page_of(
    findings: Findings,
    path: str | os.PathLike[str] | None,
    leeway: Sequence[Leeway] = (),
    leeway_note: str = "",
) -> str:
    """It is also written to any ``path``. The note is on the leeway, or on its absence."""
    if not isinstance(path, str | os.PathLike | None):
        raise TypeError(f"path must be the name of a file, or None, not {path!r}")
    outputs = _with_objective(tables.outputs_table(findings), findings)
    page = _template().render(
        findings=findings,
        decision=decision_of(findings),
        gain=charts.gain_bar(findings),
        settings=tables.settings_table(findings),
        outputs=outputs,
        outputs_note=tables.outputs_note(outputs, findings.level),
        designs=tables.designs_table(findings, _LONGEST_LABEL),
        design_bars=charts.design_bars(findings),
        front=charts.front_chart(findings),
        progress=charts.progress_chart(findings),
        leeway=[(each, _values_of(each), charts.leeway_bar(each)) for each in leeway],
        leeway_note=leeway_note,
        needless=_needless_changes(findings, leeway),
        setup=[(name, shorten(text, _LONGEST_FACT)) for name, text in setup_rows(findings)],
        failures=[shorten(line, _LONGEST_FACT) for line in tables.failure_lines(findings.failures)],
        choosing=tables.CHOOSING,
        words=words,
    )
    if path is not None:
        Path(path).expanduser().write_text(page, encoding="utf-8")
    return page


def _with_objective(outputs: Table, findings: Findings) -> Table:
    """What was optimised comes first, unless it is a named output's own mean."""
    header, gain = list(outputs.header or ()), findings.improvement
    is_listed = any(findings.quantity == f"the average {name}" for name in findings.outputs)
    if findings.margin is None or is_listed:
        return outputs
    cells = {
        "Output": findings.quantity.removeprefix("the "),
        "Today": words.figure(gain["baseline"], findings.stderr) if gain else "",
        "Answer": words.with_interval(findings.fun, findings.stderr, findings.ci),
    }
    rows: list[Mapping[str, object]] = [cells]
    rows += [dict(zip(header, row, strict=True)) for row in outputs.rows]
    if gain and "Today" not in header:
        header.insert(1, "Today")
    return Table(header, [[row.get(name, "") for name in header] for row in rows])


def _values_of(leeway: Leeway) -> str:
    if not leeway.stops:
        listed = ", ".join(map(value_text, leeway.values))
        return shorten(listed + " only" * (len(leeway.values) == 1), _LONGEST_FACT)
    low, high = leeway.values
    if low == high:
        return f"{shown(low)} only"
    # Three digits of the width, which is the most that a fit can tell.
    digits = 2 + max(math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))), 1)
    ends = (float(f"{end:.{digits}g}") if end % 1 else end for end in (low, high))
    return " to ".join(f"{end:.15g}" for end in ends)


def _needless_changes(findings: Findings, leeway: Sequence[Leeway]) -> list[str]:
    """The variables that the answer changes, although today's value lies within their leeway."""
    if not (leeway and findings.has_baseline):
        return []
    today, answer = findings.settings

    def holds(each: Leeway, value: Any) -> bool:
        return each.values[0] <= value <= each.values[1] if each.stops else value in each.values

    changed = (e for e in leeway if e.name in today and today[e.name] != answer.get(e.name))
    return [each.name for each in changed if holds(each, today[each.name])]


@cache
def _template() -> Template:
    """Jinja loads only for a page."""
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from markupsafe import Markup

    def as_text(value: Any) -> Any:
        """Escaping leaves control characters, which could reorder or hide what follows them."""
        return value if isinstance(value, Markup) else plain(value)

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        finalize=as_text,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html")
