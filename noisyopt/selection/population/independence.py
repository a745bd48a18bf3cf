"""Calls that should be independent and are not: keeping them apart, and noticing repeats."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from noisyopt.selection.population.memory import Row

_WINDOW = 5000  # values searched for repeats
_TELLING_REPEATS = 3  # clipped noise repeats up to two values by itself
_CHANCE_SHARE = 0.02  # of values in single precision may coincide


@dataclass
class Batching:
    """A batch may draw one scenario for all its calls, and Dask may merge the equal ones.

    So a noisy genome's calls go in separate batches, until two in one batch have differed. The
    first batch of each lot looks for that, and is filled up to a multiple of ``step``.
    """

    step: int
    independent: bool = False

    def run(
        self, keys: list[Any], call: Callable[[list[Any]], list[Row]], noisy: bool
    ) -> list[Row]:
        rows: dict[int, Row] = {}
        while waiting := [place for place in range(len(keys)) if place not in rows]:
            if noisy and not self.independent:
                chosen = _at_most(1 if rows else 2, waiting, keys)
                idle = 0 if rows else -len(chosen) % self.step
                waiting = sorted(chosen + sorted(set(waiting).difference(chosen))[:idle])
            first: dict[Hashable, Row] = {}
            for place, row in zip(waiting, call([keys[place] for place in waiting]), strict=True):
                rows[place] = row
                self.independent |= first.setdefault(keys[place], row) != row
        return [rows[place] for place in range(len(keys))]


def _at_most(calls: int, places: list[int], keys: list[Any]) -> list[int]:
    """Of each genome."""
    counts: Counter[Hashable] = Counter()
    chosen = []
    for place in places:
        counts[keys[place]] += 1
        chosen += [place] * (counts[keys[place]] <= calls)
    return chosen


class RepeatWatch:
    """Warns once if random numbers recur although the noise is continuous.

    Workers in step give one genome the same value twice. Once they have drifted apart, additive
    noise still shows the same step from one replication to the next, at different genomes.
    """

    _values: dict[Hashable, Counter[float]]

    def __init__(self, warned: bool = False) -> None:
        self.warned = warned
        self._start_window()

    def check(self, keys: Sequence[Hashable], values: Sequence[float]) -> None:
        if self.warned:
            return
        if self._size > _WINDOW:
            self._start_window()
        self._size += len(keys)
        if self._values_recur(keys, values) or self._steps_recur(keys, values):
            self.warned = True
            warnings.warn(
                "Replications repeat each other's noise exactly, so it looks smaller than it is. "
                "Workers probably share a seed: seed each one differently, or call "
                "numpy.random.default_rng() inside the objective. If the noise takes only a few "
                "values, ignore this.",
                stacklevel=2,
            )

    def keep(self, keys: Sequence[Hashable]) -> None:
        self._values = {key: self._values[key] for key in keys if key in self._values}

    def _start_window(self) -> None:
        self._size = 0
        self._values = {}
        self._steps: dict[str, int] = {}  # the hash of the genome at which each was first seen
        self._echoes: dict[str, float] = {}
        self._largest = 0.0
        self._discrete = False

    def _values_recur(self, keys: Sequence[Hashable], values: Sequence[float]) -> bool:
        suspects = {}
        for key, value in zip(keys, values, strict=True):
            seen = self._values.get(key) or self._values.setdefault(key, Counter())
            seen[value] += 1
            if seen[value] == 2:
                suspects[key] = seen
        for seen in suspects.values():
            repeated = [
                value for value, times in seen.items() if times > 1 and math.isfinite(value)
            ]
            if _is_telling(repeated, len(seen), max(map(abs, repeated), default=0.0)):
                return True
        return False

    def _steps_recur(self, keys: Sequence[Hashable], values: Sequence[float]) -> bool:
        for (key, before), (next_key, after) in pairwise(zip(keys, values, strict=True)):
            if key == next_key and math.isfinite(step := after - before):
                self._discrete |= step == 0
                self._largest = max(self._largest, abs(before), abs(after))
                if self._steps.setdefault(rounded := f"{step:.9e}", hash(key)) != hash(key):
                    self._echoes[rounded] = step
        echoes = list(self._echoes.values())
        return not self._discrete and _is_telling(echoes, len(self._steps), self._largest)


def _is_telling(repeated: list[float], distinct: int, magnitude: float) -> bool:
    """Whether these are too many for chance, and off any grid, unlike counts or rounded values."""
    if len(repeated) < max(_TELLING_REPEATS, _CHANCE_SHARE * distinct):
        return False
    low, middle, high = sorted(repeated)[:3]
    ratio, rounding = (middle - low) / (high - low), 16 * np.spacing(magnitude) / (high - low)
    return bool(abs(ratio - Fraction(ratio).limit_denominator(10_000)) > rounding)
