"""Columns and rows that only sum up the results, and would otherwise pass for more of them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.tables.columns import LAST_ROWS, Column, refuse_summaries, summary_error
from noisyopt.tables.layouts.reading import Clues, Layout, Shape
from noisyopt.tables.numbers import likely_number
from noisyopt.tables.words import Kind, Statistic, statistic_of, worded

_FUNCTIONS: dict[str, Callable[[Floats], Any]] = {
    "mean": np.mean,
    "median": np.median,
    "sum": np.sum,
    "min": np.min,
    "max": np.max,
}
_NEVER_DESIGNS = ("diff", "difference", "ratio", "sd", "stdev", "stddev", "std dev")


def statistics_among(columns: list[Column], subjects: Iterable[str] = ()) -> list[Column]:
    """Such columns as "rank" and "sd_wait". "max_depth" is none, unless the depth has a mean."""
    named = [(column, column.statistic) for column in columns if column.statistic]
    known = {"", *subjects, *(each.subject for _, each in named if each.name == "mean")}
    return [column for column, each in named if each.subject in known]


def rank_among(columns: list[Column], subject: str) -> Column | None:
    ranks = Statistic("rank", subject), Statistic("rank", "")
    return next((column for column in columns if column.statistic in ranks), None)


def totals_across(values: list[Column]) -> list[Column]:
    """Such last columns of a wide table as "mean". Their cells tell them from designs."""
    first = len(values)
    while first > 2 and (named := values[first - 1].statistic) and not named.subject:
        first -= 1
    if first == len(values):
        return []
    results = np.column_stack([column.sample_numbers for column in values[:first]])

    def sums_up(column: Column) -> bool:
        rows = zip(column.cells, results, strict=False)
        return all(_is_statistic(column.heading, cell, row) for cell, row in rows)

    return list(filter(sums_up, values[first:]))


def refuse_totals(clues: Clues, layout: Layout) -> None:
    """The same for the last rows. Where each design has a row, they may be designs too."""
    rows, results = clues.table.rows, layout.values[0]
    if layout.shape in (Shape.LONG, Shape.WIDE):
        numbering = [c for c in clues.rest if clues.identifies(c) and c not in layout.designs]
        labels = [column for column in layout.designs if column.kind is not Kind.PARAMETER]
        corner = clues.table.columns[:1] if layout.shape is Shape.WIDE else []
        labels += [column for column in (*clues.pair_by, *corner) if column not in layout.values]
        refuse_summaries(labels, numbering, rows, clues.table.columns)
        return
    for label in layout.designs[:1]:
        for index in range(max(len(rows) - LAST_ROWS, 2), len(rows)):
            above = results.cell_numbers[:index]
            if _is_statistic(label.cells[index], results.cells[index], above):
                raise summary_error(label, label.cells[index], rows[index], clues.table.columns)


def _is_statistic(name: str, cell: str, others: Floats) -> bool:
    """Whether the cell is what the name says of the others, as far as it was rounded."""
    if not (named := statistic_of(name)) or named.subject:
        return False
    if worded(name) in _NEVER_DESIGNS:
        return True
    number, others = likely_number(cell), others[~np.isnan(others)]
    decimals = len(found[0]) if (found := re.search(r"(?<=[.,])\d+", cell)) else 0
    tolerance = 10.0**-decimals * (named.name not in ("min", "max"))
    functions = [_FUNCTIONS[named.name]] if named.name in _FUNCTIONS else []
    if worded(name) in ("all", "overall", "total"):
        functions = [np.mean, np.sum]
    elif worded(name) in ("best", "worst"):
        functions = [np.min, np.max]
    return len(others) > 0 and any(abs(each(others) - number) <= tolerance for each in functions)
