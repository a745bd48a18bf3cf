"""Finding the value in what a program printed or wrote."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from noisyopt.core import checks
from noisyopt.sampling.failures import BadValueError, shorten

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE)  # d is Fortran's
_LONGEST_NUMBER = 1000  # characters
_OBJECT_START = re.compile(r"^\{", re.MULTILINE)


def check_rule(json_key: Any, pattern: Any) -> None:
    if json_key is not None and pattern is not None:
        raise ValueError("give json_key or pattern, not both")
    keys = json_key if isinstance(json_key, list | tuple) and json_key else [json_key]
    if json_key is not None and not all(isinstance(key, str) for key in keys):
        raise TypeError(f"json_key must be text, or a list of texts, not {json_key!r}")
    if pattern is None:
        return
    if not isinstance(pattern, str):
        raise TypeError(f"pattern must be text, not {pattern!r}")
    try:
        groups = re.compile(pattern).groups
    except re.error as error:
        raise ValueError(f"pattern {pattern!r} is not a regular expression: {error}") from None
    if not groups:
        raise ValueError(
            rf"pattern {pattern!r} needs a group around the value, as in 'cost: (\S+)'"
        )


def read_value(
    output: str, json_key: str | Sequence[str] | None, pattern: str | None, file: object = None
) -> float | list[float]:
    """One number; or a list, from several keys, groups or numbers on the last line.

    ``file`` is for messages, and names where the output came from if it was not printed.
    """
    try:
        values = _values(output, json_key, pattern)
    except _NoValueError as found:
        source = "printed" if file is None else f"wrote {file}, which holds"
        raise BadValueError(f"{source} {found}") from None
    return values[0] if len(values) == 1 else values


class _NoValueError(Exception):
    """Its message says what there was instead."""


def _values(output: str, json_key: str | Sequence[str] | None, pattern: str | None) -> list[float]:
    output = output.replace("\r\n", "\n").replace("\r", "\n")
    if not output.strip():
        raise _NoValueError("nothing")
    if json_key is not None:
        data = _last_object(output)
        keys = [json_key] if isinstance(json_key, str) else json_key
        return [_number(_look_up(data, key), f"under {key!r}") for key in keys]
    if pattern is not None:
        return [_number(text, "in the pattern's group") for text in _last_match(output, pattern)]
    words = output.rstrip().rpartition("\n")[2].replace(", ", " ").split()
    return [_number(word, "on its last line") for word in words]


def _number(item: Any, where: str) -> float:
    text = item.strip() if isinstance(item, str) else json.dumps(item)
    if len(text) <= _LONGEST_NUMBER and _NUMBER.fullmatch(text):
        value = float(text.lower().replace("d", "e"))
        if math.isfinite(value):
            return value
    raise _NoValueError(f"{shorten(text, 80)!r} {where} instead of a finite number")


def _last_object(output: str) -> Any:
    """The last line; or for an object on several lines, the last that starts in column one."""
    starts = [output.rstrip().rfind("\n") + 1]
    starts += [match.start() for match in _OBJECT_START.finditer(output)][-1:]
    for start in starts:
        with suppress(ValueError, RecursionError):
            data, _ = json.JSONDecoder().raw_decode(output[start:].lstrip())
            if isinstance(data, dict):
                return data
    raise _NoValueError("no JSON object")


def _look_up(data: dict[str, Any], key: str) -> Any:
    if key in data:
        return data[key]
    outer, _, inner = key.partition(".")
    if inner and isinstance(data.get(outer), dict):
        return _look_up(data[outer], inner)
    raise _NoValueError(f"JSON without the key {key!r}\n{checks.suggestion(key, data)[1:]}")


def _last_match(output: str, pattern: str) -> tuple[Any, ...]:
    last = None
    for last in re.finditer(pattern, output, re.MULTILINE):  # noqa: B007
        pass
    if last is None:
        raise _NoValueError(f"nothing that matches {pattern!r}")
    return last.groups("")
