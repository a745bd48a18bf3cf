"""From a file's bytes to its cells, whichever format they turn out to be in."""

from __future__ import annotations

from collections import deque
from typing import IO

from noisyopt.tables.decoding import decode
from noisyopt.tables.grid import Grid
from noisyopt.tables.hints import Hints
from noisyopt.tables.text import read_text
from noisyopt.tables.workbook import read_workbook

MOST_BYTES = 100_000_000

_BLOCK = 2**18  # bytes
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_grid(file: IO[bytes], hints: Hints) -> tuple[Grid, str]:
    """The cells, and the delimiter that parted them. A workbook has none."""
    blocks: deque[bytes] = deque()
    size = 0
    while block := file.read(_BLOCK):
        blocks.append(block)
        if (size := size + len(block)) > MOST_BYTES:
            raise ValueError(
                f"the file is larger than {MOST_BYTES // 10**6} MB, which is the limit"
            )
    start = blocks[0] if blocks else b""
    if start.startswith(_OLD_OFFICE):
        raise ValueError("this is an xls workbook, or has a password: save it as plain xlsx or CSV")
    if start.startswith(_ZIP):
        return read_workbook(b"".join(blocks.popleft() for _ in range(len(blocks))), hints), ""
    chunks, delimiter = read_text(decode(blocks, hints), hints)
    return Grid.of(chunks), delimiter
