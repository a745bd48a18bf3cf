"""What replications reveal about the noise: how much it matters, and whether it repeats."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from noisyopt.core.arrays import Floats

_PURE_NOISE = 0.35  # roughly the disorder of candidates that differ by noise alone
_LEAST_RATE = 0.02  # enough to notice noise that begins to matter
_FULL_RATE = 0.5  # extra replications for each new value, at pure noise
_MEMORY = 40.0  # the most replications that earlier generations weigh

_WINDOW = 5000  # values searched for repeats
_TELLING_REPEATS = 3  # clipped noise repeats up to two values by itself


@dataclass
class Effort:
    """How many extra replications the noise calls for.

    ``disorder`` is the share of the candidates that lie between a leader's mean and its next
    value, on average. Being a matter of ranks, it ignores scale, penalties and heavy tails.
    """

    disorder: float = 0.2
    weight: float = 1.0
    credit: float = 0.0

    @property
    def severity(self) -> float:
        """From 0, when noise changes no rank, to 1, when it decides them all."""
        return min(self.disorder / _PURE_NOISE, 1.0)

    def allowance(self, arrivals: int) -> int:
        """The replications that these new values earn. Fractions are carried over."""
        rate = _FULL_RATE * (self.disorder / _PURE_NOISE) ** 2
        self.credit += arrivals * max(rate, _LEAST_RATE)
        whole = int(self.credit)
        self.credit -= whole
        return whole

    def measure(self, before: Floats, after: Floats, field: Floats) -> None:
        """Take in how far new values lie from their genomes' means, in ranks of the field."""
        field = np.sort(field)
        both = np.array([before, after])
        ranks = (field.searchsorted(both, "left") + field.searchsorted(both, "right")) / 2
        moved = float(np.abs(ranks[0] - ranks[1]).sum()) / len(field)
        self.disorder = (self.disorder * self.weight + moved) / (self.weight + len(before))
        self.weight = min(self.weight + len(before), _MEMORY)


class RepeatWatch:
    """Warns once if a genome's values recur although its noise is continuous."""

    def __init__(self, warned: bool = False) -> None:
        self.warned = warned
        self._seen: dict[Hashable, Counter[float]] = {}
        self._size = 0

    def check(self, keys: Sequence[Hashable], values: Sequence[float]) -> None:
        if self.warned:
            return
        if self._size > _WINDOW:
            self._seen, self._size = {}, 0
        self._size += len(keys)
        suspects = set()
        for key, value in zip(keys, values, strict=True):
            seen = self._seen.get(key) or self._seen.setdefault(key, Counter())
            seen[value] += 1
            if seen[value] == 2:
                suspects.add(key)
        if any(_repeats_unduly(self._seen[key]) for key in suspects):
            self.warned = True
            warnings.warn(
                "Replications of one candidate gave exactly the same values, so the noise looks "
                "smaller than it is. Workers probably share a seed: seed each one differently, or "
                "call numpy.random.default_rng() inside the objective. If the noise takes only a "
                "few values, ignore this.",
                stacklevel=2,
            )

    def keep(self, keys: Sequence[Hashable]) -> None:
        self._seen = {key: self._seen[key] for key in keys if key in self._seen}


def _repeats_unduly(seen: Counter[float]) -> bool:
    repeated = sorted(value for value, times in seen.items() if times > 1 and np.isfinite(value))
    if len(repeated) < _TELLING_REPEATS or 50 * len(repeated) < len(seen):
        return False
    # Counts, rates and rounded values lie on a grid, so their gaps are in a simple ratio.
    low, middle, high = repeated[:3]
    ratio = (middle - low) / (high - low)
    rounding = 8 * np.spacing(max(abs(low), abs(high))) / (high - low)
    return bool(abs(ratio - Fraction(ratio).limit_denominator(10_000)) > rounding)
