"""The rows of one sheet of an xlsx workbook. Formulas are never run: their saved values count."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from noisyopt.tables.grid import CHUNK, EXACT, Grid, RefusedError, Rows, check_cells
from noisyopt.tables.hints import Hints
from noisyopt.tables.numbers import looks_like_amount

MOST_UNPACKED = 200_000_000  # bytes
_SAMPLE = 100  # rows
_CHUNK_CELLS = 50_000  # so that broad rows cannot pile up before they are packed
_BLOCK = 2**20  # bytes


def read_workbook(data: bytes, hints: Hints) -> Grid:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED:
                raise RefusedError(
                    f"the workbook unpacks to more than {MOST_UNPACKED // 10**6} MB, which is the "
                    "limit: save it as CSV"
                )
            if hints.sheet is None:
                check_cells(max(_values_in(archive, name) for name in archive.namelist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            book = _open(data, saved_values=False)
            return Grid.of(_chunks(_rows(data, _choose(book.worksheets, hints))))
    except RefusedError:
        raise
    except Exception as error:
        raise ValueError(
            f"cannot read this as an xlsx workbook ({error}): save it as CSV"
        ) from None


def _values_in(archive: zipfile.ZipFile, name: str) -> int:
    """A sheet has at least so many cells. To parse them would take a hundred times as long."""
    if "worksheets/" not in name:
        return 0
    with archive.open(name) as part:
        return sum(block.count(b"</v>") for block in iter(lambda: part.read(_BLOCK), b""))


def _open(data: bytes, saved_values: bool) -> Any:
    import openpyxl  # which guards its XML parser with defusedxml

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=saved_values)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs write wrong ones
    return book


def _choose(sheets: list[Any], hints: Hints) -> Any:
    if (name := hints.sheet) is None:
        sizes = {each: _rows_with_numbers(each) for each in sheets if each.sheet_state == "visible"}
        # A sheet of notes may hold a number or two.
        found = [each for each, size in sizes.items() if size > 2] or [
            max(sizes, key=sizes.__getitem__)
        ]
    else:
        found = [
            each for each in sheets if each.title.casefold().strip() == name.casefold().strip()
        ]
    if len(found) != 1:
        problem = "several sheets hold numbers" if name is None else f"there is no sheet {name!r}"
        titles = ", ".join(repr(each.title) for each in found or sheets)
        raise RefusedError(f"{problem}: {hints.advice.sheet} {titles}")
    return found[0]


def _rows_with_numbers(sheet: Any) -> int:
    rows = islice(sheet.iter_rows(values_only=True), _SAMPLE)
    return sum(any(looks_like_amount(str(v)) or _is_formula(v) for v in row) for row in rows)


def _rows(data: bytes, sheet: Any) -> Iterator[list[str]]:
    saved = None  # a second pass, from the first formula on
    for index, row in enumerate(sheet.iter_rows(values_only=True)):
        if saved is None and any(map(_is_formula, row)):
            saved = islice(_open(data, saved_values=True)[sheet.title].iter_rows(), index, None)
        if saved is not None:
            # A formula with no saved value stays as its text, and is not taken for a blank.
            pairs = zip(row, next(saved), strict=True)
            row = [v if c.value is None and c.data_type == "n" else c.value for v, c in pairs]
        yield [_text(value) for value in row]


def _chunks(rows: Iterator[list[str]]) -> Iterator[Rows]:
    chunk: Rows = []
    for row in rows:
        chunk.append(row)
        if len(chunk) >= CHUNK or len(chunk) * len(row) >= _CHUNK_CELLS:
            yield chunk
            chunk = []
    yield chunk


def _is_formula(value: object) -> bool:
    return value.startswith("=") if isinstance(value, str) else hasattr(value, "ref")


def _text(value: object) -> str:
    if type(value) in (int, float):
        return EXACT + repr(value)
    return "" if value is None else str(value).replace(EXACT, "")
