"""The rows of a CSV or TSV file, in any usual encoding and with any usual delimiter."""

from __future__ import annotations

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterator
from itertools import chain

from noisyopt.tables.hints import Hints
from noisyopt.tables.numbers import looks_numeric

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DELIMITERS = ",;\t|"
_DECLARATION = re.compile(r'"?sep=(.)"?(?=[\r\n])', re.IGNORECASE)  # Excel's, on the first line
_INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"  # marks, zero-width spaces and DOS's end of file
_SAMPLE = 50_000  # characters
_END = "\ufeff"  # a last line that no file can have, since its marks are taken out


def read_text(data: bytes, hints: Hints) -> tuple[Iterator[list[str]], str]:
    """The rows, and the delimiter that parted them."""
    text, delimiter = _decode(data, hints), hints.delimiter
    for character in _INVISIBLE:
        text = text.replace(character, "")
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(
            f"row {row} holds a NUL character: the file is damaged or is not a table, or "
            f"{hints.advice.other_encoding}"
        )
    if declared := _DECLARATION.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    delimiter = {"tab": "\t", "\\t": "\t"}.get(delimiter or "", delimiter) or _delimiter(text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"--delimiter must be one character or 'tab', not {delimiter!r}")
    return _rows(text, delimiter), delimiter


def _decode(data: bytes, hints: Hints) -> str:
    encoding, advice = hints.encoding, hints.advice
    known = encoding or next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    even, odd = data[:1000:2].count(0), data[1:1000:2].count(0)
    if known is None and max(even, odd) > len(data[:1000]) / 8:
        known = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return data.decode(known or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding {encoding!r} is not the name of an encoding") from None
    except UnicodeDecodeError as error:
        if known is not None or _mostly_utf8(data):
            row = data[: error.start].count(b"\n") + 1
            raise ValueError(
                f"row {row} is not {known or 'utf-8'} text: mend it, or {advice.wrong_encoding}"
            ) from None
    # Numbers read the same in every code page, so only the spelling of names is at stake.
    warnings.warn(
        "the file is not UTF-8, so it is read as Windows-1252. If names look wrong, "
        f"{advice.code_page}.",
        stacklevel=1,
    )
    return data.decode("cp1252", "backslashreplace")


def _mostly_utf8(data: bytes) -> bool:
    """Whether well-formed characters beyond ASCII outnumber the stray bytes."""
    text = data.decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd")


def _delimiter(text: str) -> str:
    """The one that leaves most of the text in cells that are numbers."""
    lines = text[:_SAMPLE].splitlines()

    def score(delimiter: str) -> tuple[int, int]:
        rows = [next(csv.reader([line], delimiter=delimiter), []) for line in lines]
        digits = [sum(len(cell.strip()) for cell in row if looks_numeric(cell)) for row in rows]
        parts = any(len(row) > 1 and count for row, count in zip(rows, digits, strict=True))
        return parts * sum(digits), sum(map(len, rows))

    return max(_DELIMITERS, key=score)


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    lines = chain(io.StringIO(text, newline=None), [_END])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    count = 0
    try:
        for row in reader:
            if row == [_END]:
                return
            count += 1
            yield row
    except csv.Error:
        raise ValueError(
            f"row {count + 1} has a quotation mark that is never closed, or a cell of more than "
            f"{csv.field_size_limit():,} characters"
        ) from None
    raise ValueError(f"row {count} has a quotation mark that is never closed")
