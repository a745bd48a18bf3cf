"""A hall of fame whose members are judged by their current estimates."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from deap import tools

from noisyopt_deap.fitness import Ledger

_CAUTION = 2.5  # standard errors: about the luck of the luckiest in a population


class Archive:
    """Copies of the most convincing individuals so far, by key."""

    def __init__(self, ledger: Ledger, size: int = 5) -> None:
        self.ledger = ledger
        self.size = size
        self.members: dict[Hashable, Any] = {}
        self.winner: Hashable | None = None  # of a clean-up, until the search goes on

    def offer(self, entries: Iterable[tuple[Hashable, Any]]) -> None:
        known = dict(entries) | self.members
        self.members = {
            key: self.members[key] if key in self.members else copy.deepcopy(known[key])
            for key in self._most_convincing(known, self.size)
        }
        self.ledger.write(self.members.items())

    def best(self, size: int) -> list[Any]:
        def standing(key: Hashable) -> tuple[bool, Any]:
            return key == self.winner, self.ledger.fitness(self.members[key]).wvalues

        keys = sorted(self._most_convincing(self.members, size), key=standing, reverse=True)
        return [self.members[key] for key in keys]

    def _most_convincing(self, known: dict[Hashable, Any], size: int) -> list[Hashable]:
        keys = self.ledger.elite.shortlist(known, size, _CAUTION)
        if self.winner in known:
            keys = [self.winner, *(key for key in keys if key != self.winner)]
        return keys[:size]


class HallOfFame(tools.HallOfFame):  # type: ignore[misc]
    """A live view of a run's best individuals. Pickles refer to this class by name."""

    archive: Archive | None = None  # of its run; after unpickling it is found on first use
    _former: list[Any] | None = None  # the members, if it was pickled after its run had ended
    updated = True

    def __init__(self, selector: Any, maxsize: int) -> None:
        self.selector = selector
        self.maxsize = maxsize
        self.updated = False

    @property
    def items(self) -> list[Any]:
        return self._archive.best(self.maxsize)

    @property
    def keys(self) -> list[Any]:
        return [self._archive.ledger.fitness(each) for each in reversed(self.items)]

    def update(self, population: Sequence[Any]) -> None:
        run = self.selector._upkeep.run_of(list(population), new_hall=not self.updated)
        self.join(self.selector, run.archive)
        self.updated = True
        run.archive.offer(run.ledger.read(population, self))

    def join(self, selector: Any, archive: Archive) -> None:
        """Follow this run. A hall that has served another brings its members, as DEAP's does."""
        archive.size = max(archive.size, self.maxsize)
        if self.updated and self._archive is not archive:
            archive.offer(archive.ledger.read(self.items))
        self.selector, self.archive = selector, archive

    def insert(self, item: Any) -> None:
        self._archive.offer(self._archive.ledger.read([item]))

    def remove(self, index: int) -> None:
        gone, archive = self.items[index], self._archive
        archive.members = {key: each for key, each in archive.members.items() if each is not gone}

    def clear(self) -> None:
        self._archive.members = {}

    @property
    def _archive(self) -> Archive:
        if self.archive is None:
            run = self.selector._upkeep.run
            self.archive = (run if self._former is None else run.next()).archive
            self.archive.offer(self.archive.ledger.read(self._former or []))
        return self.archive

    def __getstate__(self) -> dict[str, Any]:
        current = self._archive is self.selector._upkeep.run.archive
        return vars(self) | {"archive": None, "_former": None if current else self.items}
