"""A row for each run, with its design's name or settings and its result."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from noisyopt.core.arrays import Ints
from noisyopt.tables.columns import Column
from noisyopt.tables.groups import all_differ, count_of, joined, varies_within
from noisyopt.tables.layouts.labels import alternatives, counts_runs, named_designs, names_occasions
from noisyopt.tables.layouts.reading import (
    Clues,
    Layout,
    Reading,
    Shape,
    Support,
    naming,
    narrowed,
    of_kind,
)
from noisyopt.tables.layouts.settings import Candidates, numeric_settings
from noisyopt.tables.patterns import SIGNIFICANT, plan_of
from noisyopt.tables.question import MOST_TRIED, Choice
from noisyopt.tables.words import IDENTIFIERS, SPLITTERS, SPREADS, Kind, any_of, is_measure, worded

_CASE = any_of("case")  # a test case, or a design
_NOT_RESULTS = (Kind.PARAMETER, Kind.STATUS, Kind.OCCASION, Kind.REMARK, Kind.DESIGN)


def read_long(clues: Clues) -> Iterator[Reading]:
    candidates, sure = _designs(clues)
    for designs in candidates:
        values = _values(clues, designs)
        # With one column of results, the table cannot be wide.
        support = Support.STATED if len(values) == 1 else Support.PLAUSIBLE
        for value in values[:MOST_TRIED]:
            conditions = [naming(designs)] * (not clues.designs)
            conditions += [f"{value} holds the results"] * (not clues.value)
            options = clues.design_options(designs) if len(candidates) > 1 or not sure else ()
            if len(values) > 1:
                options += (clues.option("--value", value),)
            choice = Choice(" and ".join(conditions), options or clues.design_options(designs))
            layout = Layout(Shape.LONG, designs, [value])
            yield Reading(layout, support if sure else Support.DOUBTFUL, choice)


def _designs(clues: Clues) -> Candidates:
    """The candidates of the most telling kind that the table has."""
    if clues.designs:
        return Candidates([clues.designs], sure=True)
    rest = [column for column in clues.rest if not clues.numbers_runs(column)]
    numeric = [column for column in rest if column.numeric]
    text = [column for column in rest if column.textual and column.kind is not Kind.VALUE]
    one_result = bool(clues.value) or len(of_kind(rest, Kind.VALUE)) == 1 or len(numeric) == 1
    # The designs of a wide table of counts may be called "system" and "alternative".
    all_named = not one_result and of_kind(numeric, Kind.DESIGN) == numeric
    if found := named_designs(text if all_named else rest):
        return Candidates(found, sure=True)

    not_wide = one_result or any(is_measure(column.heading) for column in numeric)
    labels = [c for c in text if c.has_levels and (not_wide or _is_no_note(c, numeric))]
    if unknown := [c for c in of_kind(labels, Kind.OTHER, Kind.MEASURE) if not _is_aside(c)]:
        return Candidates(alternatives(unknown), sure=True)
    labels += [each for each in of_kind(clues.rest, Kind.INSTANCE) if each.called(_CASE)]
    if (found_otherwise := _unnamed_designs(clues, labels, numeric, not_wide)).columns:
        return found_otherwise
    if not not_wide:
        return Candidates([], sure=False)
    if numbered := [c for c in of_kind(clues.rest, Kind.INSTANCE, Kind.RUN) if c.has_levels]:
        return Candidates([[column] for column in numbered], sure=False)
    return Candidates(alternatives([each for each in text if not each.names_measures]), sure=True)


def _unnamed_designs(
    clues: Clues, labels: list[Column], numeric: list[Column], not_wide: bool
) -> Candidates:
    """Numeric settings, or such a column as "machine", which has other uses in other tables."""
    labels = narrowed(
        [each for each in dict.fromkeys(labels) if each.has_levels and not each.names_measures],
        lambda column: not _is_bookkeeping(column),
        lambda column: plan_of(column.codes).likely,
    )
    rivals = [column for column in labels if not _is_bookkeeping(column)]
    numeric = [
        column
        for column in numeric
        if not (rivals and column.kind is Kind.OCCASION)
        and not any(_nearly_counts_runs(column, each) for each in rivals)
    ]
    settings = numeric_settings(numeric, clues.value, planned_only=bool(rivals))
    if settings.columns:
        return Candidates(settings.columns + alternatives(rivals), settings.sure and not rivals)
    if not_wide or len(numeric) == 1:
        return Candidates(alternatives(labels), sure=True)
    return Candidates(alternatives(rivals), sure=False)


def _is_aside(label: Column) -> bool:
    return label.holds_truths or names_occasions(label.sample)


def _is_bookkeeping(label: Column) -> bool:
    """Whether it is unlikely to name designs even if nothing else does."""
    if label.called(_CASE) or worded(label.heading) in ("id", "experiment"):
        return False
    kinds = (Kind.REMARK, Kind.STATUS, *IDENTIFIERS)
    return label.kind in kinds or names_occasions(label.sample)


def _nearly_counts_runs(column: Column, label: Column) -> bool:
    """As run numbers do, even where some runs were lost."""
    starts = column.has_levels and column.is_consecutive and column.level_numbers.min() in (0, 1)
    return counts_runs(column, label.codes) or bool(
        starts and all_differ(label.codes, column.codes)
    )


def _is_no_note(column: Column, numeric: list[Column]) -> bool:
    """Words to the right of several columns of numbers may be notes on a wide table's runs."""
    if sum(each.number < column.number for each in numeric) < 2:
        return True
    return column.kind is Kind.OTHER and plan_of(column.codes).likely


def _values(clues: Clues, designs: list[Column]) -> list[Column]:
    if clues.value:
        return [clues.value]
    rest = [each for each in clues.rest if each not in designs and not clues.identifies(each)]
    numeric = [column for column in rest if column.numeric]
    if not numeric:  # its cells are then reported
        return of_kind(rest, Kind.VALUE) or rest[-1:]
    if len(found := of_kind(numeric, Kind.VALUE) or numeric) == 1:
        return found
    owners = joined(*(column.codes for column in designs))
    statistics = {column: column.statistic.name for column in found if column.statistic}
    beside_a_mean = (*SPREADS, "count") if "mean" in statistics.values() else ()
    return narrowed(
        found,
        lambda column: column.varies,
        lambda column: statistics.get(column) not in beside_a_mean,
        lambda column: column.kind not in _NOT_RESULTS and not counts_runs(column, owners),
        lambda column: not _is_given(column, owners),
    )


def _is_given(column: Column, owners: Ints) -> bool:
    """Whether it was set before each run, as a size is, and so is no result."""
    if column.kind is Kind.STEP and not column.fractional:
        return True
    if not column.has_levels:
        return False
    if not varies_within(owners, column.codes):
        commonest = np.bincount(column.codes).max() / len(owners)
        return commonest ** (len(owners) - count_of(owners)) < SIGNIFICANT and not is_measure(
            column.heading
        )
    plan = plan_of(column.codes, owners)
    may_be_output = column.holds_truths or column.kind is Kind.MEASURE
    return (
        plan.chance < SIGNIFICANT
        or (plan.even and not may_be_output)
        or (column.kind in SPLITTERS and plan.likely)
    )
