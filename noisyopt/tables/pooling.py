"""A design's rows are pooled only if no column splits them into different things."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from noisyopt.tables.columns import Column
from noisyopt.tables.factors import FEW, Factor, Role
from noisyopt.tables.grid import quoted, some_of
from noisyopt.tables.groups import all_differ, count_of, varies_within
from noisyopt.tables.layouts.labels import is_called_design
from noisyopt.tables.layouts.reading import Clues, Layout, Shape, naming
from noisyopt.tables.patterns import SURE, plan_of
from noisyopt.tables.question import MOST_SHOWN, Choice, Question, typed
from noisyopt.tables.runs import Runs
from noisyopt.tables.steps import last_rows
from noisyopt.tables.words import SPLITTERS, Kind

_MOST_LEVELS = 4  # of a setting, that are offered
_MOST_NOTES = 3
_LONGEST_WIDE = 50_000  # rows, beyond which labels that all differ are not worth a look


def check_pooling(clues: Clues, layout: Layout, runs: Runs, others: list[Column]) -> list[str]:
    """Raises a question if a column splits the runs. Returns what the user should know."""
    notes = []
    for column in sorted(others, key=lambda each: each.kind not in SPLITTERS):
        factor = Factor(column, layout.shape, runs, *clues.labels_of_runs(column, *layout.designs))
        if not _could_split(factor) or not varies_within(runs.owners, factor.codes):
            continue
        if clues.pair_by and factor.describes_instances:
            continue
        if _splits(clues, layout, factor):
            raise _question(clues, layout, factor)
        notes.append(_note(clues, factor))
    return list(filter(None, notes))[:_MOST_NOTES]


def _could_split(factor: Factor) -> bool:
    column = factor.column
    if column.kind is Kind.REMARK:
        return False
    if column.has_levels or column.kind is Kind.PARAMETER:
        return True
    if factor.shape is Shape.LONG:
        return bool(factor.numbering) and column.kind in (Kind.STEP, Kind.TIME)
    return column.kind in SPLITTERS or len(column.cells) < _LONGEST_WIDE


def _splits(clues: Clues, layout: Layout, factor: Factor) -> bool:
    column = factor.column
    one_row_each = layout.shape in (Shape.ROWS, Shape.SUMMARIES)
    if one_row_each and factor.role in (Role.SETTING, Role.OUTPUT, Role.STATUS):
        setting = column.has_levels or column.number < layout.values[0].number
        return setting or factor.splits  # why else has a design several rows?
    # Once the user has named the result, a mere suspicion is worth a note, and no question.
    suspect = not (clues.value or column.sounds_measured or column.is_consecutive)
    return factor.splits or (suspect and factor.may_have_lost_its_plan)


def _note(clues: Clues, factor: Factor) -> str:
    column, role = factor.column, factor.role
    if factor.shape in (Shape.ROWS, Shape.SUMMARIES):
        return ""
    if role in (Role.NUMBER, Role.OCCASION) and not factor.numbering:
        if factor.effect.replicated or factor.effect.chance >= SURE or len(column.levels) < FEW:
            return ""
        return (
            f"Runs with the same value in {column} rise and fall together: if they share their "
            f"luck, {typed(clues.option('--pair-by', column))} gives stronger evidence."
        )
    labels = column.textual and not column.holds_truths and len(column.levels) < 2 * FEW
    measured = column.sounds_measured and not plan_of(factor.codes, factor.runs.owners).likely
    suspect = role is Role.OUTPUT and (labels or (factor.may_have_lost_its_plan and not measured))
    if role is Role.SETTING or suspect:
        effect = (
            "although the results differ with it" if factor.matters else "which shows no effect"
        )
        return f"Runs are pooled over {column}, {effect}."
    return ""


def _question(clues: Clues, layout: Layout, factor: Factor) -> Question:
    column = factor.column
    levels = [column.levels[code] for code in np.unique(factor.codes)]
    doubt = (
        f"{column} splits each design's runs into different things "
        f"({some_of(levels, _MOST_LEVELS)}), so they are not pooled"
    )
    otherwise = f"{doubt}. Any one of them alone leaves too few runs to compare: add more"
    if factor.role is not Role.METRIC and column.kind is not Kind.SIZE:
        ignore = typed(clues.option("--ignore", column))
        otherwise += f". If each row is an independent run of the same thing, give {ignore}"
    choices = [*_subsets(clues, layout, factor, levels), *_other_uses(clues, layout, factor)]
    return Question(doubt, choices, otherwise)


def _subsets(clues: Clues, layout: Layout, factor: Factor, levels: list[str]) -> Iterator[Choice]:
    column, role = factor.column, factor.role
    if role is Role.STATUS and not column.failures.all():
        working = np.unique(column.codes[~column.failures])
        options = tuple(clues.where(column, column.levels[code]) for code in working)
        dropped = int(column.failures.sum())
        yield Choice("runs that failed do not count", options, dropped, deliberate=True)
        return
    ladder = column.is_ladder and len(levels) >= (3 if "0" in levels else FEW)
    if role is Role.STEP or (role is Role.SETTING and ladder and column.kind is not Kind.SIZE):
        last = last_rows(clues.table, column, [*layout.designs, *clues.pair_by])
        if last is not None:
            condition = f"{column} counts the steps of a run, and the last one matters"
            dropped = len(column.cells) - len(last)
            yield Choice(condition, (clues.where(column, "last"),), dropped, role is not Role.STEP)
            return
    larger = " (add --maximize if larger is better)" * (role is Role.METRIC)
    for level in levels[: MOST_SHOWN + 1 if role is Role.METRIC else _MOST_LEVELS]:
        yield clues.only(column, level, f"only the rows with {quoted(level)} count{larger}")


def _other_uses(clues: Clues, layout: Layout, factor: Factor) -> Iterator[Choice]:
    """None of them averages over a metric, a size, or cases with different winners."""
    column, role, designs = factor.column, factor.role, layout.designs
    unknown = role in (Role.SETTING, Role.OUTPUT) and column.kind is not Kind.SIZE
    numeric, as_design = all(each.numeric for each in designs), clues.option("--design", column)
    # "epochs" of 10, 20 and 30 may be a setting.
    lengths = role is Role.STEP and column.level_numbers.min() > 1 and column.heading != "[step]"
    if designs and (unknown or lengths or (column.kind is Kind.SIZE and numeric)):
        yield Choice(naming([*designs, column]), (*clues.design_options(designs), as_design))
    guessed = layout.shape is Shape.LONG and not (
        clues.designs or any(map(is_called_design, designs))
    )
    rival = (unknown or role is Role.METRIC) and not column.names_measures
    if guessed and rival and not (numeric and column.numeric):
        yield Choice(f"{column} alone names the designs", (as_design,))

    if factor.describes_instances:
        condition = f"{column} only describes {factor.instances[0]}, whose mean matters"
        yield Choice(condition, tuple(clues.option("--pair-by", c) for c in factor.instances))
    elif layout.shape is not Shape.SUMMARIES and column.kind not in SPLITTERS:
        several = factor.effect.replicated or count_of(factor.codes) > 2
        cases = unknown and several and not factor.changes_the_winner
        if cases or role in (Role.SHARED, Role.OCCASION):
            condition = f"{column} is like a seed or an instance, and the mean over all matters"
            yield Choice(condition, (clues.option("--pair-by", column),))

    ignore = (clues.option("--ignore", column),)
    evident = factor.changes_the_winner or (factor.numbering and not all_differ(factor.numbered))
    if role is Role.STATUS:
        yield Choice("the values of runs that failed count too", ignore, deliberate=True)
    elif role is Role.STEP and factor.may_number_repeats:
        yield Choice(f"{column} only numbers repeats, which all count", ignore, deliberate=True)
    elif unknown and column.kind is Kind.OTHER and column.numeric and not evident:
        yield Choice(f"{column} is something that each run measured", ignore, deliberate=True)
