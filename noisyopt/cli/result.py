"""A search's result, for people to read."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from noisyopt.cli.output import plain, print_table, say, shown
from noisyopt.sampling.encoding import json_form

_FAILURES_SHOWN = 3


def print_result(result: Mapping[str, Any], confidence: float | None = None) -> None:
    if result.get("x") is not None:
        print_table(["Variable", "Value"], variables_of(json_form(result["x"])).items())
        say()
    fun, stderr, interval = result.get("fun"), result.get("stderr"), result.get("ci")
    rows = []
    if _is_finite(fun):
        rows.append(["Estimate", to_precision(fun, stderr)])
    if _is_finite(stderr):
        rows.append(["Standard error", f"{stderr:.2g}"])
    if interval is not None and all(map(_is_finite, interval)):
        label = "Interval" if confidence is None else f"{100 * confidence:g}% interval"
        rows.append([label, " to ".join(to_precision(end, stderr) for end in interval)])
    if result.get("nfev") is not None:
        rows.append(["Calls", f"{result['nfev']:,}"])
    if result.get("guarantee"):
        rows.append(["Guarantee", result["guarantee"]])
    print_table(None, rows)
    say(f"\n{result.get('message', '')}")
    print_failures(result.get("failures") or [])


def print_failures(failures: Sequence[Mapping[str, Any]]) -> None:
    if failures:
        say(f"\nFailed calls: {len(failures):,}")
    for failure in failures[:_FAILURES_SHOWN]:
        reason = failure["error"].partition("\n")[0]
        say(plain(f"  {reason} at {shown(failure['x'])} with seed {failure['seed']}"))
    if len(failures) > _FAILURES_SHOWN:
        say(f"  and {len(failures) - _FAILURES_SHOWN:,} more")


def variables_of(x: Any) -> dict[str, Any]:
    """The parts of a point in JSON form, by name."""
    if isinstance(x, dict):
        return x
    return {f"x[{i}]": item for i, item in enumerate(x)} if isinstance(x, list) else {"x": x}


def to_precision(value: Any, stderr: Any) -> str:
    """As many digits as the standard error's first two reach, even beside a large offset."""
    if not (_is_finite(stderr) and stderr > 0):
        return f"{value:.10g}" if stderr == 0 else f"{value:.6g}"
    place = math.floor(math.log10(stderr)) - 1
    if -8 <= place <= 4:
        return f"{value:.{max(-place, 0)}f}"
    digits = math.floor(math.log10(max(abs(value), stderr))) - place
    return f"{value:.{min(digits, 16)}e}"


def _is_finite(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)
