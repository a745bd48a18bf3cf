"""Everything that the commands print. Users' text stays text, wherever it ends up."""

from __future__ import annotations

import json
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from numbers import Number
from typing import Any

import click

from noisyopt.core.messages import brief, plain, plain_lines
from noisyopt.report import layout
from noisyopt.sampling.display import shown
from noisyopt.sampling.encoding import json_form
from noisyopt.sampling.errors import ObjectiveError

BAD_INPUT = 2  # the exit status, which is also click's for a bad option

_FORMULA_STARTS = ("=", "+", "-", "@")

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object, and nothing else."
)


def print_json(data: Any) -> None:
    """Strict JSON in ASCII. NaN and the infinities become null."""
    click.echo(json.dumps(json_form(data, non_finite=lambda _: None), allow_nan=False))


def say(text: object = "", *, err: bool = False) -> None:
    """Print lines of plain text, on standard error with ``err``."""
    lines = (_printable(line, err) for line in str(text).split("\n"))
    # click's own stream would go round the stand-in by which a progress bar makes room for a line.
    click.echo("\n".join(lines), file=sys.stderr if err else None)


def print_table(header: Sequence[str] | None, rows: Iterable[Sequence[object]]) -> None:
    """Columns of plain text. Those that hold only numbers are set to the right."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    listed = list(rows)
    table = Table(box=None, show_header=header is not None, pad_edge=False)
    names = header or [""] * max(map(len, listed), default=0)
    for name, numeric in zip_longest(names, layout.Table(header, listed).numeric()):
        table.add_column(Text(_printable(name)), justify="right" if numeric else "left")
        table.columns[-1].overflow = "fold"
    for row in listed:
        table.add_row(*(Text(_printable(shown(cell))) for cell in row))
    # A pipe has no edge to wrap at.
    console = Console(width=None if sys.stdout.isatty() else 10_000)
    with console.capture() as captured:
        console.print(table)
    for line in captured.get().splitlines():
        click.echo(line.rstrip())


def csv_cell(value: object) -> object:
    """A cell for ``csv.writer``. Text is plain, with an apostrophe before what would be run."""
    if value is None or isinstance(value, float | int | Number):  # the first two are quicker
        return value
    text = plain(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


@contextmanager
def clean_errors() -> Iterator[None]:
    """Turn errors and warnings into messages on standard error. Every command runs inside it."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}", err=True)
            yield
    except BrokenPipeError:  # as with `| head`, which click handles
        raise
    except (ValueError, TypeError, OSError, ObjectiveError) as error:
        say(f"Error: {brief(_explain(error))}", err=True)
        status = BAD_INPUT if isinstance(error, ValueError | TypeError) else 1
        raise click.exceptions.Exit(status) from error


@contextmanager
def noted_warnings() -> Iterator[list[str]]:
    """The texts of the warnings that are shown inside it."""
    texts, show = list[str](), warnings.showwarning

    def note(message: Any, *others: Any) -> None:
        texts.append(str(message))
        show(message, *others)

    with warnings.catch_warnings():
        warnings.showwarning = note  # type: ignore[assignment]
        yield texts


@contextmanager
def plain_usage_errors() -> Iterator[None]:
    """click prints these itself, and some echo what was typed or a file's name."""
    try:
        yield
    except click.UsageError as error:
        message = error.format_message()
        if (cleaned := plain_lines(brief(message))) == message:
            raise
        raise click.UsageError(cleaned, error.ctx) from error


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def _printable(text: str, err: bool = False) -> str:
    encoding = getattr(sys.stderr if err else sys.stdout, "encoding", None) or "utf-8"
    return plain(text).encode(encoding, "backslashreplace").decode(encoding)
