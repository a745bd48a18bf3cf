"""A result as a terminal or a notebook shows it."""

from __future__ import annotations

from noisyopt.report import tables
from noisyopt.report.decision import decision_of
from noisyopt.report.findings import Findings
from noisyopt.report.layout import Part, Table
from noisyopt.report.words import ends_of, figure
from noisyopt.sampling.display import is_finite, to_precision

_LONGEST_LABEL = 48  # characters


def parts_of(findings: Findings, interval: str = "Interval") -> list[Part]:
    """A search leaves its finalists to the page, and a selection has a table of its designs."""
    decision, outputs = decision_of(findings), tables.outputs_table(findings)
    parts: list[Part] = [[decision.headline, *decision.reasons]]
    if findings.design_count is None or findings.improvement:
        parts.append(tables.settings_table(findings))
    parts += [
        Table(None, _facts(findings, interval)),
        outputs,
        tables.outputs_note(outputs, findings.level),
    ]
    if findings.design_count is not None and findings.designs:
        hidden = findings.design_count - len(findings.designs)
        parts.append(tables.designs_table(findings, _LONGEST_LABEL))
        parts.append(f"{hidden:,} more designs are in to_pandas() and to_dict()." * (hidden > 0))
        parts.append(tables.CHOOSING * (findings.margin is not None))
    return [*parts, findings.message]


def _facts(findings: Findings, interval: str) -> list[tuple[str, str]]:
    """Labels and values for those that are known. ``interval`` is the label of that."""
    fun, stderr, facts = findings.fun, findings.stderr, []
    if is_finite(fun):
        facts.append(("Estimate", to_precision(fun, stderr)))
    if ends := ends_of(findings.ci, stderr):
        facts.append(("Standard error", figure(stderr, stderr)))
        facts.append((interval, ends))
    if findings.standard:
        mean, error = findings.standard[:2]
        facts.append(
            ("Standard", f"{figure(mean, error)}, with standard error {figure(error, error)}")
        )
    if findings.nfev is not None:
        facts.append(("Calls", f"{findings.nfev:,}"))
    if findings.failures:
        facts.append(("Failed calls", f"{len(findings.failures):,}"))
    if findings.failure_rate:
        facts.append(("Failure rate", f"{100 * findings.failure_rate:.3g}% at the answer"))
    return [*facts, ("Guarantee", findings.guarantee)] if findings.guarantee else facts
