"""Telling a value that was copied into a fitness from one that ``evaluate`` gave."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import islice

_POPULATIONS = 8  # whose values are remembered
# A loop copies values if so many of our estimates, and this share of all values, have come back.
# It takes more where evaluations repeat each other, since one may then meet an estimate by chance.
_TELLING = {False: (3, 0.01), True: (10, 0.05)}

Values = tuple[float, ...]


@dataclass
class CopyWatch:
    """A value that its genome has held before is a copy in a loop that is seen to copy estimates.

    Otherwise it is an evaluation, if those are seen to repeat each other. Until either shows, it is
    no sample, and one of the ``doubts`` that a budget must allow for. Values are kept as hashes.
    """

    held: dict[int, bool] = field(default_factory=dict)  # with the genome: was it an evaluation?
    evaluated: dict[int, None] = field(default_factory=dict)  # for any genome
    repeats_itself: bool = False
    echoes: int = 0
    capacity: int = 0
    seen: int = 0
    doubts: int = 0

    @property
    def unsampled_calls(self) -> int:
        """The doubts that have turned out to be calls."""
        return self.doubts * self.repeats_itself

    def is_copy(self, key: Hashable, values: Values) -> bool:
        """If it is not, it is noted as an evaluation."""
        self.seen += 1
        if hash((key, values)) not in self.held:
            self.note_evaluation(key, values)
            return False
        self.echoes += hash(values) not in self.evaluated
        echoes, share = _TELLING[self.repeats_itself]
        if self.echoes >= max(echoes, share * self.seen):
            self.doubts = 0
            return True
        if self.repeats_itself or not any(value % 1 > 0 for value in values):
            self.note_evaluation(key, values)
            return False
        self.doubts += 1
        return True

    def note_evaluation(self, key: Hashable, values: Values) -> None:
        self.repeats_itself |= hash(values) in self.evaluated
        self.held[hash((key, values))] = True
        self.evaluated[hash(values)] = None

    def note_estimate(self, key: Hashable, values: Values) -> None:
        mark = hash((key, values))
        self.held[mark] = self.held.pop(mark, False)

    def trim(self, population: int) -> None:
        self.capacity = max(self.capacity, _POPULATIONS * population)
        for marks in (self.held, self.evaluated):
            for mark in list(islice(marks, max(len(marks) - self.capacity, 0))):
                del marks[mark]
