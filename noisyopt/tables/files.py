"""From a file's bytes to its cells, whichever format they turn out to be in."""

from __future__ import annotations

from typing import IO

from noisyopt.tables.grid import Grid
from noisyopt.tables.hints import Hints
from noisyopt.tables.text import read_text
from noisyopt.tables.workbook import read_workbook

MOST_BYTES = 100_000_000

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_grid(file: IO[bytes], hints: Hints) -> tuple[Grid, str]:
    """The cells, and the delimiter that parted them. A workbook has none."""
    data = file.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise ValueError(f"the file is larger than {MOST_BYTES // 10**6} MB, which is the limit")
    if data.startswith(_OLD_OFFICE):
        raise ValueError("this is an xls workbook, or has a password: save it as plain xlsx or CSV")
    if data.startswith(_ZIP):
        return read_workbook(data, hints), ""
    lines, delimiter = read_text(data, hints)
    return Grid.of(lines), delimiter
