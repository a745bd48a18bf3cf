"""Which columns mean what. A table is long (design, value) or wide (a column for each design)."""

from __future__ import annotations

import warnings
from collections import Counter
from dataclasses import dataclass

from noisyopt.core import checks
from noisyopt.tables.columns import DESIGN, RUN, VALUE, Column, folded, listed
from noisyopt.tables.hints import Hints
from noisyopt.tables.numbers import looks_numeric

_CONVINCING = 5  # rows that count up, after which it is no accident


@dataclass(frozen=True)
class Layout:
    """In a wide table ``designs`` is empty. ``runs`` number or label the rows."""

    designs: list[Column]
    values: list[Column]
    runs: list[Column]


def find_layout(columns: list[Column], rows: list[int], hints: Hints) -> Layout:
    designs = [_named(columns, "--design", name) for name in hints.design]
    values = [_named(columns, "--value", hints.value)] if hints.value else []
    taken = [*designs, *values, *(_named(columns, "--ignore", name) for name in hints.ignore)]
    if len({column.number for column in taken}) < len(taken):
        raise ValueError("--design, --value and --ignore must name different columns")
    rest = [column for column in columns if column not in taken]
    runs = [column for column in rest if _numbers_runs(column, columns)]
    rest = [column for column in rest if column not in runs]
    if any(column.heading for column in columns):
        _refuse_strays([column for column in rest if not column.heading], rows)

    if hints.wide or not (designs or values or _looks_long(rest)):
        return _wide(rest, runs, hints.wide)
    designs = designs or [_design_column(rest)]
    rest = [column for column in rest if column not in designs]
    return Layout(designs, values or [_value_column(rest, designs)], runs)


def _named(columns: list[Column], flag: str, name: str) -> Column:
    found = (
        [column for column in columns if column.heading == name]
        or [column for column in columns if folded(column.heading) == folded(name)]
        or [column for column in columns if str(column.number) == name]
    )
    if len(found) == 1:
        return found[0]
    if found:
        raise ValueError(f"{flag} {name!r} fits {listed(found)}: give the column's number")
    nearest = checks.suggestion(name, [column.heading for column in columns])
    raise ValueError(f"{flag} {name!r} is not a column.{nearest} There are {listed(columns)}")


def _numbers_runs(column: Column, columns: list[Column]) -> bool:
    if column.heading:
        # "experiment" or "id" with repeated words in it is more likely the design.
        return column.called(RUN) and not column.fractional and not _only_labels(column, columns)
    corner = column is columns[0] and any(other.heading for other in columns)
    return corner and not column.fractional and not column.repeats


def _only_labels(column: Column, columns: list[Column]) -> bool:
    others = (other for other in columns if other is not column)
    return (
        not column.numeric
        and column.repeats
        and not any(other.called(DESIGN) or not other.numeric for other in others)
    )


def _refuse_strays(strays: list[Column], rows: list[int]) -> None:
    """A number beyond the header is often the second half of 1,5 in a comma-separated file."""
    for column in strays:
        if column.numeric:
            row = rows[column.cells.index(column.sample[0])]
            raise ValueError(
                f"row {row}, {column}: {column.sample[0]!r} has no heading. If it is part of a "
                f"number with a comma, save the file with semicolons; else give --ignore "
                f"{column.number}"
            )


def _looks_long(columns: list[Column]) -> bool:
    if any(column.called(DESIGN) and (column.repeats or not column.numeric) for column in columns):
        return any(column.called(VALUE) for column in columns) or not all(
            column.called(DESIGN) and column.numeric for column in columns
        )
    if sum(column.called(VALUE) for column in columns) == 1:
        return True
    # Words to the right of several columns of numbers are notes on a wide table's runs.
    return any(
        _labels(column) and not column.numeric and sum(left.numeric for left in columns[:n]) < 2
        for n, column in enumerate(columns)
    )


def _labels(column: Column) -> bool:
    """Whether it could name each row's design: two or more names, each there again and again."""
    return 2 <= len(column.tally) <= column.tally.total() / 2


def _design_column(columns: list[Column]) -> Column:
    text = [column for column in columns if column.sample and not column.numeric]
    found = (
        [column for column in columns if folded(column.heading) == "design"]
        or [column for column in columns if column.called(DESIGN)]
        or [column for column in text if _labels(column)]
        or text
        or [column for column in columns if _labels(column) and not column.called(VALUE)]
    )
    return _only(found, columns, "--design", "names the designs")


def _value_column(columns: list[Column], designs: list[Column]) -> Column:
    numeric = [column for column in columns if column.numeric]
    found = (
        [column for column in columns if column.called(VALUE)]
        or [column for column in numeric if not _counts_runs_of(designs[0], column)]
        or numeric
        or columns
    )
    return _only(found, columns, "--value", "holds the results")


def _counts_runs_of(design: Column, column: Column) -> bool:
    """Whether it counts up, through the table or within each design."""
    seen: Counter[str] = Counter()
    start = 0 if column.cells[0] == "0" else 1
    for name, cell in zip(design.cells, column.cells, strict=True):
        if cell != str(start + seen[name]):
            return column.counts_up
        seen[name] += 1
    return True


def _only(found: list[Column], columns: list[Column], flag: str, role: str) -> Column:
    if len(found) == 1:
        return found[0]
    if not columns:
        raise ValueError(f"no column is left that {role}: give {flag}")
    raise ValueError(
        f"cannot tell which column {role}: give {flag} with one of {listed(found or columns)}; "
        "or --wide, if each column is a design"
    )


def _wide(columns: list[Column], runs: list[Column], insisted: bool) -> Layout:
    notes = [each for each in columns if each.sample and not any(map(looks_numeric, each.cells))]
    for column in notes:
        warnings.warn(f"{column} holds no numbers, and is left out.", stacklevel=1)
    columns = [column for column in columns if column not in notes]
    if not insisted and len(columns) > 1:
        first, others = columns[0], columns[1:]
        if not runs and _is_unnamed_counter(first, others):
            columns, runs = others, [first]
        _refuse_numbered_designs(columns)
    for column in columns:
        if not column.sample:
            raise ValueError(f"{column} has no results: run it, or give --ignore {column.number}")
    return Layout([], columns, runs)


def _is_unnamed_counter(first: Column, others: list[Column]) -> bool:
    clues = (len(first.sample) >= _CONVINCING) + any(column.fractional for column in others)
    if not (first.counts_up and clues):
        return False
    if clues == 1:
        raise ValueError(
            f"{first} counts up, so it may be run numbers or a design's results: give --ignore "
            f"{first.number} if it is run numbers, or --wide if it is a design"
        )
    warnings.warn(
        f"{first} is taken for run numbers. If it is a design, give --wide.", stacklevel=1
    )
    return True


def _refuse_numbered_designs(columns: list[Column]) -> None:
    """A long table whose designs are numbers would pass for a wide one."""
    if not all(all(column.cells) for column in columns):
        return
    if any(len(column.tally) >= 0.9 * len(column.cells) for column in columns):
        for column in columns:
            if _labels(column) and min(column.tally.values()) > 1:
                raise ValueError(
                    f"{column} repeats a few numbers, so it may name designs or hold results: give "
                    f"--design {column.number} if it names them, or --wide if it is one"
                )
