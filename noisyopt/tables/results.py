"""From a file's bytes to each design's results."""

from __future__ import annotations

import warnings
from collections import Counter
from dataclasses import dataclass
from typing import IO

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.tables.columns import Column, folded, refuse_summaries, spaced
from noisyopt.tables.files import read_grid
from noisyopt.tables.grid import quoted
from noisyopt.tables.header import split_header
from noisyopt.tables.hints import Hints
from noisyopt.tables.layout import find_layout
from noisyopt.tables.numbers import parse_numbers

MOST_DESIGNS = 10_000


@dataclass(frozen=True)
class Results:
    """``owners`` numbers each value's design. A design's values are in the file's order."""

    names: list[str]
    owners: Ints
    values: Floats
    source: str  # how the table was understood, for the user to check


def read_results(file: IO[bytes], hints: Hints) -> Results:
    grid, delimiter = read_grid(file, hints)
    columns, rows = split_header(grid, hints)
    layout = find_layout(columns, rows, hints)
    refuse_summaries(layout.designs, layout.runs, rows)

    # Each cell that should hold a value: its column among `layout.values`, and its row.
    filled = np.array([np.fromiter(map(bool, each.cells), bool) for each in layout.values])
    across, down = np.nonzero(np.atleast_2d(filled | True if layout.designs else filled))
    cells = [cell for each in layout.values for cell in each.cells if cell or layout.designs]
    values = parse_numbers(
        cells,
        lambda index: f"row {rows[down[index]]}, {layout.values[across[index]]}",
        hints,
        semicolons=delimiter == ";",
    )
    if layout.designs:
        names, owners = _long_names(layout.designs, rows, hints.match_case)
        designs = " and ".join(map(str, layout.designs))
        source = f"designs in {designs}, results in {layout.values[0]}"
    else:
        names, owners, source = _wide_names(layout.values), across, "a column for each design"
    if not 2 <= len(names) <= MOST_DESIGNS:
        raise ValueError(
            f"there must be 2 to {MOST_DESIGNS:,} designs, not {len(names):,} ({source})"
        )
    return Results(names, owners, values, source)


def _long_names(columns: list[Column], rows: list[int], match_case: bool) -> tuple[list[str], Ints]:
    for column in columns:
        if "" in column.cells:
            raise ValueError(f"row {rows[column.cells.index('')]}, {column}: the design is missing")
    labels = columns[0].cells
    if len(columns) > 1:
        labels = list(map(", ".join, zip(*(column.cells for column in columns), strict=True)))

    spellings: dict[str, Counter[str]] = {}
    keys = {}
    for label, count in Counter(labels).items():
        keys[label] = spaced(label) if match_case else folded(label)
        spellings.setdefault(keys[label], Counter())[spaced(label)] += count
    if mixed := next((each for each in spellings.values() if len(each) > 1), None):
        warnings.warn(
            f"names such as {' and '.join(map(quoted, list(mixed)[:2]))} are taken for one design. "
            "If they are two, give --match-case.",
            stacklevel=1,
        )
    numbers = {key: number for number, key in enumerate(spellings)}
    owners = np.fromiter((numbers[keys[label]] for label in labels), np.int64, len(labels))
    return [each.most_common(1)[0][0] for each in spellings.values()], owners


def _wide_names(columns: list[Column]) -> list[str]:
    named: dict[str, Column] = {}
    for column in columns:
        earlier = named.setdefault(spaced(column.heading) or f"column {column.number}", column)
        if earlier is not column:
            raise ValueError(
                f"{earlier} and {column} have one heading: rename, or give --header-row"
            )
    return list(named)
