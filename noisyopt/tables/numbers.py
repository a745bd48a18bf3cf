"""Numbers as people write them. One decimal mark holds for the whole table."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from noisyopt.core.arrays import Bools, Floats
from noisyopt.tables.grid import Exact, quoted
from noisyopt.tables.hints import Advice, Hints

LARGEST = 1e100  # beyond this, sums of squares could overflow
NO_VALUE = re.compile(r"na|nan|n/a|null|-?inf|-+|\?|#[A-Z/0]+[!?]?", re.IGNORECASE)
# What stands for a run that gave no result. An infinity or a time-out is a result, and a bad one.
MISSING = frozenset(
    spelling
    for word in (
        *("", "-", "--", "---", "\u2013", "\u2014", ".", "?", "NA", "N/A", "#N/A", "<NA>", "NaN"),
        *("-NaN", "null", "None", "missing", "fail", "failed", "error", "crash", "crashed"),
    )
    for spelling in (word, word.lower(), word.upper(), word.title())
)

_FIRST = 200  # cells
_SPACES = " \u00a0\u202f\u2009'\u2019"  # and apostrophes: all only ever group thousands
_MINUSES = "\u2212\u2013"


def _notation(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{grouping}{_SPACES}]\d{{3}})+|\d+)"
    return re.compile(
        rf"[-+{_MINUSES}]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    )


_NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}
_EITHER = re.compile("|".join(notation.pattern for notation in _NOTATIONS.values()))
_TO_PYTHON = {
    decimal: str.maketrans(decimal + _MINUSES, ".--", grouping + _SPACES)
    for decimal, grouping in (".,", ",.")
}
_CURRENCY = r"(?:[A-Z]{0,2}[$¢£¤¥฿\u20a0-\u20c0]|EUR|USD|GBP|CHF|JPY|kr\.?|zł|Kč)"
_SIGNED = re.compile(rf"([-+{_MINUSES}]?)(?:({_CURRENCY})\s*(.+)|(.*\d)\s*({_CURRENCY}|[%‰]))")
_WITH_POINTS = ("$", "US$", "£", "¥")  # before a number, where no country writes a decimal comma


def looks_numeric(cell: str) -> bool:
    return _EITHER.fullmatch(cell.strip()) is not None


def split_sign(cell: str) -> tuple[str, str]:
    """A cell without its currency or percent sign, and that sign."""
    if found := _SIGNED.fullmatch(cell):
        return found[1] + (found[3] or found[4]), found[2] or found[5]
    return cell, ""


def looks_like_amount(cell: str) -> bool:
    """A number, which may have a currency or percent sign."""
    return looks_numeric(cell) or looks_numeric(split_sign(cell.strip())[0])


def likely_number(cell: str) -> float:
    """With whichever decimal mark fits, or NaN."""
    try:
        number = float(cell)
    except ValueError:
        bare = split_sign(cell)[0]
        mark = next((mark for mark in ",." if _NOTATIONS[mark].fullmatch(bare)), None)
        number = float(bare.translate(_TO_PYTHON[mark])) if mark else math.nan
    return number if abs(number) <= LARGEST else math.nan


def without_sign(cells: list[str], sign: str, place: Callable[[int], str]) -> list[str]:
    """For a column that has one sign throughout: 12% beside 0.5 could mean several things."""
    bare = []
    for index, cell in enumerate(cells):
        number, own = split_sign(cell)
        if own != sign and looks_numeric(number):
            raise ValueError(f"{place(index)}: {quoted(cell)} lacks the column's {sign} sign")
        if sign in _WITH_POINTS and "," in number and not cell.endswith(sign):
            number = number.replace(",", "") if _NOTATIONS["."].fullmatch(number) else number
        bare.append(number)
    return bare


def parse_numbers(
    cells: list[str], place: Callable[[int], str], hints: Hints, semicolons: bool
) -> Floats:
    """``place`` tells where a cell stands. ``semicolons`` between cells put a point in doubt."""
    decimal = hints.decimal
    values = _plain(cells) if decimal == "." or (decimal is None and not semicolons) else None
    if values is None:
        # A mark that does not even fit the first cells need not be tried on all.
        fitting = (mark for mark in ".," if not np.isnan(_read(cells[:_FIRST], mark)).any())
        readings = {mark: _read(cells, mark) for mark in decimal or "".join(fitting) or ".,"}
        mark = min(readings, key=lambda each: np.isnan(readings[each]).sum())
        if len(readings) > 1 and not any(np.isnan(each).any() for each in readings.values()):
            mark = _settle(cells, readings["."] != readings[","], place, semicolons, hints.advice)
        values = readings[mark]

    bad = np.flatnonzero(~(np.abs(values) <= LARGEST))
    if len(bad):
        cell = cells[bad[0]]
        if not cell:
            problem = "the value is missing: fill it in, or delete the row"
        elif not looks_numeric(cell):
            problem = f"{quoted(cell)} is not a number"
        elif math.isnan(values[bad[0]]):
            problem = f"{quoted(cell)} does not use the same decimal mark as the table"
        else:
            problem = f"{quoted(cell)} is beyond {LARGEST:g}, which is the limit"
        others = f" (and {len(bad) - 1:,} more cells)" if len(bad) > 1 else ""
        raise ValueError(f"{place(int(bad[0]))}: {problem}{others}")
    return values


def _plain(cells: list[str]) -> Floats | None:
    """The quick way, for numbers that a program wrote."""
    with suppress(ValueError):
        if "_" not in "".join(cells):  # Python would take 1_0 for 10
            return np.fromiter(map(float, cells), float, len(cells))
    return None


def _read(cells: list[str], decimal: str) -> Floats:
    fits, table = _NOTATIONS[decimal].fullmatch, _TO_PYTHON[decimal]

    def value(cell: str) -> float:
        if isinstance(cell, Exact):
            return float(cell)
        return float(cell.translate(table)) if fits(cell) else math.nan

    return np.fromiter(map(value, cells), float, len(cells))


def _settle(
    cells: list[str], differ: Bools, place: Callable[[int], str], semicolons: bool, advice: Advice
) -> str:
    """The decimal mark, where every cell could be read both ways, as 1,234 can."""
    if not differ.any():
        return "."
    index = int(differ.argmax())
    mark = "," if "," in cells[index] else "."
    # Three decimals in every cell, in a file whose delimiter leaves the comma free for that.
    if semicolons and all(mark in cell for cell in cells):
        message = f"{cells[index]} is read with {mark!r} as the decimal mark."
        warnings.warn(f"{message} If not, {advice.other_mark}.", stacklevel=1)
        return mark
    raise ValueError(
        f"{place(index)}: in {quoted(cells[index])}, the {mark!r} may mark decimals or thousands: "
        f"{advice.either_mark}"
    )
