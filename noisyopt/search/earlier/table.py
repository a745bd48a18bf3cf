"""Earlier calls from a table: a file that is read as a results file is, or a DataFrame."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import compress, islice
from numbers import Real as Number
from pathlib import Path
from typing import Any

import numpy as np

from noisyopt.sampling.outputs import Wanted
from noisyopt.search.earlier.given import Given, is_missing, numbers_of, refuse_too_many
from noisyopt.search.earlier.headings import find_roles, names_of
from noisyopt.search.earlier.pairs import read_pairs
from noisyopt.search.space.genes import Space
from noisyopt.search.variables import Categorical, Permutation, Variable
from noisyopt.tables.columns import SAMPLE, Column, refuse_summaries
from noisyopt.tables.files import read_grid
from noisyopt.tables.grid import Grid
from noisyopt.tables.header import split_header
from noisyopt.tables.hints import Advice, Hints
from noisyopt.tables.numbers import NO_VALUE, looks_numeric, parse_numbers
from noisyopt.tables.words import RUN, folded

_YOURSELF = "read the file yourself, and give the DataFrame"
_ADVICE = Advice(
    other_encoding="it must be saved as UTF-8",
    wrong_encoding="save the file as UTF-8",
    code_page="save it as UTF-8",
    sheet="save a file with only one of",
    no_table="save it as CSV, with a header in its first row",
    header="put a header above the calls that names each column",
    later_header="save the table of calls by itself",
    other_mark=_YOURSELF,
    either_mark=f"save it without thousands separators, or {_YOURSELF}",
)
_TRUTHS = {"true": "1", "false": "0"}


def read_table(path: Path, space: Space, wanted: Wanted) -> Given:
    hints = Hints(design=tuple(names_of(space)), advice=_ADVICE)
    with path.open("rb") as file:
        grid, delimiter = read_grid(file, hints)
    refuse_too_many(len(grid.numbers) - 1, space)
    if not grid.numbers or (len(grid.numbers) == 1 and not any(map(looks_numeric, grid.row(0)))):
        return read_pairs([], space, wanted)
    if space.names is None and _has_no_header(grid):
        hints = replace(hints, header_row=0)
    table = split_header(grid, hints)
    columns, rows = table.columns, table.rows
    roles = find_roles(columns, space, wanted)
    runs = [column for column in roles.others if column.called(RUN) or column.number == 1]
    refuse_summaries([], runs, rows)

    outputs = [[_TRUTHS.get(cell.lower(), cell) for cell in each.cells] for each in roles.outputs]
    worked = [i for i, cells in enumerate(zip(*outputs, strict=True)) if all(map(_is_value, cells))]
    cells: dict[Column, Any] = {each: each.cells for each in roles.variables}
    cells |= zip(roles.outputs, outputs, strict=True)
    cells = {column: [each[index] for index in worked] for column, each in cells.items()}
    kinds = zip(roles.variables, space.variables, strict=True)
    numeric = [column for column, variable in kinds if _takes_numbers(variable)] + roles.outputs
    optional = {roles.variables[index] for index in space.conditions.needs}
    texts = [cell for column in numeric for cell in cells[column]]
    given, numbers = np.ones((len(numeric), len(worked)), bool), np.full(len(texts), np.nan)
    for index in (index for index, column in enumerate(numeric) if column in optional):
        given[index] = list(map(_is_value, cells[numeric[index]]))
    at = np.flatnonzero(given)
    numbers[at] = parse_numbers(
        list(compress(texts, given.ravel().tolist())),
        lambda i: f"row {rows[worked[at[i] % len(worked)]]}, {numeric[at[i] // len(worked)]}",
        hints,
        semicolons=delimiter == ";",
    )
    cells |= zip(numeric, numbers.reshape(len(numeric), len(worked)), strict=True)
    seeds, streams_used = _streams({each: each.cells for each in roles.others})
    return Given(
        [cells[column] for column in roles.variables],
        np.column_stack([cells[column] for column in roles.outputs]),
        lambda index: f"row {rows[worked[index]]}",
        seeds and [seeds[index] for index in worked],
        streams_used,
    )


def read_frame(frame: Any, space: Space, wanted: Wanted) -> Given:
    """A DataFrame, or a dict from headings to columns."""
    if any(getattr(getattr(frame, "index", None), "names", ())):  # as after a groupby
        frame = frame.reset_index(allow_duplicates=True)
    named = frame.items() if hasattr(frame, "items") else ((h, frame[h]) for h in frame.columns)
    cells: dict[Column, list[Any]] = {}
    for number, (heading, items) in enumerate(named, start=1):
        if isinstance(items, str | Mapping) or not isinstance(items, Collection):
            raise TypeError("a dict must have a list for each column. For pairs, give its items()")
        refuse_too_many(len(items), space)
        texts = ["" if is_missing(item) else str(item) for item in islice(items, SAMPLE)]
        cells[Column(number, str(heading).strip(), texts)] = list(items)
    if len(lengths := {len(each) for each in cells.values()}) > 1:
        raise ValueError(f"the columns differ in length, from {min(lengths)} to {max(lengths)}")
    if not any(lengths):
        return read_pairs([], space, wanted)
    roles, place = find_roles(list(cells), space, wanted), "row {}".format
    return Given(
        [cells[column] for column in roles.variables],
        np.column_stack([numbers_of(cells[each], str(each), place) for each in roles.outputs]),
        place,
        *_streams({column: cells[column] for column in roles.others}),
    )


def _has_no_header(grid: Grid) -> bool:
    """Numbers alone are no header, unless they are the 0, 1, 2 that pandas writes for none."""
    first = [cell for cell in grid.row(0) if cell]
    counting = first == [str(number) for number in range(len(first))]
    return len(first) > 1 and all(map(looks_numeric, first)) and not counting


def _is_value(cell: str) -> bool:
    return bool(cell) and cell != "None" and not NO_VALUE.fullmatch(cell)


def _takes_numbers(variable: Variable) -> bool:
    if isinstance(variable, Categorical):
        return all(isinstance(c, Number) and not isinstance(c, bool) for c in variable.choices)
    return not isinstance(variable, Permutation)


def _streams(others: dict[Column, list[Any]]) -> tuple[list[Any] | None, int]:
    """What tells which calls shared their random numbers, and how many streams were used."""
    texts = {folded(column.heading): items for column, items in others.items()}
    streams = [str(item) for item in texts.get("stream", ())]
    used = max(
        (int(text) + 1 for text in streams if text.isdecimal() and len(text) < 18), default=0
    )
    if "seed" not in texts:
        return None, used
    seeds = ("" if is_missing(seed) else str(seed) for seed in texts["seed"])
    # A call whose seed is not known shares it with no other.
    known = [seed or index for index, seed in enumerate(seeds)]
    return list(zip(known, streams, strict=True)) if streams else known, used
