"""What was run, as labels and values."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import noisyopt
from noisyopt.report.findings import Findings
from noisyopt.report.words import limits_text, percent
from noisyopt.sampling.display import as_clock, shown

_METHODS = {
    "gp": "A statistical model of all the calls (a Gaussian process) chose where to look.",
    "ce": "Random trials closed in on the best region (the cross-entropy method).",
    "mras": "Random trials closed in on the best region (model reference adaptive search).",
}


def setup_rows(findings: Findings) -> Iterator[tuple[str, str]]:
    setup = findings.setup
    if "objective" in setup:
        yield "Model", model_name(setup["objective"])
    if "file" in setup:
        yield "File", setup["file"]
    if "maximize" in setup:
        yield "Aim", _aim(findings)
    if isinstance(variables := setup.get("bounds"), list):
        yield "Variables", "; ".join(map(_range_of, findings.variables, variables))
    if findings.design_count is not None:
        yield "Designs", f"{findings.design_count:,}"
    if findings.method in _METHODS:
        yield "Method", _METHODS[findings.method]
    if findings.nfev is not None:
        budget = f" of a budget of {setup['budget']:,}" if setup.get("budget") else ""
        after = (
            f", after {setup['search_calls']:,} in the search" if "search_calls" in setup else ""
        )
        yield findings.calls_name, f"{findings.nfev:,}{budget}{after}"
    if setup.get("time_limit"):
        yield "Time limit", as_clock(setup["time_limit"])
    if setup.get("instance_count"):
        yield "Instances", f"{setup['instance_count']:,}"
    if setup.get("crn"):
        yield "Randomness", "Designs were compared under the same luck."
    if setup.get("seed") is not None:
        yield "Seed", str(setup["seed"])
    if findings.margin is not None:
        yield "Confidence", percent(findings.level)
    if findings.guarantee:
        yield "Guarantee", findings.guarantee
    yield "Report", f"noisyopt {noisyopt.__version__}"


def model_name(objective: Any) -> str:
    """A journal has a function's name, or the fields of a command or of a partial function."""
    if isinstance(objective, dict) and isinstance(objective.get("arguments"), list):
        return " ".join(map(str, objective["arguments"]))
    return shown(objective.get("function", objective) if isinstance(objective, dict) else objective)


def _aim(findings: Findings) -> str:
    flags = findings.setup["maximize"]
    verbs = [
        "Maximise" if flag else "Minimise"
        for flag in (flags if isinstance(flags, list) else [flags])
    ]
    if not findings.is_front:
        return f"{verbs[0]} {findings.quantity}."
    return " ".join(f"{verb} {name}." for verb, name in zip(cycle(verbs), findings.objectives))


def _range_of(name: str, variable: dict[str, Any]) -> str:
    if "items" in variable:
        return f"{name}: an order of {len(variable['items']):,} items"
    if "choices" in variable:
        return f"{name}: one of {len(variable['choices']):,} choices"
    low, high = map(float, variable.get("real") or variable["integer"])
    return f"{name}: fixed at {low:.10g}" if low == high else f"{name}: {_between(low, high)}"


def _between(low: float, high: float) -> str:
    return "any number" if math.isinf(low) and math.isinf(high) else limits_text(low, high)
