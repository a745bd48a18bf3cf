"""Reading samples from DEAP's fitnesses, and writing estimates back."""

from __future__ import annotations

import operator
import reprlib
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import noisyopt
from noisyopt_deap.genome import genome_key


class Estimate(tuple[float, ...]):
    """The ``wvalues`` that we wrote, as opposed to those of an evaluation.

    Cloning and pickling keep it, and any assignment to ``values`` replaces it. So it marks exactly
    the values that are not new, and carries the samples to another island or a resumed run.
    Pickled populations refer to this class and to its attributes by name.
    """

    key: Hashable
    samples: tuple[int, Any, Any, int]


class Ledger:
    """Keeps individuals' fitnesses and an `EliteSelector` in step."""

    def __init__(self, elite: noisyopt.EliteSelector, key: Callable[[Any], Any] | None) -> None:
        self.elite = elite
        self.key = key
        self.fit_attr = "fitness"
        self.weights: Sequence[float] = ()  # of the last fitness that was read

    def fitness(self, individual: Any) -> Any:
        try:
            return getattr(individual, self.fit_attr)
        except AttributeError:
            raise TypeError(
                f"{reprlib.repr(individual)} has no attribute {self.fit_attr!r}: pass individuals "
                "made by deap.creator, and fit_attr= if their fitness has another name"
            ) from None

    def read(self, individuals: Sequence[Any]) -> list[tuple[Hashable, Any]]:
        """Take in the new values. Returns each individual with its key, violators left out."""
        entries = [
            (genome_key(each if self.key is None else self.key(each)), each)
            for each in individuals
            if self._takes_part(self.fitness(each))
        ]
        # Clones of an individual share its tuple, which is then one sample.
        new: dict[tuple[int, Hashable], Sequence[float]] = {}
        for key, individual in entries:
            fitness = self.fitness(individual)
            held = fitness.wvalues
            if not isinstance(held, Estimate):
                new[id(held), key] = fitness.values
            elif held.key == key:
                self.elite.recall(key, held.samples)
        for (_, key), value in new.items():
            self.elite.observe(key, value)
        self.write(entries)
        return entries

    def write(self, entries: Iterable[tuple[Hashable, Any]]) -> None:
        for key, individual in entries:
            fitness, samples = getattr(individual, self.fit_attr), self.elite.samples(key)
            held = fitness.wvalues
            if samples is not None and getattr(held, "samples", None) != samples:
                means = samples[1] if isinstance(samples[1], tuple) else [samples[1]]
                fitness.wvalues = estimate = Estimate(map(operator.mul, means, fitness.weights))
                estimate.key, estimate.samples = key, samples

    def values(self, individual: Any, returned: Any) -> list[float]:
        """What ``evaluate`` returned, rounded as if it had been stored in a fitness and read."""
        weights = self.fitness(individual).weights
        try:
            return [float(v * weight / weight) for v, weight in zip(returned, weights, strict=True)]
        except (TypeError, ValueError):
            wanted = "one number, as in `return value,`"
            if len(weights) > 1:
                wanted = f"{len(weights)} numbers, one for each weight of the fitness"
            raise TypeError(
                f"toolbox.evaluate returned {reprlib.repr(returned)}: it must return a tuple of "
                f"{wanted}"
            ) from None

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
        violations = getattr(fitness, "constraint_violation", None)
        if violations is not None and sum(violations) > 0:
            return False
        raise ValueError(
            "an individual has not been evaluated: set fitness.values from toolbox.evaluate for "
            "every individual with an invalid fitness before selecting"
        )
