"""A column that differs among a design's runs: what it is, and whether it splits them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from noisyopt.core.arrays import Ints
from noisyopt.tables import patterns
from noisyopt.tables.columns import Column
from noisyopt.tables.groups import all_differ, count_of, joined, rises_within, varies_within
from noisyopt.tables.layouts.labels import counts_runs, names_occasions
from noisyopt.tables.layouts.reading import Layout, Shape
from noisyopt.tables.patterns import SIGNIFICANT, SURE, Effect, Plan
from noisyopt.tables.runs import Runs
from noisyopt.tables.words import MAY_BE_STEP, SHARED, SPLITTERS, Kind, worded

FEW = 5  # levels: fewer instances are cases to be told apart, and no sample of cases
_OVERWHELMING = 0.9  # of the scatter: a column with no plan must account for more to be asked about
_FAILURE = re.compile(r"\b(fail|error|crash|timed? ?out|abort|cancel|killed|pruned)")


class Role(Enum):
    METRIC = auto()
    SIZE = auto()
    STEP = auto()
    SHARED = auto()  # a seed, a fold or an instance
    NUMBER = auto()  # of the run
    OCCASION = auto()
    STATUS = auto()  # with failures among its levels
    OUTPUT = auto()  # something else that each run measured
    SETTING = auto()  # or anything else


def tells_of_failure(level: str) -> bool:
    return _FAILURE.search(worded(level)) is not None


@dataclass
class Factor:
    """``numbering`` are the other columns that tell a design's runs apart."""

    column: Column
    layout: Layout
    runs: Runs
    numbering: list[Column]

    @cached_property
    def role(self) -> Role:
        column, kind = self.column, self.column.kind
        if kind is Kind.METRIC or column.names_measures:
            return Role.METRIC
        if kind in SHARED or (kind is Kind.OTHER and self._comes_from_the_seed):
            return Role.SHARED
        if kind is Kind.STATUS and any(map(tells_of_failure, column.levels)):
            return Role.STATUS
        if column.numeric and self._counts_steps:
            return Role.STEP
        if self._numbers_runs:
            return Role.NUMBER
        if kind is Kind.SIZE:
            return Role.SIZE
        if kind is Kind.OCCASION or (column.textual and names_occasions(column.sample)):
            return Role.OCCASION
        measured = kind in (Kind.MEASURE, Kind.VALUE, Kind.STATUS)
        if measured or (kind is Kind.OTHER and column.holds_truths):
            return Role.OUTPUT
        return Role.SETTING

    @property
    def splits(self) -> bool:
        role, column, layout = self.role, self.column, self.layout
        if role in (Role.METRIC, Role.STEP) or column.kind is Kind.PARAMETER:
            return True
        if role is Role.SHARED:
            cases = column.kind is Kind.INSTANCE and count_of(self.codes) < FEW
            return cases and self.changes_the_winner
        if role is Role.NUMBER:
            return False
        if layout.shape in (Shape.ROWS, Shape.SUMMARIES):  # why else has a design several rows?
            setting = column.has_levels or column.number < layout.values[0].number
            return setting and role is not Role.OCCASION
        if role is Role.STATUS:
            return self.matters
        if role is Role.OCCASION:  # which does no harm if all designs met each equally often
            return self.matters and self.effect.replicated and not self.plan.likely
        if role is Role.OUTPUT:
            return self.plan.chance < SURE and self.matters
        if column.kind in SPLITTERS and (column.textual or layout.shape is Shape.WIDE):
            return True
        if self.plan.likely:
            return column.kind in SPLITTERS or self.matters or self._restarts_the_numbering
        return self._splits_without_a_plan

    def describes(self, instances: list[Column]) -> bool:
        """As a graph's count of nodes does: each instance has one value, and few share theirs."""
        if not instances or self.role in (Role.METRIC, Role.STEP, Role.STATUS):
            return False
        blocks = joined(*(each.codes[self.runs.down] for each in instances))
        return not varies_within(blocks, self.codes) and count_of(blocks) < 2 * count_of(self.codes)

    @cached_property
    def codes(self) -> Ints:
        return self.column.codes[self.runs.down]

    @cached_property
    def plan(self) -> Plan:
        if not self.column.has_levels:
            return Plan(1.0, False)
        return patterns.plan_of(self.column.codes, self.runs.row_owners)

    @cached_property
    def effect(self) -> Effect:
        effect = patterns.effect_of(self.codes, self.runs.owners, self.runs.values)
        # The luck of the seeds may hide it.
        if self.numbering and effect.chance >= SIGNIFICANT and not all_differ(self._numbered):
            within = patterns.effect_of(self.codes, self._numbered, self.runs.values)
            return effect._replace(chance=min(effect.chance, within.chance))
        return effect

    @property
    def matters(self) -> bool:
        return self.effect.chance < SIGNIFICANT

    @property
    def changes_the_winner(self) -> bool:
        runs = self.runs
        return self.effect.replicated and patterns.changes_the_winner(
            self.codes, runs.owners, runs.values
        )

    @property
    def follows_a_curve(self) -> bool:
        levels, runs = self.column.level_numbers, self.runs
        return self.matters and patterns.follows_a_curve(
            levels, self.codes, runs.owners, runs.values
        )

    @cached_property
    def _numbered(self) -> Ints:
        """A group for each design and run number."""
        return joined(self.runs.owners, *(each.codes[self.runs.down] for each in self.numbering))

    @property
    def _comes_from_the_seed(self) -> bool:
        """As the number of its stream does: each of many seeds has a value of its own."""
        seeds = (each.codes for each in self.numbering if each.kind is Kind.SEED)
        levels = len(self.column.levels)
        return any(
            FEW <= levels == count_of(codes) and not varies_within(codes, self.column.codes)
            for codes in seeds
        )

    @property
    def _counts_steps(self) -> bool:
        column = self.column
        if column.kind in (Kind.STEP, Kind.TIME):
            if len(column.levels) < FEW and not column.is_ladder:
                return False  # such as a step of 0.1, 0.01 or 0.001
            return self.layout.shape is Shape.WIDE or self.plan.likely or self._rises_in_each_run
        if MAY_BE_STEP.fullmatch(worded(column.heading)):
            return self.matters and (self.effect.replicated or self.follows_a_curve)
        unknown = column.kind is Kind.OTHER and bool(column.heading)
        return unknown and counts_runs(column, self.runs.row_owners) and self.follows_a_curve

    @property
    def _rises_in_each_run(self) -> bool:
        """As the time of a log of events does."""
        if not self.numbering or 3 * count_of(self._numbered) > len(self.codes):
            return False
        return rises_within(self._numbered, self.column.cell_numbers[self.runs.down])

    @property
    def _numbers_runs(self) -> bool:
        column = self.column
        if column.kind in (Kind.RUN, Kind.INDEX) or not column.heading:
            return column.textual or not self.effect.replicated or column.is_consecutive
        if self.layout.shape is Shape.WIDE:
            return column.kind not in SPLITTERS and not column.has_levels
        unnamed = column.kind is Kind.OTHER or worded(column.heading) == "n"
        long = self.layout.shape is Shape.LONG
        return long and unnamed and counts_runs(column, self.runs.row_owners)

    @property
    def _restarts_the_numbering(self) -> bool:
        if not self.numbering or self.column.is_serial or all_differ(self._numbered):
            return False
        return all_differ(self._numbered, self.codes)

    @property
    def _splits_without_a_plan(self) -> bool:
        """Rows may have been lost or shuffled. But a count of events goes with the results too."""
        effect, column = self.effect, self.column
        if not effect.replicated or count_of(self.codes) >= 2 * FEW or column.is_consecutive:
            return False
        if self.role is Role.SIZE:
            return self.matters
        return effect.share > _OVERWHELMING and effect.chance < SURE
