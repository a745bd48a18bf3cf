"""A header of one row or several: with units below it, or in levels as pandas writes them."""

from __future__ import annotations

import re
from dataclasses import dataclass

from noisyopt.tables.columns import Column
from noisyopt.tables.grid import Grid
from noisyopt.tables.numbers import MISSING, looks_like_amount
from noisyopt.tables.words import Kind, kind_of

_NO_UNIT = re.compile(r"[(\[]?(?:[-\u2013\u2014#]*|[Uu]nits?:?|text|name)[)\]]?")
_UNIT = re.compile(
    r"(?:[nuµμm]?s|sec(?:ond)?s?|min(?:ute)?s?|h|hrs?|hours?|d|days?|[kcm]?m|[km]?g|t|[kMG]?Wh?"
    r"|[kMG]i?B|bytes|[kM]?Hz|[kM]?Pa|bar|°[CF]|pcs|%|k?(?:[$£¥€]|EUR|USD|GBP|CHF)|\w*/\w+)"
)
_BRACKETED = re.compile(r"[(\[](.*)[)\]]")


@dataclass(frozen=True)
class Header:
    """It takes the grid's rows from ``start`` up to ``end``, where the results begin."""

    start: int
    end: int
    headings: list[str]
    units: list[str]

    @classmethod
    def none(cls, grid: Grid, start: int) -> Header:
        return cls(start, start, [""] * len(grid.columns), [""] * len(grid.columns))


def read_header(grid: Grid, index: int) -> Header:
    headings, end = grid.row(index), index + 1
    units = [_unit_in(heading) for heading in headings]
    if end + 1 < len(grid.numbers) and is_units_row(below := grid.row(end)):
        units, end = [_bare_unit(cell) for cell in below], end + 1
    if _lacks_its_corner(grid, headings, end):
        headings, units = ["", *headings[:-1]], ["", *units[:-1]]
    return Header(index, end, headings, units)


def is_units_row(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    if any(re.search(r"^\W*\d(?!/)", cell) or looks_like_amount(cell) for cell in filled):
        return False
    marked = [cell for cell in filled if _UNIT.fullmatch(cell) or _BRACKETED.fullmatch(cell)]
    words = {cell for cell in filled if cell not in marked and not _NO_UNIT.fullmatch(cell)}
    if (words | set(marked)) & MISSING:
        return False
    # One word that we do not know will do, where no design's name stands before it.
    return not words or (len(words) == 1 and (row[0] not in words or filled.count(row[0]) > 1))


def _bare_unit(cell: str) -> str:
    if _NO_UNIT.fullmatch(cell):
        return ""
    return found[1] if (found := _BRACKETED.fullmatch(cell)) else cell


def _unit_in(heading: str) -> str:
    found = re.search(r"[(\[]([^()\[\]]*)[)\]]$", heading[-20:])
    return found[1] if found and _UNIT.fullmatch(found[1]) else ""


def _lacks_its_corner(grid: Grid, headings: list[str], end: int) -> bool:
    """R's write.table numbers the rows, and writes no heading above the numbers."""
    if headings[-1] or not all(headings[:-1]) or not all(grid.columns[-1][end:]):
        return False
    first, last = (Column(0, "", grid.columns[place][end:]) for place in (0, -1))
    said_to_count = kind_of(headings[0]) in (Kind.INDEX, Kind.RUN, Kind.SEED)
    return first.counts_up and last.numeric and not said_to_count


def stacked_header(grid: Grid) -> Header | None:
    """Two levels of headings at the top, and perhaps a row with the names of the row labels."""
    if len(grid.numbers) < 4:
        return None
    upper, lower, third = map(grid.row, range(3))
    groups = [cell for cell in upper if cell]
    if upper[0] or len(set(groups)) == len(groups) or any(map(looks_like_amount, groups)):
        return None
    labels = upper.index(groups[0])
    if not all(upper[labels:]) or lower == upper:
        return None
    named = not any(third[labels:]) and not any(map(looks_like_amount, third))
    if not named and (any(map(looks_like_amount, lower)) or is_units_row(lower)):
        return None
    headings = lower
    if len(set(groups)) > 1:
        headings = ["_".join(filter(None, both)) for both in zip(upper, lower, strict=True)]
    if named:
        headings = third[:labels] + headings[labels:]
    return Header(0, 2 + named, headings, upper if len(set(groups)) > 1 else [""] * len(upper))
