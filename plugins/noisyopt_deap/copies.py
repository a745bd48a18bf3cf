"""Telling a value that was copied into a fitness from one that ``evaluate`` gave."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import islice

_POPULATIONS = 8  # whose values are remembered
_TELLING_ECHOES = 3  # estimates that must come back before whole numbers pass for copies too

Values = tuple[float, ...]


@dataclass
class CopyWatch:
    """A value that its genome has held before is a copy, unless evaluation could well repeat it.

    That is so for whole numbers and infinities, and once a replication has repeated a value. Even
    then it is taken for a copy in a loop that is seen to copy our estimates. Values are kept as
    hashes.
    """

    held: dict[int, bool] = field(default_factory=dict)  # with the genome: was it an evaluation?
    evaluated: dict[int, None] = field(default_factory=dict)  # for any genome
    repeats_itself: bool = False
    echoes: int = 0
    capacity: int = 0

    def is_copy(self, key: Hashable, values: Values) -> bool:
        """If it is not, it is noted as an evaluation."""
        was_evaluated = self.held.get(hash((key, values)))
        if was_evaluated is not None:
            possible = self.repeats_itself if was_evaluated else hash(values) in self.evaluated
            if not possible and any(value % 1 > 0 for value in values):
                self.echoes += not was_evaluated
                return True
            if self.echoes >= _TELLING_ECHOES:
                return True
        self._note_evaluation(key, values)
        return False

    def note_replication(self, key: Hashable, values: Values) -> None:
        self.repeats_itself |= self.held.get(hash((key, values)), False)
        self._note_evaluation(key, values)

    def note_estimate(self, key: Hashable, values: Values) -> None:
        mark = hash((key, values))
        self.held[mark] = self.held.pop(mark, False)

    def trim(self, population: int) -> None:
        self.capacity = max(self.capacity, _POPULATIONS * population)
        for marks in (self.held, self.evaluated):
            for mark in list(islice(marks, max(len(marks) - self.capacity, 0))):
                del marks[mark]

    def _note_evaluation(self, key: Hashable, values: Values) -> None:
        self.held[hash((key, values))] = True
        self.evaluated[hash(values)] = None
