"""Estimates, gains, limits and chances in words."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from noisyopt.sampling.display import is_finite, to_precision

BARRED = "so it could not be chosen"  # ends a message's sentence about the baseline
COMPARED = "Fresh calls compared {} finalists, and chose the best."
UNBEATEN = (
    "Fresh calls compared {} finalists. None was clearly better than the search's favourite, so "
    "that is the answer."
)
CHECKED = "Fresh calls checked {} finalists against the limits."

# Widths below these shares are no more than rounding. A gain is a difference of larger numbers.
_ROUNDING, _ROUNDING_OF_A_GAIN = 1e-14, 1e-9
_LARGE = 1e5  # from which six digits could hide a difference
_SUREST = 0.999
_STORED = {  # as journals and pickles of earlier releases have them
    r"(?:OCBA_LL|KN\+\+) chose among (\d+) finalists\.": COMPARED,
    r"OCBA_LL found none of (\d+) finalists clearly ahead of the first\.": UNBEATEN,
    r"OCBA-CO chose among (\d+) finalists\.": CHECKED,
    r"Fresh calls checked (\d+) finalists, from the limit to safety\.": CHECKED,
    r"(\S+) \([\d.]+%: \1 to \1\)": "{}",
}


def figure(value: Any, stderr: Any = None) -> str:
    """To the digits that its standard error supports, or to six if it has none."""
    if not is_finite(value):
        return "-" if value is None or math.isnan(value) else str(value)
    is_exact = not is_finite(stderr) or stderr <= _ROUNDING * abs(value)
    return to_precision(value + 0.0, (0 if abs(value) >= _LARGE else None) if is_exact else stderr)


def error_of(ci: Sequence[Any], stderr: Any) -> float:
    """For an interval's digits. Values that all tied give it a width, but no standard error."""
    return float(stderr if is_finite(stderr) and stderr else (ci[1] - ci[0]) / 4)


def ends_of(ci: Sequence[Any] | None, stderr: Any, link: str = "to") -> str:
    """Such as "9.1 to 15.5". Empty if there is no interval, or if it has no width."""
    if ci is None or not all(map(is_finite, ci)):
        return ""
    low, high = ci
    if high - low <= _ROUNDING * max(abs(low), abs(high)):
        return ""
    stderr = error_of(ci, stderr)
    return f"{to_precision(low, stderr)} {link} {to_precision(high, stderr)}"


def with_interval(mean: Any, stderr: Any, ci: Sequence[Any] | None, prefix: str = "") -> str:
    """Such as "12.3 (9.1 to 15.5)", with the ``prefix`` inside the brackets."""
    if not (ci and (ends := ends_of(ci, stderr))):
        return figure(mean, stderr)
    return f"{figure(mean, error_of(ci, stderr))} ({prefix}{ends})"


def without_rounding(improvement: Mapping[str, Any]) -> Mapping[str, Any]:
    """Shared streams may cancel all the noise, and leave an interval that is only rounding."""
    mean, (low, high) = improvement["mean"], improvement["ci"]
    if all(map(is_finite, (mean, low, high))) and high - low <= _ROUNDING_OF_A_GAIN * abs(mean):
        return {**improvement, "stderr": 0.0, "ci": (mean, mean)}
    return improvement


def gain(improvement: Mapping[str, Any], confidence: float) -> str:
    """A result's ``improvement``, such as "better by 12.3 (95%: 9.1 to 15.5)"."""
    improvement = without_rounding(improvement)
    mean, stderr, (low, high) = (improvement[key] for key in ("mean", "stderr", "ci"))
    if not all(map(is_finite, (mean, low, high))):
        return "no gain was shown, since too few calls gave a value"
    if low == high == 0:
        return "no gain was shown"
    level = f"{percent(confidence)}: "
    if high < 0:
        loss = with_interval(-mean, stderr, (-high, -low), level)
        return f"no gain was shown, and it is worse by {loss}"
    figures = with_interval(mean, stderr, (low, high), level)
    return f"better by {figures}" if low > 0 else f"no gain was shown, at a difference of {figures}"


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def chance(probability: Any) -> str:
    """Never rounded up to a confidence that was not reached, nor to certainty."""
    if not is_finite(probability):
        return "-"
    return f"{math.floor(round(min(probability, _SUREST) * 1000, 9)) / 10:g}%"


def limits_text(low: Any, high: Any) -> str:
    if is_finite(low) and is_finite(high):
        return f"{low:.12g} to {high:.12g}"
    return f"at least {low:.12g}" if is_finite(low) else f"at most {high:.12g}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def listing(items: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def reworded(message: str) -> str:
    """A stored message, in today's words."""
    for pattern, words in _STORED.items():
        message = re.sub(pattern, words.format(r"\1"), message)
    return message
