"""Letting old samples go when the objective has changed."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import asdict
from typing import Any

from noisyopt.selection.population.drift import DriftWatch
from noisyopt.selection.population.memory import Memory, Row, Samples, has_worked

_OFTEN = 10  # generations between two changes
_SEEDS = 20  # more than are in use at a time


class Changes:
    """Watches each output's repeats, and keeps this generation's apart, to outlast a change."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self.watches: list[DriftWatch] = []
        self._latest: dict[Hashable, Samples] = {}  # of genomes that have earlier ones too
        self._dates: list[int] = []  # of the last two changes
        self._seeds: list[int] = []  # of the latest repeats that were watched

    @property
    def are_frequent(self) -> bool:
        return len(self._dates) == 2 and self._memory.generation - self._dates[0] < _OFTEN

    @property
    def suspicion(self) -> float:
        """From 0 to 1, at which a change is taken as shown."""
        return max((watch.suspicion for watch in self.watches), default=0.0)

    def see(self, key: Hashable, known: Samples, row: Row, seed: int | None) -> None:
        """A value of a genome that has current samples, before it joins them."""
        if not (has_worked(row) and has_worked(known.means)):
            return
        generation = self._memory.generation
        if earlier := known.since < generation:
            latest = self._latest.get(key)
            self._latest[key] = Samples.of(row, generation) if latest is None else latest.plus(row)
        if seed is not None:
            if seed in self._seeds:  # repeats on one stream differ from the past together
                return
            self._seeds = [*self._seeds[-_SEEDS:], seed]
        self.watches += [DriftWatch() for _ in row[len(self.watches) :]]
        for output, watch in enumerate(self.watches):
            watch.see(row[output], known.size, known.means[output], known.squares[output], earlier)

    def notice(self) -> bool:
        """Whether the repeats show a change. If so, only this generation's values still count."""
        if not any(watch.alarmed for watch in self.watches):
            return False
        for key, samples in self._latest.items():
            self._memory.put(key, samples)
        for watch in self.watches:
            watch.restart()
        self._expire()
        return True

    def declare(self) -> None:
        """No value so far still counts."""
        self._memory.generation += 1
        self._expire()

    def end_generation(self) -> None:
        self._latest = {}
        for watch in self.watches:
            watch.end_generation()

    def _expire(self) -> None:
        self._memory.horizon, self._latest = self._memory.generation, {}
        self._dates = [*self._dates[-1:], self._memory.generation]

    def state(self) -> dict[str, Any]:
        return {
            "watches": list(map(asdict, self.watches)),
            "latest": [(key, *samples) for key, samples in self._latest.items()],
            "dates": self._dates,
            "seeds": self._seeds,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.watches = [DriftWatch(**each) for each in state["watches"]]
        self._latest = {key: Samples(*samples) for key, *samples in state["latest"]}
        self._dates, self._seeds = state["dates"], state.get("seeds", [])
