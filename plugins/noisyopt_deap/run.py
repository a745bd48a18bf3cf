"""One run of a loop: what is known in it, and how to tell that another has begun."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import noisyopt
from noisyopt_deap.fitness import Entries, Estimate, Ledger
from noisyopt_deap.hall import Archive

_MEDIANS = 20  # generations whose medians are kept, beside the first
_LEAST_NEWCOMERS = 8  # fewer could fall so far behind by chance


class Run:
    """``settings`` are those of its `EliteSelector`. Each ``number`` gives other streams."""

    def __init__(
        self, settings: dict[str, Any], key: Callable[[Any], Any] | None, number: int = 0
    ) -> None:
        self.settings, self.number = settings, number
        self.elite = noisyopt.EliteSelector(**settings, rng=number)
        self.ledger = Ledger(self.elite, key)
        self.archive = Archive(self.ledger)
        self.medians: list[list[float]] = []  # of the weighted values
        self.concluded = False  # by a clean-up, until the search goes on

    @property
    def nfev(self) -> int:
        return self.elite.nfev + self.ledger.copies.unsampled_calls

    @property
    def has_noise(self) -> bool:
        leaders = map(self.elite.samples, self.archive.members)
        return any(samples and np.any(samples[2]) for samples in leaders)

    def next(self) -> Run:
        """It knows nothing but what the individuals are like."""
        run = Run(self.settings, self.ledger.key, self.number + 1)
        run.ledger.fit_attr, run.ledger.notes = self.ledger.fit_attr, self.ledger.notes
        run.archive.size = self.archive.size
        return run

    def is_over(self, individuals: Sequence[Any], new_hall: bool) -> bool:
        """Whether these are the first population of another run.

        Strangers alone do not show it, since many loops replace everyone in each generation. They
        must come after a clean-up, or with a new hall of fame, or be as bad as the first were.
        """
        held = self.ledger.wvalues(individuals)
        if not (self.medians or self.concluded) or any(isinstance(x, Estimate) for x in held):
            return False
        if not (self.concluded or new_hall or self._is_back_at_the_start([x for x in held if x])):
            return False
        known = sum(self.elite.samples(self.ledger.key_of(x)) is not None for x in individuals)
        return known < len(individuals) / 2

    def note_generation(self, entries: Entries) -> None:
        self.concluded, self.archive.winner = False, None
        self.archive.offer(entries)
        if entries:
            held = self.ledger.wvalues([individual for _, individual in entries])
            self.medians.append([sorted(x)[len(x) // 2] for x in zip(*held, strict=True)])
            del self.medians[1:-_MEDIANS]

    def _is_back_at_the_start(self, held: list[Any]) -> bool:
        if len(held) < _LEAST_NEWCOMERS or len(self.medians) < 4:
            return False
        values = np.sort(np.reshape(held, (len(held), -1)), axis=0)
        first, recent = self.medians[0], np.min(self.medians[len(self.medians) // 2 :], axis=0)
        behind = values[-1 - len(values) // 10] < recent
        return bool((behind & (values[len(values) // 2] < (first + recent) / 2)).any())

    def state(self) -> dict[str, Any]:
        archive, ledger = self.archive, self.ledger
        return {
            "samples": self.elite.__getstate__(),
            "fit_attr": ledger.fit_attr,
            "hall": (archive.size, list(archive.members.items()), archive.winner),
            "notes": sorted(ledger.notes),
            "number": self.number,
            "copies": vars(ledger.copies),
            "progress": (self.medians, self.concluded),
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Version 1 has only the first three."""
        archive, ledger = self.archive, self.ledger
        self.elite.__setstate__(state["samples"])
        self.settings = {
            name: state["samples"]["settings"].get(name, x) for name, x in self.settings.items()
        }
        ledger.fit_attr, self.number = state["fit_attr"], state.get("number", 0)
        archive.size, members, archive.winner = state["hall"]
        archive.members = dict(members)
        ledger.notes = frozenset(state.get("notes", ()))
        vars(ledger.copies).update(state.get("copies", {}))
        self.medians, self.concluded = state.get("progress", ([], False))
