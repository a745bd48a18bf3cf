"""A column under its heading, and the clues that it gives to what it holds."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from noisyopt.tables.grid import quoted
from noisyopt.tables.numbers import looks_numeric

SAMPLE = 200  # cells


def any_of(words: str) -> re.Pattern[str]:
    """One of these words, perhaps with such trimmings as in "Run no." or "value (EUR)"."""
    trimmings = r"s?[ _.-]*(id|no|nr|num|number|name|index|#)?\.?( ?[(\[].*[)\]])?"
    return re.compile(f"({'|'.join(words.split())}){trimmings}")


DESIGN = any_of(
    "design system scenario alternative policy config configuration name variant option "
    "treatment group candidate model algorithm method strategy label arm"
)
VALUE = any_of("value result output outcome response observation")
RUN = any_of(
    r"run rep replication replicate repetition repeat trial seed iteration sample experiment "
    r"episode obs row index idx id no nr number \# unnamed:\s0 lauf essai"
)
SUMMARY = any_of(r"total grand\stotal subtotal sum mean average avg median std stdev sd count")


def folded(text: str) -> str:
    return unicodedata.normalize("NFKC", spaced(text)).casefold()


def spaced(text: str) -> str:
    """Text in one spelling, whatever spaces and accents it was typed with."""
    return unicodedata.normalize("NFC", " ".join(text.split()))


@dataclass(eq=False)
class Column:
    number: int  # from 1
    heading: str
    cells: list[str]

    def __str__(self) -> str:
        return f"column {self.number}" + (f" ({quoted(self.heading)})" if self.heading else "")

    def called(self, names: re.Pattern[str]) -> bool:
        return names.fullmatch(folded(self.heading)) is not None

    @cached_property
    def sample(self) -> list[str]:
        return list(islice(filter(None, self.cells), SAMPLE))

    @cached_property
    def numeric(self) -> bool:
        """Mostly numbers. The other cells are then mistakes, to be reported."""
        return 2 * sum(map(looks_numeric, self.sample)) >= max(len(self.sample), 1)

    @cached_property
    def fractional(self) -> bool:
        return any(looks_numeric(cell) and not is_whole(cell) for cell in self.sample)

    @cached_property
    def tally(self) -> Counter[str]:
        return Counter(filter(None, self.cells))

    @property
    def repeats(self) -> bool:
        return len(self.tally) < self.tally.total()

    @property
    def counts_up(self) -> bool:
        """Whether it starts as 1, 2, 3 or 0, 1, 2 and goes on so, but perhaps for a last line."""
        start = 0 if self.sample[:1] == ["0"] else 1
        cells = self.sample if all(map(is_whole, self.sample[-1:])) else self.sample[:-1]
        return len(cells) >= 3 and cells == [str(start + n) for n in range(len(cells))]


def is_whole(cell: str) -> bool:
    return re.fullmatch(r"[-+]?\d+([.,]0)?", cell) is not None


def refuse_summaries(labels: list[Column], runs: list[Column], rows: list[int]) -> None:
    """A line of totals or means under a table would otherwise pass for one more run."""
    for column in (*labels, *runs):
        for index in range(max(len(rows) - 10, 0), len(rows)):
            cell = column.cells[index]
            if column in runs and column.numeric:
                strange = bool(cell) and not looks_numeric(cell)
            else:
                strange = bool(SUMMARY.fullmatch(folded(cell).rstrip(":")))
                strange = strange and column.tally[cell] == 1
            if strange:
                raise ValueError(
                    f"row {rows[index]}, {column}: {quoted(cell)} looks like a summary or a note, "
                    "and not like a run: delete the row"
                )


def listed(columns: list[Column]) -> str:
    return ", ".join(map(str, columns[:12])) + ", ..." * (len(columns) > 12)
