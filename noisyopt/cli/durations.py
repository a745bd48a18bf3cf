"""Lengths of time, as people type them and read them."""

from __future__ import annotations

import math
import re

_SECONDS_IN = {
    spelling: seconds
    for spellings, seconds in {
        "s sec secs second seconds": 1,
        "m min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": 86400,
    }.items()
    for spelling in spellings.split()
}
# The look-behind keeps a long run of digits from being tried again at each of them.
_PART = re.compile(r"(?<!\d)(\d+(?:\.\d*)?|\.\d+) *([a-z]+) *")
_SHOWN = (("days", 86400), ("hours", 3600), ("minutes", 60), ("s", 1), ("ms", 1e-3), ("µs", 1e-6))


def parse_duration(given: object) -> float:
    """The seconds in a number, or in text such as ``90``, ``30m`` or ``1h30m``."""
    text = str(given).strip().lower()
    try:
        seconds = float(text)
    except ValueError:
        parts = [] if _PART.sub("", text) else _PART.findall(text)
        seconds = sum(float(count) * _SECONDS_IN.get(unit, math.nan) for count, unit in parts)
    if not 0 < seconds < math.inf:
        raise ValueError(
            f"{str(given)!r} is not a length of time above 0: give seconds, or a number with a "
            "unit, as in 90s, 30m, 8h or 1.5d"
        )
    return seconds


def duration_text(seconds: float, digits: int = 2) -> str:
    name, size = next((unit for unit in _SHOWN if seconds >= 2 * unit[1]), _SHOWN[-1])
    return f"{rounded_text(seconds / size, digits)} {name}"


def rounded_text(number: float, digits: int = 2) -> str:
    return f"{float(f'{number:.{digits}g}'):,.15g}"
