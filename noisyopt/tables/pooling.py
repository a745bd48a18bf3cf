"""A design's rows are pooled only if no column splits them into different things."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from noisyopt.tables.columns import Column
from noisyopt.tables.factors import FEW, Factor, Role, tells_of_failure
from noisyopt.tables.grid import quoted, some_of
from noisyopt.tables.groups import count_of, varies_within
from noisyopt.tables.layouts.labels import is_called_design
from noisyopt.tables.layouts.reading import Clues, Layout, Shape, naming, of_kind
from noisyopt.tables.patterns import SURE
from noisyopt.tables.question import Choice, Question, typed
from noisyopt.tables.runs import Runs
from noisyopt.tables.words import SHARED, SPLITTERS, Kind

_MOST_LEVELS = 4  # that are offered
_MOST_NOTES = 3
_LONGEST_WIDE = 50_000  # rows, beyond which labels that all differ are not worth a look


def check_pooling(clues: Clues, layout: Layout, runs: Runs, others: list[Column]) -> list[str]:
    """Raises a question if a column splits the runs. Returns what the user should know."""
    numbering = [each for each in of_kind(others, Kind.RUN, *SHARED) if each.has_levels]
    numbering += clues.pair_by
    factors = [
        Factor(column, layout, runs, [each for each in numbering if each is not column])
        for column in sorted(others, key=lambda each: each.kind not in SPLITTERS)
        if _could_split(column, layout, numbered=bool(numbering))
    ]
    factors = [each for each in factors if varies_within(runs.owners, each.codes)]
    factors = [each for each in factors if not each.describes(clues.pair_by)]
    for factor in factors:
        if factor.splits:
            raise _question(clues, factor)
    return [note for factor in factors if (note := _note(clues, factor))][:_MOST_NOTES]


def _could_split(column: Column, layout: Layout, numbered: bool) -> bool:
    if column.kind is Kind.REMARK:
        return False
    if column.has_levels or column.kind is Kind.PARAMETER:
        return True
    if layout.shape is Shape.LONG:
        return numbered and column.kind in (Kind.STEP, Kind.TIME)
    return column.kind in SPLITTERS or len(column.cells) < _LONGEST_WIDE


def _note(clues: Clues, factor: Factor) -> str:
    column, role = factor.column, factor.role
    if factor.layout.shape in (Shape.ROWS, Shape.SUMMARIES):
        return ""
    if role in (Role.NUMBER, Role.OCCASION) and not factor.numbering:
        if factor.effect.replicated or factor.effect.chance >= SURE or len(column.levels) < FEW:
            return ""
        return (
            f"Runs with the same value in {column} rise and fall together: if they share their "
            f"random numbers, {typed(clues.option('--pair-by', column))} gives stronger evidence."
        )
    if role is Role.SETTING and (column.textual or factor.plan.likely):
        verdict = (
            "although the results differ with it" if factor.matters else "which shows no effect"
        )
        return f"Runs are pooled over {column}, {verdict}."
    return ""


def _question(clues: Clues, factor: Factor) -> Question:
    column = factor.column
    levels = [column.levels[code] for code in np.unique(factor.codes)]
    doubt = (
        f"{column} splits each design's runs into different things "
        f"({some_of(levels, _MOST_LEVELS)}), so they are not pooled"
    )
    otherwise = (
        f"{doubt}. One of them alone, as with {typed(clues.where(column, levels[-1]))}, leaves too "
        "few runs to compare: add more"
    )
    if factor.role not in (Role.METRIC, Role.SIZE):
        ignore = typed(clues.option("--ignore", column))
        otherwise += f". If each row is an independent run of the same thing, give {ignore}"
    return Question(doubt, list(_choices(clues, factor, levels)), otherwise)


def _choices(clues: Clues, factor: Factor, levels: list[str]) -> Iterator[Choice]:
    """None of them averages over a metric, a size, a step, or cases with different winners."""
    column, role, designs = factor.column, factor.role, factor.layout.designs
    long_ladder = column.is_ladder and len(levels) >= (3 if "0" in levels else FEW)
    if role is Role.STEP or (role is Role.SETTING and long_ladder):
        condition = "it counts the steps of a run, and the last one matters"
        yield Choice(condition, (clues.where(column, "last"),))
    else:
        larger = " (add --maximize if larger is better)" * (role is Role.METRIC)
        working = [each for each in levels if role is not Role.STATUS or not tells_of_failure(each)]
        for level in working[:_MOST_LEVELS]:
            condition = f"only the rows with {quoted(level)} count{larger}"
            yield Choice(condition, (clues.where(column, level),))

    numeric = all(each.numeric for each in designs)
    as_design = clues.option("--design", column)
    if designs and _may_be_setting(factor, numeric):
        yield Choice(naming([*designs, column]), (*clues.design_options(designs), as_design))
    guessed = not clues.designs and not any(map(is_called_design, designs))
    rival = role in (Role.SETTING, Role.METRIC) and not column.names_measures
    if factor.layout.shape is Shape.LONG and guessed and rival and not (numeric and column.numeric):
        yield Choice(f"{column} alone names the designs", (as_design,))
    instances = of_kind(factor.numbering, Kind.INSTANCE)
    if factor.describes(instances):
        condition = f"it only describes {instances[0]}, and the mean over all of those matters"
        yield Choice(condition, tuple(clues.option("--pair-by", each) for each in instances))
    elif _may_be_shared(factor):
        condition = "it is like a seed or an instance, and the mean over all of them matters"
        yield Choice(condition, (clues.option("--pair-by", column),))
    if role is Role.STATUS:
        yield Choice(
            "the values of runs that failed count too", (clues.option("--ignore", column),)
        )


def _may_be_setting(factor: Factor, beside_numbers: bool) -> bool:
    if factor.role is Role.STEP:  # as "epochs" of 10, 20 and 30 may be
        return bool(factor.column.level_numbers.min() > 1) and factor.column.heading != "[step]"
    return factor.role in (Role.SETTING, Role.OUTPUT) or (
        factor.role is Role.SIZE and beside_numbers
    )


def _may_be_shared(factor: Factor) -> bool:
    if factor.layout.shape is Shape.SUMMARIES or factor.column.kind in SPLITTERS:
        return False
    if factor.role is Role.STEP:
        return not (factor.effect.replicated and factor.follows_a_curve)
    if factor.role is Role.SETTING:
        enough = factor.effect.replicated or count_of(factor.codes) > 2
        return enough and not factor.changes_the_winner
    return factor.role in (Role.SHARED, Role.OCCASION)
