"""A file's cells as trimmed text, whatever its format was."""

from __future__ import annotations

from array import array
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress

MOST_CELLS = 10_000_000
MOST_COLUMNS = 16_384  # as in a workbook
EXACT = "\ufeff"  # put before a cell that is to become an Exact. Readers take it out of all others
CHUNK = 400  # rows: so few that they are gone before the garbage collector looks at them
_MOST_SHARED = 100_000  # different cells: more saves memory, until looking them up costs time

Rows = list[list[str]]


class RefusedError(ValueError):
    """Our own complaint, as opposed to whatever a damaged file makes a library raise."""


class Exact(str):
    """A workbook's number, in Python's notation whatever the text around it uses."""

    __slots__ = ()


@dataclass(frozen=True)
class Grid:
    """Columns of one length, without the blank rows. ``numbers`` has each row's own, from 1."""

    columns: list[list[str]]
    numbers: Sequence[int]

    @classmethod
    def of(cls, chunks: Iterable[Rows]) -> Grid:
        # A cell takes ten times the memory as an object. So they stay packed, with a NUL between
        # each two, until the whole table is known to be within the limits.
        packed: deque[tuple[int, bytes]] = deque()
        numbers, seen, widest = array("i"), 0, 0
        for chunk in chunks:
            filled = list(map(str.strip, map("".join, chunk)))
            numbers.extend(compress(range(seen + 1, seen + len(chunk) + 1), filled))
            seen, chunk = seen + len(chunk), list(compress(chunk, filled))
            width = max(map(len, chunk), default=0)
            widest = max(widest, width)
            if widest > MOST_COLUMNS:
                raise RefusedError(
                    f"a row has more than {MOST_COLUMNS:,} cells, which is the limit"
                )
            check_cells(max(widest * len(numbers), seen))
            if chunk:
                packed.append((width, _pack(chunk, width)))

        return cls(_columns(packed, widest), numbers)

    def row(self, index: int) -> list[str]:
        return [column[index] for column in self.columns]

    def without(self, indices: Iterable[int]) -> Grid:
        kept = [True] * len(self.numbers)
        for index in indices:
            kept[index] = False
        columns = [list(compress(column, kept)) for column in self.columns]
        return Grid(columns, array("i", compress(self.numbers, kept)))


def check_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise RefusedError(f"the table has more than {MOST_CELLS:,} cells, which is the limit")


def _pack(rows: Rows, width: int) -> bytes:
    lines: Iterable[str] = map("\0".join, rows)
    if min(map(len, rows)) < width:
        lines = ("\0".join(row) + "\0" * (width - len(row)) for row in rows)
    return "\0".join(lines).encode("utf-8", "surrogatepass")


def _columns(packed: deque[tuple[int, bytes]], widest: int) -> list[list[str]]:
    """A column's equal cells share one object, which saves memory and time in every later pass."""
    columns: list[list[str]] = [[] for _ in range(widest)]
    known: list[dict[str, str]] = [{} for _ in range(widest)]
    while packed:
        width, data = packed.popleft()
        cells, exact = _unpack(data), EXACT.encode() in data  # an Exact equals its plain text
        for place, (column, met) in enumerate(zip(columns, known, strict=True)):
            part = cells[place::width] if place < width else [""] * (len(cells) // width)
            shared = not exact and len(met) < _MOST_SHARED // widest
            column += map(met.setdefault, part, part) if shared else part
    return columns


def _unpack(data: bytes) -> list[str]:
    text = data.decode("utf-8", "surrogatepass")
    cells = text.split("\0")
    if text.split(maxsplit=1) != [text]:  # there is some space
        cells = list(map(str.strip, cells))
    if EXACT in text:
        return [Exact(cell[1:]) if cell.startswith(EXACT) else cell for cell in cells]
    return cells


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 60 else cell[:60] + "...")


def some_of(cells: Sequence[str], most: int) -> str:
    return ", ".join(map(quoted, cells[:most])) + ", ..." * (len(cells) > most)
