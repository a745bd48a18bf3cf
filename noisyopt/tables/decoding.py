"""From a file's bytes to its text, a block at a time, so that the whole is never held twice."""

from __future__ import annotations

import codecs
import io
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain

from noisyopt.tables.hints import Hints

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"  # marks, zero-width spaces and DOS's end of file


def decode(blocks: deque[bytes], hints: Hints) -> Iterator[str]:
    """The text, with every line ending in \\n. It uses the blocks up."""
    encoding, errors = _encoding(blocks, hints)
    lines = 0
    for text in _texts((blocks.popleft() for _ in range(len(blocks))), encoding, errors):
        if "\0" in text:
            row = lines + text.count("\n", 0, text.index("\0")) + 1
            raise ValueError(
                f"row {row} holds a NUL character: the file is damaged or is not a table, or "
                f"{hints.advice.other_encoding}"
            )
        lines += text.count("\n")
        for character in _INVISIBLE:
            text = text.replace(character, "")
        yield text


def _texts(blocks: Iterable[bytes], encoding: str, errors: str = "strict") -> Iterator[str]:
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    for block in chain(blocks, [b""]):
        yield decoder.decode(block, not block)


def _encoding(blocks: deque[bytes], hints: Hints) -> tuple[str, str]:
    """An encoding that the whole file is in, and what to do with bytes that it lacks."""
    known, lines = _declared(blocks[0] if blocks else b"", hints.encoding), 0
    try:
        for text in _texts(blocks, known or "utf-8"):
            lines += text.count("\n")
        return known or "utf-8", "strict"
    except UnicodeDecodeError as error:
        if known is not None or _mostly_utf8(blocks):
            row = lines + error.object.count(b"\n", 0, error.start) + 1
            raise ValueError(
                f"row {row} is not {known or 'utf-8'} text: mend it, or "
                f"{hints.advice.wrong_encoding}"
            ) from None
    # Numbers read the same in every code page, so only the spelling of names is at stake.
    warnings.warn(
        "the file is not UTF-8, so it is read as Windows-1252. If names look wrong, "
        f"{hints.advice.code_page}.",
        stacklevel=1,
    )
    return "cp1252", "backslashreplace"


def _declared(start: bytes, given: str | None) -> str | None:
    """The encoding that the user, a byte-order mark or the places of the zero bytes give."""
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if given:
        try:
            "".encode(given)  # which also refuses codecs that are not for text, such as zlib
            name = codecs.lookup(given).name
        except LookupError:
            raise ValueError(f"--encoding {given!r} is not the name of an encoding") from None
        return f"{name}-le" if name in ("utf-16", "utf-32") and name != marked else given
    even, odd = start[:1000:2].count(0), start[1:1000:2].count(0)
    if marked is None and max(even, odd) > len(start[:1000]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return marked


def _mostly_utf8(blocks: Iterable[bytes]) -> bool:
    """Whether well-formed characters beyond ASCII outnumber the stray bytes."""
    texts = _texts(blocks, "utf-8", "replace")
    return (
        sum(
            len(text) - len(text.encode("ascii", "ignore")) - 2 * text.count("\ufffd")
            for text in texts
        )
        > 0
    )
