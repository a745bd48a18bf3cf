"""From a file's bytes to each design's results."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import IO

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.tables.files import read_grid
from noisyopt.tables.groups import means_of
from noisyopt.tables.header import split_header
from noisyopt.tables.hints import Hints, Option
from noisyopt.tables.layouts.decide import decide
from noisyopt.tables.layouts.reading import Clues, Layout, Shape
from noisyopt.tables.layouts.summaries import turned
from noisyopt.tables.layouts.totals import refuse_totals
from noisyopt.tables.moments import Moments, find_moments
from noisyopt.tables.pairing import Blocks, find_blocks
from noisyopt.tables.pooling import check_pooling
from noisyopt.tables.question import NothingToRank, Question, typed
from noisyopt.tables.runs import Numbers, Runs, find_runs
from noisyopt.tables.steps import with_a_row_for_each_run
from noisyopt.tables.table import Table
from noisyopt.tables.words import LARGER_IS_BETTER, worded

MOST_DESIGNS = 10_000
_LARGEST_TRIED = 50_000  # cells: in a larger table, trying out each choice would delay the question
_ROUNDING = 0.01  # of the range of the means, by which two may be out of the order of their ranks


@dataclass(frozen=True)
class Results:
    """``owners`` numbers each value's design. A design's values are in the file's order.

    With ``moments``, each value is the mean of some runs.
    """

    names: list[str]
    owners: Ints
    values: Floats
    missing: Ints  # each design's runs that had no value
    source: str  # how the table was understood, for the user to check
    notes: list[str]  # sentences that add to it
    blocks: Blocks | None
    moments: Moments | None
    ranks_larger_first: str | None  # the column that does
    sounds_like_a_gain: bool  # as a profit does
    measure: str = ""  # the heading of the results, if they have one


def read_results(file: IO[bytes], hints: Hints) -> Results:
    grid, delimiter = read_grid(file, hints)
    table = turned(split_header(grid, hints))
    del grid

    def designs_with(options: tuple[Option, ...]) -> Sequence[str]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            results = _interpret(table, hints.adding(options), delimiter)
        if not results.moments and len(results.values) == len(results.names):
            raise NothingToRank
        return results.names

    try:
        return _interpret(table, hints, delimiter)
    except Question as asked:
        small = len(table.rows) * len(table.columns) <= _LARGEST_TRIED
        question = asked.tried(designs_with) if small else asked
    if len(question.choices) != 1 or (only := question.choices[0]).deliberate or only.problem:
        raise question
    try:
        results = _interpret(table, hints.adding(only.options), delimiter)
    except Question as further:
        choices = list(map(only.then, further.choices))
        raise Question(further.doubt, choices, further.otherwise) from None
    taken = (
        f"The only reading that gives a ranking is that {only.condition} ({typed(*only.options)})."
    )
    return replace(results, notes=[taken, *results.notes])


def _interpret(table: Table, hints: Hints, delimiter: str) -> Results:
    clues = Clues.of(with_a_row_for_each_run(table, hints), hints)
    layout, table = decide(clues), clues.table
    refuse_totals(clues, layout)
    source = ", ".join([str(layout), *table.scope])
    numbers = Numbers(table.rows, hints, semicolons=delimiter == ";")
    taken = {*layout.designs, *layout.values, *layout.unused}
    others = [column for column in clues.rest if column not in taken]
    runs = find_runs(table, layout, others, numbers)
    if not 2 <= len(runs.names) <= MOST_DESIGNS:
        raise NothingToRank(
            f"there must be 2 to {MOST_DESIGNS:,} designs, not {len(runs.names):,} ({source}). If "
            "that is not the layout, give --design and --value, --rows or --wide"
        )

    notes = check_pooling(clues, layout, runs, others)
    summaries = layout.shape is Shape.SUMMARIES
    for warning in layout.warnings:
        warnings.warn(warning, stacklevel=1)
    measure = [*hints.where, *(each.heading for each in layout.values[:1] if layout.designs)]
    return Results(
        names=runs.names,
        owners=runs.owners,
        values=runs.values,
        missing=runs.missing,
        source=source,
        notes=notes,
        blocks=None if summaries else find_blocks(layout, runs, others, clues.pair_by),
        moments=find_moments(clues, layout, runs, numbers) if summaries else None,
        ranks_larger_first=str(layout.rank) if _ranks_larger_first(layout, runs) else None,
        sounds_like_a_gain=any(LARGER_IS_BETTER.search(worded(each)) for each in measure),
        measure=layout.values[0].heading if layout.shape is Shape.LONG else "",
    )


def _ranks_larger_first(layout: Layout, runs: Runs) -> bool:
    """Whether the table's own ranks begin with the largest mean, as scikit-learn's do."""
    if not layout.rank:
        return False
    ranks = means_of(runs.owners, layout.rank.cell_numbers[runs.down])
    # A design with a failed run may have been put last for that.
    counted = ~np.isnan(ranks) & (runs.missing == runs.missing.min())
    means, ranks = means_of(runs.owners, runs.values)[counted], ranks[counted]
    moves = np.diff(means[np.lexsort((-means, ranks))])
    return len(set(ranks)) > 1 and bool(moves.max() < -_ROUNDING * moves.sum())
