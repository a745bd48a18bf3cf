"""A file's cells as trimmed text, whatever its format was."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

MOST_CELLS = 10_000_000
MOST_COLUMNS = 16_384  # as in a workbook
_CHUNK = 500  # rows: so few that they are gone before the garbage collector looks at them


class Exact(str):
    """A workbook's number, in Python's notation whatever the text around it uses."""

    __slots__ = ()

    def strip(self, chars: str | None = None, /) -> Exact:
        return self


@dataclass(frozen=True)
class Grid:
    """Columns of one length, without the blank rows. ``numbers`` has each row's own, from 1."""

    columns: list[list[str]]
    numbers: list[int]

    @classmethod
    def of(cls, rows: Iterable[Sequence[str]]) -> Grid:
        columns: list[list[str]] = []
        numbers: list[int] = []
        numbered = enumerate(rows, start=1)
        while chunk := list(islice(numbered, _CHUNK)):
            filled = [(number, row) for number, row in chunk if "".join(row).strip()]
            width = max([len(columns), *(len(row) for _, row in filled)])
            if width > MOST_COLUMNS:
                raise ValueError(f"a row has more than {MOST_COLUMNS:,} cells, which is the limit")
            if max(width * (len(numbers) + len(filled)), chunk[-1][0]) > MOST_CELLS:
                raise ValueError(
                    f"the table has more than {MOST_CELLS:,} cells, which is the limit"
                )
            columns += [[""] * len(numbers) for _ in range(width - len(columns))]
            blank, cells = (
                [""] * len(filled),
                zip_longest(*(row for _, row in filled), fillvalue=""),
            )
            for column, part in zip_longest(columns, cells, fillvalue=blank):
                column += [cell.strip() for cell in part]
            numbers += [number for number, _ in filled]
        return cls(columns, numbers)

    def row(self, index: int) -> list[str]:
        return [column[index] for column in self.columns]

    def without(self, indices: Iterable[int]) -> Grid:
        dropped = set(indices)
        kept = [index for index in range(len(self.numbers)) if index not in dropped]
        columns = [[column[index] for index in kept] for column in self.columns]
        return Grid(columns, [self.numbers[index] for index in kept])


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 60 else cell[:60] + "...")
