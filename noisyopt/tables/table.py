"""Columns with the numbers of their rows, and the options that choose among them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from noisyopt.core import checks
from noisyopt.core.arrays import Bools, Ints
from noisyopt.tables.columns import Column, listed
from noisyopt.tables.grid import quoted, some_of
from noisyopt.tables.groups import count_of
from noisyopt.tables.numbers import likely_number
from noisyopt.tables.words import folded


@dataclass(frozen=True)
class Table:
    """``scope`` tells the user which of the file's rows these are, if they are not all.

    The columns whose numbers are in ``settled`` served to choose them, and have no more to say.
    """

    columns: list[Column]
    rows: Sequence[int]
    scope: tuple[str, ...] = ()
    settled: tuple[int, ...] = ()

    def named(self, flag: str, name: str) -> Column:
        found = self._fitting(name)
        if len(found) == 1:
            return found[0]
        if found:
            raise ValueError(f"{flag} {name!r} fits {listed(found)}: give the column's number")
        nearest = checks.suggestion(name, [column.heading for column in self.columns])
        raise ValueError(
            f"{flag} {name!r} is not a column.{nearest} There are {listed(self.columns)}"
        )

    def _fitting(self, name: str) -> list[Column]:
        return (
            [column for column in self.columns if column.heading == name]
            or [column for column in self.columns if folded(column.heading) == folded(name)]
            or [column for column in self.columns if str(column.number) == name.lstrip("0")]
        )

    def condition(self, text: str) -> Condition:
        """From ``--where``. A heading or a value may itself hold an equals sign."""
        signs = list(re.finditer("!?=", text))
        if not signs:
            raise ValueError(f"--where {text!r} must be COLUMN=VALUE or COLUMN!=VALUE")
        sign = next((each for each in signs if self._fitting(text[: each.start()])), signs[0])
        column = self.named("--where", text[: sign.start()])
        return Condition(column, text[sign.end() :].strip(), sign[0] == "=")

    def only(self, indices: Ints, scope: str, settled: Iterable[Column]) -> Table:
        kept = indices.tolist()
        columns = [replace(each, cells=[each.cells[i] for i in kept]) for each in self.columns]
        rows, numbers = np.asarray(self.rows)[indices].tolist(), (each.number for each in settled)
        return Table(columns, rows, (*self.scope, scope), (*self.settled, *numbers))


@dataclass(frozen=True)
class Condition:
    column: Column
    value: str
    equal: bool

    def __str__(self) -> str:
        return f"{self.column} is {'not ' * (not self.equal)}{quoted(self.value)}"

    @property
    def asks_for_last_step(self) -> bool:
        return self.equal and folded(self.value) == "last" and self.column.numeric

    def matches(self) -> Bools:
        """The rows that hold the value: as it is, or else in another case or notation."""
        levels, wanted = self.column.levels, folded(self.value)
        fits = np.array([level == self.value for level in levels])
        if not fits.any():
            fits = np.array([folded(level) == wanted for level in levels])
            fits |= self.column.level_numbers == likely_number(self.value)
        if not fits.any() and self.equal:
            raise ValueError(f"--where: in no row {self}. It holds {some_of(levels, 12)}")
        return np.asarray(fits[self.column.codes])


def filtered(table: Table, conditions: list[Condition]) -> Table:
    """A row must hold one of the values that are given for each column, and none that is barred."""
    if not conditions:
        return table
    kept = np.ones(len(table.rows), bool)
    phrases = []
    for column in dict.fromkeys(each.column for each in conditions):
        if wanted := [each for each in conditions if each.column is column and each.equal]:
            kept &= np.any([each.matches() for each in wanted], axis=0)
            phrases.append(f"{column} is {' or '.join(quoted(each.value) for each in wanted)}")
    for barred in (each for each in conditions if not each.equal):
        kept &= ~barred.matches()
        phrases.append(str(barred))
    if not kept.any():
        raise ValueError("no row is left by all of the --where options together")
    constant = [each.column for each in conditions if count_of(each.column.codes[kept]) == 1]
    return table.only(np.flatnonzero(kept), f"where {' and '.join(phrases)}", constant)
