"""Designs that numbers name, such as a count of servers. They could pass for results."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from noisyopt.core.arrays import Ints
from noisyopt.tables.columns import Column
from noisyopt.tables.groups import all_differ, joined, varies_within
from noisyopt.tables.layouts.reading import narrowed, of_kind
from noisyopt.tables.numbers import looks_numeric
from noisyopt.tables.patterns import SIGNIFICANT, SURE, effect_of, plan_of
from noisyopt.tables.words import Kind, is_measure

CONVINCING = 5  # rows that rise in order, after which it is no accident
_MOST_COLUMNS = 200  # a table with more is wide, and testing each of them would take long
_NEARLY_ALL = 0.9  # of a column's cells differ, if it holds measurements


class Candidates(NamedTuple):
    """Sets of columns that may name the designs. If not ``sure``, even a single one is asked."""

    columns: list[list[Column]]
    sure: bool


def numeric_settings(
    numeric: list[Column], value: Column | None, *, planned_only: bool
) -> Candidates:
    numeric = [column for column in numeric if column.varies and column is not value]
    if not numeric or len(numeric) > _MOST_COLUMNS:
        return Candidates([], sure=False)
    stated = value or next(iter(of_kind(numeric, Kind.VALUE)), None)
    result = stated or _likeliest_result(numeric)
    named = bool(stated) or is_measure(result.heading)
    planned, unplanned = _sorted_out(
        narrowed(
            [each for each in numeric if each is not result and _may_be_setting(each)],
            lambda column: column.kind not in (Kind.OCCASION, Kind.STATUS),
            lambda column: column.kind not in (Kind.STEP, Kind.TIME),
            lambda column: column.kind is not Kind.SIZE,
        )
    )
    # Each may be a setting whose runs were shuffled and lost, or a count of events.
    doubtful = [
        column
        for column in unplanned
        if not is_measure(column.heading)
        and (named or _is_coarser(column, result))
        and (not planned or column.number < result.number)
    ]
    if doubtful and not planned_only:
        both = sorted(planned + doubtful, key=lambda column: column.number)
        sure = len(both) == 1 and bool(stated or (both[0].sign and not result.sign))
        return Candidates([both, planned] if planned else [both], sure)
    return _weighed(planned, result, named, len(numeric)) if planned else Candidates([], sure=False)


def _weighed(planned: list[Column], result: Column, named: bool, tested: int) -> Candidates:
    """Unless the result is ``named`` as one, the table may be wide, and the plan an accident."""
    codes = joined(*(column.codes for column in planned))
    chance = tested * min(plan_of(each).chance for each in (codes, planned[0].codes))
    coarser = [_is_coarser(column, result) for column in planned]
    if not (named or any(coarser) or chance < SIGNIFICANT):
        return Candidates([], sure=False)
    if all_differ(codes):  # no design has two runs, unless one of these numbers the runs
        serial = [column for column in planned if column.is_serial and not column.sign]
        without = [[each for each in planned if each is not column] for column in serial]
        signed = len(without) == 1 and all(column.sign for column in without[0])
        return Candidates(without or [planned], sure=signed or not without)
    if of_kind(planned, Kind.STEP, Kind.TIME):
        return Candidates([planned], sure=False)
    if named or (planned[0].sign and not result.sign):
        return Candidates([planned], sure=True)
    if all(coarser):
        chance *= _chance_of_effect(codes, result)
    return Candidates([planned], chance < SURE and all(_is_unlike(c, result) for c in planned))


def settings_beside(values: list[Column]) -> list[Column]:
    """Those of a wide table's columns that follow a plan, and are unlike its results."""
    if len(values) > _MOST_COLUMNS:
        return []
    result = _likeliest_result(values)
    coarse = [each for each in values if _may_be_setting(each) and _is_coarser(each, result)]
    return [column for column in coarse if plan_of(column.codes).likely]


def _may_be_setting(column: Column) -> bool:
    return column.has_levels and "" not in column.levels


