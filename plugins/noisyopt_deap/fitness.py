"""Reading samples from DEAP's fitnesses, and writing estimates back."""

from __future__ import annotations

import operator
import reprlib
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

import noisyopt
from noisyopt_deap.copies import CopyWatch, Values
from noisyopt_deap.genome import Names, genes_of, genome_key

if TYPE_CHECKING:
    from noisyopt_deap.streams import Streams

Entries = list[tuple[Hashable, Any]]  # individuals with their keys


class Reading(NamedTuple):
    """An evaluation that only a hall of fame has seen so far."""

    hall: Any
    ledger: Ledger
    wvalues: Sequence[float]


class Estimate(tuple[float, ...]):
    """The ``wvalues`` that we wrote, as opposed to those of an evaluation.

    Cloning and pickling keep it, and any assignment to ``values`` replaces it. So it marks values
    that are not new, and carries the samples to another island or a resumed run.
    Pickled populations refer to this class and to its attributes by name.
    """

    key: Hashable
    samples: tuple[int, Any, Any, int]
    reading: Reading | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"key": self.key, "samples": self.samples}


class Ledger:
    """Keeps individuals' fitnesses and an `EliteSelector` in step."""

    def __init__(self, elite: noisyopt.EliteSelector, key: Callable[[Any], Any] | None) -> None:
        self.elite = elite
        self.key = key
        self.fit_attr = "fitness"
        self.notes: Names = frozenset()  # what evaluate leaves on an individual, by name
        self.copies = CopyWatch()
        self.streams: Streams | None = None  # that know the seeds of the loop's calls
        self.weights: Sequence[float] = ()  # of the last fitness that was read

    def genome(self, individual: Any) -> Any:
        return individual if self.key is None else self.key(individual)

    def key_of(self, individual: Any) -> Hashable:
        return genome_key(self.genome(individual), self.notes)

    def genes_of(self, individual: Any) -> Any:
        return genes_of(self.genome(individual), self.notes)

    def fitness(self, individual: Any) -> Any:
        try:
            return getattr(individual, self.fit_attr)
        except AttributeError:
            raise TypeError(
                f"{reprlib.repr(individual)} has no attribute {self.fit_attr!r}: pass individuals "
                "made by deap.creator, and fit_attr= if their fitness has another name"
            ) from None

    def wvalues(self, individuals: Sequence[Any]) -> list[Any]:
        try:
            return list(map(operator.attrgetter(f"{self.fit_attr}.wvalues"), individuals))
        except AttributeError:
            return [self.fitness(each).wvalues for each in individuals]  # for its message

    def foreign_halls(self, individuals: Sequence[Any]) -> list[Any]:
        """Those that have read these for another selector, as a hall from a checkpoint does."""
        readings = [getattr(held, "reading", None) for held in self.wvalues(individuals)]
        halls = {id(each.hall): each.hall for each in readings if each and each.ledger is not self}
        return list(halls.values())

    def has_seen(self, individual: Any) -> bool:
        """Whether the value that it holds is a recent evaluation."""
        held = getattr(getattr(individual, self.fit_attr, None), "wvalues", ())
        return hash(self._unweighted(held)) in self.copies.evaluated

    def read(self, individuals: Sequence[Any], hall: Any = None) -> Entries:
        """Take in the new values. Returns each individual with its key, violators left out."""
        entries = [
            (self.key_of(each), each)
            for each in individuals
            if self._takes_part(self.fitness(each))
        ]
        # Clones of an individual share its tuple, which is then one sample.
        new: dict[tuple[int, Hashable], Sequence[float]] = {}
        unread = []
        for key, individual in entries:
            held = self.fitness(individual).wvalues
            if isinstance(held, Estimate) and held.key == key:
                if held.reading is None or held.reading.ledger is self:
                    self.elite.recall(key, held.samples)
                else:
                    held = held.reading.wvalues
            if not isinstance(held, Estimate):
                new[id(held), key] = held
                unread.append((key, individual, held))
        self._observe([(key, self._unweighted(held)) for (_, key), held in new.items()])
        for key, individual, held in unread:
            reading = None if hall is None else Reading(hall, self, held)
            self._write(key, individual, self.elite.merit(key), reading)
        self.copies.trim(len(entries))
        return entries

    def write(self, entries: Iterable[tuple[Hashable, Any]], *, merits: bool = False) -> None:
        """Set each fitness to its genome's estimate, or to the merit that selection goes by."""
        copies: Counter[Hashable] = Counter()
        # A list may hold one individual several times, which has but one fitness.
        for key, individual in {id(each): (key, each) for key, each in entries}.values():
            copies[key] = copy = copies[key] + 1
            value = self.elite.merit(key, copy) if merits else self.elite.mean(key)
            self._write(key, individual, value)

    def ignore(self, notes: Names, entries: Iterable[tuple[Hashable, Any]]) -> Entries:
        """Leave these out of every genome. Returns the entries under their new keys."""
        self.notes |= notes
        renamed = []
        for key, individual in entries:
            renamed.append((self.key_of(individual), individual))
            if samples := self.elite.samples(key):
                self.elite.recall(renamed[-1][0], samples)
        return renamed

    def values(self, individual: Any, returned: Any) -> Values:
        """What ``evaluate`` returned, rounded as if it had been stored in a fitness and read."""
        weights = self.fitness(individual).weights
        try:
            pairs = zip(returned, weights, strict=True)
            return tuple(_number(value * weight / weight) for value, weight in pairs)
        except (TypeError, ValueError):
            wanted = "one number, as in `return value,`"
            if len(weights) > 1:
                wanted = f"{len(weights)} numbers, one for each weight of the fitness"
            raise TypeError(
                f"toolbox.evaluate returned {reprlib.repr(returned)}: it must return a tuple of "
                f"{wanted}"
            ) from None

    def _observe(self, new: list[tuple[Hashable, Values]]) -> None:
        """A value for which a seed was given out is surely no copy."""
        seeds = {key: iter(self.streams.read(key) if self.streams else ()) for key in dict(new)}
        remote = self.streams.remote if self.streams else None
        self.copies.repeats_itself |= remote is not None  # as two calls on one stream do
        for key, values in new:
            if (seed := next(seeds[key], None)) is not None:
                self.copies.note_evaluation(key, values)
                self.elite.observe(key, values, seed)
            elif not self.copies.is_copy(key, values):
                self.elite.observe(key, values, remote)

    def _unweighted(self, wvalues: Sequence[float]) -> Values:
        return tuple(map(_number, map(operator.truediv, wvalues, self.weights)))

    def _write(
        self, key: Hashable, individual: Any, value: Any, reading: Reading | None = None
    ) -> None:
        if (samples := self.elite.samples(key)) is None:
            return
        fitness = getattr(individual, self.fit_attr)
        values = value if isinstance(value, tuple) else [value]
        fitness.wvalues = estimate = Estimate(map(operator.mul, values, fitness.weights))
        estimate.key, estimate.samples, estimate.reading = key, samples, reading
        self.copies.note_estimate(key, tuple(map(operator.truediv, estimate, fitness.weights)))

    def _takes_part(self, fitness: Any) -> bool:
        if (weights := fitness.weights) is not self.weights:
            if 0 in weights:
                raise ValueError("a weight of the fitness is 0: make it positive or negative")
            self.elite.maximize = [bool(weight > 0) for weight in weights]
            self.weights = weights
        if fitness.valid:
            if any(value != value for value in fitness.wvalues):
                raise ValueError(
                    "an individual's fitness is NaN, which cannot be ranked: make toolbox.evaluate "
                    "return a bad value, or an infinitely bad one, instead"
                )
            return True
        if reports_violation(fitness):
            return False
        raise ValueError(
            "an individual has not been evaluated: set fitness.values from toolbox.evaluate for "
            "every individual with an invalid fitness before selecting"
        )


def reports_violation(fitness: Any) -> bool:
    violations = getattr(fitness, "constraint_violation", None)
    return violations is not None and bool(sum(violations) > 0)


def _number(value: Any) -> float:
    """DEAP also takes an array of one number, such as a model's prediction."""
    return float(value.item() if isinstance(value, np.ndarray) else value)
