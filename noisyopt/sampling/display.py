"""Points and numbers as text for people to read."""

from __future__ import annotations

import math
import re
from typing import Any

# Listed one by one, since str.isprintable also rejects joiners, wide spaces and new characters.
_UNSAFE = re.compile(
    r"[\x00-\x1f\x7f-\x9f"  # controls
    r"\u2028\u2029"  # the separators of lines and paragraphs
    r"\u202a-\u202e\u2066-\u2069"  # these reorder the text that follows
    r"\ud800-\udfff\ufffe\uffff]"  # UTF-8 or XML cannot hold these
)
# Of a message: more shows more of a value that it echoes, and buries the advice around it.
_LONGEST_LINE, _MOST_LINES = 1000, 200


def plain(text: object) -> str:
    """One line that cannot steer a terminal: control characters are spelt out."""
    line = str(text)
    return line if line.isprintable() else _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], line)


def plain_lines(text: object) -> str:
    """As ``plain``, but it keeps its lines."""
    return "\n".join(map(plain, str(text).split("\n")))


def plain_json(text: str) -> str:
    """JSON on one line that means the same, and that ``plain`` leaves as it is."""
    return _UNSAFE.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def brief(message: object) -> str:
    """Without the middle of whatever is far too long, since advice often comes at the end."""
    lines, half = str(message).split("\n"), _LONGEST_LINE // 2
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES // 2 : -_MOST_LINES // 2] = ["..."]
    return "\n".join(
        line if len(line) <= _LONGEST_LINE else f"{line[: half - 5]} ... {line[-half:]}"
        for line in lines
    )


def shown(value: object, digits: int = 6) -> str:
    """A value for people to read, with a dash for no value."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(shown(item, digits) for item in value)}]"
    if isinstance(value, dict):
        return ", ".join(f"{name}={shown(item, digits)}" for name, item in value.items())
    return str(value)


def to_precision(value: Any, stderr: Any) -> str:
    """As many digits as the standard error's first two reach, even beside a large offset."""
    if not (is_finite(stderr) and stderr > 0):
        return f"{value:.10g}" if stderr == 0 else f"{value:.6g}"
    place = math.floor(math.log10(stderr)) - 1
    if -8 <= place <= 4:
        return f"{value:.{max(-place, 0)}f}"
    digits = math.floor(math.log10(max(abs(value), stderr))) - place
    return f"{value:.{min(digits, 16)}e}"


def is_finite(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def as_clock(seconds: float) -> str:
    """Hours, minutes and seconds, as in 7:05:30."""
    minutes, whole = divmod(round(max(seconds, 0)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{whole:02}"


def interval_name(confidence: float) -> str:
    return f"{100 * confidence:g}% interval"