def _likeliest_result(numeric: list[Column]) -> Column:
    """One that is called after a measure or follows no plan: the last of those that vary most."""
    likely = narrowed(
        numeric,
        lambda column: is_measure(column.heading),
        lambda column: not column.has_levels or not plan_of(column.codes).likely,
    )
    return max(reversed(likely), key=lambda c: len(c.levels if c.has_levels else c.cells))


def _sorted_out(candidates: list[Column]) -> tuple[list[Column], list[Column]]:
    """Those that follow a plan, and those that do not. One that others decide is neither."""
    planned: list[Column] = []
    unplanned: list[Column] = []
    for column in candidates:
        groups = joined(np.zeros_like(column.codes), *(each.codes for each in planned))
        if varies_within(groups, column.codes):
            plan = plan_of(column.codes, groups)
            by_plan = plan.chance < SURE if is_measure(column.heading) else plan.likely
            (planned if by_plan else unplanned).append(column)
    both = [column for column in candidates if column in planned or column in unplanned]
    if unplanned and len(both) > 1:  # on part of a grid, only their combinations are even
        codes = joined(*(column.codes for column in both))
        if np.bincount(codes).min() > 1 and plan_of(codes).even:
            return both, []
    return planned, unplanned


def _chance_of_effect(codes: Ints, result: Column) -> float:
    values = result.sample_numbers
    known = np.flatnonzero(~np.isnan(values))
    return effect_of(codes[known], np.zeros_like(known), values[known]).chance if len(known) else 1


def _is_unlike(column: Column, result: Column) -> bool:
    """Whether the two could hardly be the results of two designs."""
    finer = not result.has_levels or len(result.levels) >= 2.5 * len(column.levels)
    return finer or (result.fractional and not column.fractional)


def _is_coarser(column: Column, result: Column) -> bool:
    """Whether it repeats a few numbers, beside measurements."""
    counts = np.bincount(column.codes)
    repeated = bool(counts.min() > 1)
    if column.sign != result.sign or (
        2 < counts.min() == counts.max() and _is_unlike(column, result)
    ):
        return True
    if not column.fractional and is_apart(column, [result]):
        return result.fractional or (repeated and (_is_varied(result) or not column.is_consecutive))
    return repeated and _is_varied(result)


def _is_varied(column: Column) -> bool:
    return len(set(column.sample)) >= _NEARLY_ALL * len(column.sample)


def is_ladder_of_settings(first: Column, others: list[Column]) -> bool:
    """Whether it has a row for each of some rising numbers, such as 10, 20, 50, and they do not."""
    if len(set(first.sample)) < len(first.sample_numbers):
        return False
    coarser = not first.fractional and all(column.fractional for column in others)
    numbered = all(looks_numeric(column.heading) for column in others)
    if coarser and numbered and not looks_numeric(first.heading):
        return True
    if not _rises(first) or any(map(_rises_regularly, others)):
        return False
    if _rises_regularly(first):
        return coarser or len(first.sample) >= CONVINCING - is_apart(first, others)
    return coarser and len(first.sample) >= CONVINCING


def _rises(column: Column) -> bool:
    return len(column.cells) > 2 and bool((np.diff(column.sample_numbers) > 0).all())


def _rises_regularly(column: Column) -> bool:
    """By equal differences, or by equal factors."""
    if not _rises(column):
        return False
    numbers = column.sample_numbers
    scales = [numbers, np.log(numbers)] if numbers[0] > 0 else [numbers]
    return any(np.allclose(np.diff(each), each[1] - each[0], rtol=1e-6, atol=0) for each in scales)


def is_apart(column: Column, others: list[Column]) -> bool:
    """Whether its numbers all lie below or above theirs."""
    own, theirs = column.sample_numbers, np.concatenate([each.sample_numbers for each in others])
    own, theirs = own[~np.isnan(own)], theirs[~np.isnan(theirs)]
    return bool(len(own) and len(theirs) and (own.max() < theirs.min() or own.min() > theirs.max()))
