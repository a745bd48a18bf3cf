"""The reader's own names for what a page shows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from noisyopt.core.messages import shorten
from noisyopt.report.designs import variables_of
from noisyopt.report.findings import Findings

_LONGEST_LIST = 300  # characters of names in a message


def renamed(findings: Findings, names: Mapping[str, str] | None) -> Findings:
    """``names`` go from those that the page would show to those that it is to show."""
    if names is None:
        return findings
    _require_known(findings, names)

    def name(old: Any) -> Any:
        return names.get(old, old)

    def point(x: Any) -> Any:
        variables = variables_of(x)
        if not isinstance(x, dict | list) or names.keys().isdisjoint(variables):
            return x
        return {name(old): value for old, value in variables.items()}

    setup = {**findings.setup, "names": dict(names)}
    if findings.has_baseline:
        setup["baseline"] = point(setup["baseline"])
    return replace(
        findings,
        setup=setup,
        x=point(findings.x),
        designs=[design._replace(x=point(design.x)) for design in findings.designs],
        outputs={name(old): output for old, output in findings.outputs.items()},
        constraints=[{**limit, "name": name(limit["name"])} for limit in findings.constraints],
    )


def _require_known(findings: Findings, names: Mapping[str, str]) -> None:
    texts = [*names, *names.values()] if isinstance(names, Mapping) else [None]
    if not all(isinstance(text, str) for text in texts):
        raise TypeError(f'names must be a dict such as {{"value": "profit"}}, not {names!r}')
    objectives = findings.objectives if findings.is_front else [findings.output]
    outputs = [*objectives, *findings.outputs, *(limit["name"] for limit in findings.constraints)]
    points = [findings.x, findings.setup.get("baseline"), *(d.x for d in findings.designs)]
    variables = [name for x in points if isinstance(x, dict | list) for name in variables_of(x)]
    variables += findings.variables
    known = dict.fromkeys([*outputs, *variables])
    if unknown := [name for name in names if name not in known]:
        listed = shorten(", ".join(map(repr, known)), _LONGEST_LIST)
        raise ValueError(f"names has {unknown[0]!r}, but the page has only {listed}")
    for olds in (set(outputs), set(variables)):
        if len({names.get(old, old) for old in olds}) < len(olds):
            raise ValueError("names would give two variables, or two outputs, the same name")
