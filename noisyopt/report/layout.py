"""Tables and paragraphs, as text and for a notebook. Users' text stays text in each."""

from __future__ import annotations

import html
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from noisyopt.core.messages import plain
from noisyopt.sampling.display import shown

_LINE = 100
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")
_NUMBER = re.compile(r"-?([\d.,]+(e[+-]\d+)?|inf)?")  # or the dash for no value


@dataclass(frozen=True)
class Table:
    """Rows of cells. Without a ``header``, each row is a label and its value."""

    header: Sequence[str] | None
    rows: Sequence[Sequence[object]]

    def cells(self) -> list[list[str]]:
        rows = [self.header, *self.rows] if self.header else self.rows
        return [[plain(shown(cell)) for cell in row] for row in rows]

    def numeric(self) -> list[bool]:
        """Which columns hold nothing but numbers, and so are set to the right."""
        columns = zip(*self.rows, strict=True)
        return [bool(self.header) and all(map(_is_number, column)) for column in columns]


Part = Table | str | list[str]  # a table, a paragraph, or its sentences


def as_text(parts: Iterable[Part]) -> str:
    """For ``__repr__``."""
    blocks = (_text_table(p) if isinstance(p, Table) else _text_lines(p) for p in filled(parts))
    return "\n\n".join(blocks)


def as_html(parts: Iterable[Part]) -> str:
    """For ``_repr_html_``. The classes keep Jupyter from reading dollar signs as mathematics."""
    blocks = (
        _html_table(part)
        if isinstance(part, Table)
        else f"<p>{html.escape(plain(' '.join(sentences_of(part))))}</p>"
        for part in filled(parts)
    )
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def sentences_of(paragraph: str | list[str]) -> list[str]:
    return _SENTENCE_END.split(paragraph) if isinstance(paragraph, str) else paragraph


def filled(parts: Iterable[Part]) -> list[Part]:
    """Without the empty ones."""
    return [part for part in parts if (part.rows if isinstance(part, Table) else part)]


def _is_number(cell: object) -> bool:
    return bool(_NUMBER.fullmatch(shown(cell)))


def _text_lines(paragraph: str | list[str]) -> str:
    """Each sentence begins a line, unless a paragraph fits on one."""
    fits = isinstance(paragraph, str) and len(paragraph) <= _LINE
    lines = [paragraph] if fits else sentences_of(paragraph)
    return "\n".join(textwrap.fill(plain(line), _LINE) for line in lines)


def _text_table(table: Table) -> str:
    from rich.cells import cell_len  # a joiner takes no room, and an ideograph twice as much

    cells = table.cells()
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    aligners = [str.rjust if numeric else str.ljust for numeric in table.numeric()]
    lines = (
        "  ".join(
            fit(cell, width + len(cell) - cell_len(cell))
            for fit, cell, width in zip(aligners, row, widths, strict=True)
        )
        for row in cells
    )
    return "\n".join(line.rstrip() for line in lines)


def _html_table(table: Table) -> str:
    sides = ["right" if numeric else "left" for numeric in table.numeric()]

    def line(row: list[str], tags: list[str]) -> str:
        cells = (
            f'<{tag} style="text-align: {side}">{html.escape(cell)}</{tag}>'
            for cell, tag, side in zip(row, tags, sides, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    rows, head = table.cells(), ""
    tags = ["td" if table.header else "th", *["td"] * (len(sides) - 1)]
    if table.header:
        head = f"<thead>{line(rows.pop(0), ['th'] * len(sides))}</thead>"
    return f"<table>{head}<tbody>{''.join(line(row, tags) for row in rows)}</tbody></table>"
