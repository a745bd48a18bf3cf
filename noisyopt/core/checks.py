"""Checks of users' arguments. Each error names the argument and says what would do."""

from __future__ import annotations

import difflib
import math
from collections.abc import Collection, Iterable
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats

LONGEST_COMPARED = 100  # characters: comparing two names can take the cube of their length
MOST_COMPARISONS = 20_000  # more find a misspelling among more names, and delay the message


def one_of(name: str, value: object, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return value
    listed = ", ".join(map(repr, options))
    raise ValueError(f"unknown {name} {value!r}.{suggestion(value, options)} Choose from {listed}.")


def suggestion(value: object, options: Iterable[str]) -> str:
    """A sentence that offers the nearest option, with a leading space; or nothing."""
    if len(text := str(value)) > LONGEST_COMPARED:
        return ""
    compared = list(islice(options, MOST_COMPARISONS))
    nearest = difflib.get_close_matches(text.lower().replace("_", "-"), compared, 1, 0.5)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def numbers(name: str, values: Any) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be an array of numbers") from None


def whole(name: str, value: Any, least: int = 1) -> int:
    """A whole number. A float such as 1e4 will do."""
    if not number(name, value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise ValueError(f"{name} must be above 0, not {value}")
    return float(value)


def fraction(name: str, value: Any) -> float:
    if not 0 < number(name, value) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {value}")
    return float(value)


def enough_budget(budget: Any, least: int, purpose: str) -> int:
    if number("budget", budget) < least:
        raise ValueError(
            f"budget={budget} is too small for {purpose}: the least that works is {least}"
        )
    return whole("budget", budget)


def top_size(m: Any, k: int) -> int:
    if not 1 <= number("m", m) < k:
        raise ValueError(f"m must be from 1 to {k - 1}, one less than the {k} designs, not {m}")
    return whole("m", m)
