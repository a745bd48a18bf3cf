"""Noticing that the objective has changed.

Two values of a genome from one generation differ by noise alone. If values from different
generations keep differing by more, the objective has moved.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

_GAPS = 40  # the latest differences within a generation, which measure the noise
_LEAST_GAPS = 3
# The evidence, as a cumulative sum, that it takes. More spares the samples of a steady objective,
# and follows a moving one later.
_ALARM = 9.0
# Times the ninth decile of the gaps, beyond which a difference is a surprise. Above √2, since a
# mean of many can lie so much further from a coin's next value than a single one does.
_WIDE = 1.45
_CHANCE = 0.25  # of a surprise at most, with no change: survivors were chosen for their luck
_SETTLED = 4  # values after which a genome's mean has little of that luck
_LUCK = 1.5  # standard errors, by which a survivor's mean may still flatter it
_SLACK = 0.4  # deviations of the noise: a shift of twice this is what the signed sums look for


@dataclass
class DriftWatch:
    """Of one output. ``surprises`` finds large changes, and ``shifts`` small one-sided ones."""

    gaps: list[float] = field(default_factory=list)
    surprises: float = 0.0
    shifts: tuple[float, float] = (0.0, 0.0)
    usual: float | None = None  # the largest difference that is no surprise
    variance: float = 0.0

    @property
    def suspicion(self) -> float:
        return max(self.surprises, *self.shifts) / _ALARM

    @property
    def alarmed(self) -> bool:
        return self.suspicion > 1

    def see(self, value: float, size: int, mean: float, squares: float, earlier: bool) -> None:
        """A new value of a genome with others, some perhaps ``earlier`` than this generation."""
        difference = (value - mean) / math.sqrt(1 + 1 / size)
        if not earlier:
            self.gaps.append(abs(difference))
            return
        if self.usual is None or self.alarmed:
            return
        own = squares / max(size - 1, 1)
        chance = _CHANCE if self.variance else min(2 / (len(self.gaps) + 2), _CHANCE)
        changed = min(6 * chance, 0.8)  # the chance of a surprise after a change
        surprise = abs(difference) > max(self.usual, 1.5 * math.sqrt(own))
        odds = changed / chance if surprise else (1 - changed) / (1 - chance)
        self.surprises = max(self.surprises + math.log(odds), 0.0)
        if size >= _SETTLED and self.variance:
            score = min(max(difference / math.sqrt(max(self.variance, own)), -2.5), 2.5)
            slack, (up, down) = _SLACK + _LUCK / math.sqrt(size), self.shifts
            self.shifts = max(up + score - slack, 0.0), max(down - score - slack, 0.0)

    def end_generation(self) -> None:
        del self.gaps[:-_GAPS]
        if len(self.gaps) >= _LEAST_GAPS:
            self.usual = _WIDE * sorted(self.gaps)[len(self.gaps) * 9 // 10]
            self.variance = sum(gap * gap for gap in self.gaps) / len(self.gaps)

    def restart(self) -> None:
        """An objective that has moved may well move again, so the next alarm comes sooner."""
        self.surprises, self.shifts = _ALARM / 2, (0.0, 0.0)
