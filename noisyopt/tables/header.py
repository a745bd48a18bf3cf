"""Where a table begins: titles above it are passed over, and it may have no header at all."""

from __future__ import annotations

from statistics import median_low

from noisyopt.tables.columns import DESIGN, VALUE, Column, folded, is_whole
from noisyopt.tables.grid import Grid
from noisyopt.tables.hints import Hints
from noisyopt.tables.numbers import NO_VALUE, looks_numeric

_SEARCHED = 100  # rows


def split_header(grid: Grid, hints: Hints) -> tuple[list[Column], list[int]]:
    """The columns that hold anything, and the numbers of their rows."""
    if len(grid.numbers) < 2:
        raise ValueError("there is no table here: it needs a header and rows of results")
    if hints.header_row is None:
        first, headed = _find(grid, hints)
    elif hints.header_row in (0, *grid.numbers[:-1]):
        headed = hints.header_row > 0
        first = grid.numbers.index(hints.header_row) if headed else 0
    else:
        raise ValueError(f"--header-row {hints.header_row} is blank, or has no rows below it")

    headings = grid.row(first) if headed else [""] * len(grid.columns)
    word = next((n for n, cell in enumerate(headings) if cell and not looks_numeric(cell)), None)
    if word is not None:  # files that were joined end to end repeat their header
        cells = grid.columns[word]
        alike = (i for i in range(first + 1, len(cells)) if cells[i] == headings[word])
        if again := [i for i in alike if grid.row(i) == headings]:
            grid = grid.without(again)
    start = first + headed
    columns = (
        Column(n + 1, heading, cells[start:])
        for n, (heading, cells) in enumerate(zip(headings, grid.columns, strict=True))
    )
    return [column for column in columns if column.heading or column.sample], grid.numbers[start:]


def _find(grid: Grid, hints: Hints) -> tuple[int, bool]:
    """The table's first row, and whether that is a header."""
    rows = [grid.row(index) for index in range(min(len(grid.numbers), _SEARCHED))]
    named = {folded(name) for name in (*hints.design, hints.value or "0") if not name.isdigit()}
    for index, row in enumerate(rows):
        cells = set(map(folded, row))
        usual = all(any(map(names.fullmatch, cells)) for names in (DESIGN, VALUE))
        if usual or (named and named <= cells and len(cells - {""}) > 1):
            return index, True

    extents = [max(n for n, cell in enumerate(row) if cell) for row in rows]
    usual_extent = median_low(extents)
    for index, row in enumerate(rows[:-1]):
        broad = sum(map(bool, row)) > 1 and extents[index] >= usual_extent
        if broad and _holds_results(rows[index + 1]):
            return index, _is_header(grid, index, hints)
    raise ValueError(
        "found no table with numbers in it, and two or more columns. If there is one, "
        f"{hints.advice.no_table}"
    )


def _holds_results(row: list[str]) -> bool:
    """Numbers; or a first run that failed, which must be reported and not taken for the header."""
    failed = [bool(NO_VALUE.fullmatch(cell)) for cell in row if cell]
    return any(map(looks_numeric, row)) or all(failed[1:] or failed)


def _is_header(grid: Grid, index: int, hints: Hints) -> bool:
    columns = [Column(0, cells[index], cells[index + 1 :]) for cells in grid.columns]
    columns = [column for column in columns if column.heading]
    if any(not column.numeric and column.heading in column.tally for column in columns):
        return False  # it names a design, as the rows below it do
    over_numbers = [column for column in columns if column.numeric]
    if hints.wide or not over_numbers or not all(looks_numeric(c.heading) for c in over_numbers):
        return True
    if all(is_whole(column.heading) and column.fractional for column in over_numbers):
        return True  # designs that are called 10, 20, 30
    number = grid.numbers[index]
    raise ValueError(
        f"row {number} may be a header or results: {hints.advice.header.format(row=number)}"
    )
