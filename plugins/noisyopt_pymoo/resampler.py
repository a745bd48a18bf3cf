"""Keeps pymoo's individuals and an `EliteSelector` in step, within the run's budget."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from itertools import zip_longest
from numbers import Integral
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem

import noisyopt
from noisyopt_pymoo.individuals import (
    is_hopeless,
    key_of,
    require_same_equalities,
    tolerance,
    values_of,
)
from noisyopt_pymoo.streams import SEED, StreamedEval
from noisyopt_pymoo.termination import call_limit

_VERSION = 3  # of the pickled state
_WRITTEN = "ocba_written"  # an individual's key and the values we gave it, which are no sample
_PATIENCE = 30  # failures in a row, before any answer, that chance would not explain

Entries = list[tuple[Hashable, Any]]
Features = bool | Callable[[Any], Any]


def checked_settings(features: Any, **settings: Any) -> dict[str, Any]:
    """Bad ones are refused before the run."""
    noisyopt.EliteSelector(**settings)
    if not (isinstance(features, bool) or callable(features)):
        raise TypeError(f"features must be True, False or a function of X, not {features!r}")
    return settings | {"features": features}


def stream_key(algorithm: Any, *, first: bool = False) -> np.random.SeedSequence:
    """It follows from the run's seed, and leaves the algorithm's own random numbers as they are."""
    seed = getattr(algorithm, "seed", None)
    return np.random.SeedSequence(
        int(seed) if isinstance(seed, Integral) else None, spawn_key=(1, int(first))
    )


class Resampler:
    """The state of one run. Without an algorithm, it evaluates outside any budget."""

    def __init__(self, problem: Any, algorithm: Any, settings: Mapping[str, Any]) -> None:
        self.problem, self.algorithm = problem, algorithm
        # Whether G is noisy shows only when a point is evaluated again.
        limits = [(None, tolerance())] * problem.n_ieq_constr
        settings = dict(settings)
        self.features: Features = settings.pop("features", True)
        self.elite = noisyopt.EliteSelector(
            **settings, noisy_constraints=limits, rng=stream_key(algorithm)
        )
        self.step = settings.get("step", 1)
        self.history: list[dict[str, Any]] = []
        self.cleanup_budget: int | None = 0  # None follows the noise
        self.has_baseline = False
        self.generation_size = 0  # the most calls that the algorithm has made in a generation
        self.extra_calls = 0
        self._own_calls = 0
        self._answered = False
        self._evaluator()

    def refine(self, population: Iterable[Any], m: int, *, merits: bool = True) -> None:
        """Replicate to find the top m. The optimum is kept fresh even outside the population."""
        entries, kept = self.read(population), self.read(self._optimum())
        access = self.access(dict(kept + entries))
        self.elite.refine(_keys(entries), m, keep=_keys(kept), limit=self.spare(), **access)
        self.write(entries + kept, self.elite.merit if merits else self.elite.mean)

    def refine_pairs(self, incumbents: Any, challengers: Any, others: Iterable[Any]) -> None:
        """An unrankable individual's rival has nothing to prove, and is paired with itself."""
        entries = self.read([*others, *incumbents, *challengers])
        keys = {id(individual): key for key, individual in entries}
        rivals = zip(incumbents, challengers, strict=True)
        pairs = [[keys[id(each)] for each in pair if id(each) in keys] for pair in rivals]
        self.elite.refine_pairs(
            [pair[0] for pair in pairs if pair],
            [pair[-1] for pair in pairs if pair],
            keep=[keys[id(each)] for each in others if id(each) in keys],
            limit=self.spare(),
            **self.access(dict(entries)),
        )
        self.write(entries, self.elite.mean)

    def read(self, population: Iterable[Any]) -> Entries:
        """Take in the new values. Returns with its key each individual that might be feasible."""
        entries, constrained = [], self.problem.has_constraints()
        for individual in population:
            if individual.F is None or not len(individual.F):
                raise ValueError("an individual has not been evaluated: run an Evaluator on it")
            if constrained and is_hopeless(individual):
                continue
            key, values = key_of(individual.X), values_of(individual)
            seed = individual.data.pop(SEED, None)
            if individual.data.get(_WRITTEN) != (key, values):
                if seed is not None or not self._is_copy(key, values):
                    self.elite.observe(key, values, seed)
                individual.data[_WRITTEN] = key, values
            elif self.elite.samples(key) is None:
                self.elite.recall(key, (1, values, np.zeros_like(values), 0))
            entries.append((key, individual))
        return entries

    def write(self, entries: Entries, estimate: Callable[[Hashable], Any] | None = None) -> None:
        """F becomes the ``estimate``, and a noisy G is raised by its margin. Without one, as at the
        end of a run, both become the means of the point's own values."""
        n_obj = self.problem.n_obj
        margins = self.elite.margins(_keys(entries)) * (estimate is not None)
        for (key, individual), margin in zip(entries, margins, strict=True):
            if (samples := self.elite.samples(key)) is None:
                continue
            count, means = samples[0], np.array(estimate(key) if estimate else samples[1], ndmin=1)
            individual.F, limited = (
                means[:n_obj].reshape(np.shape(individual.F)),
                means[n_obj:] + margin,
            )
            if len(limited) and (limited != individual.G).any():
                individual.G, individual.CV = limited, None  # CV is cached
            individual.data.update({_WRITTEN: (key, values_of(individual)), "n_samples": count})

    def access(self, designs: Mapping[Hashable, Any], *, apart: bool = False) -> dict[str, Any]:
        """How the `EliteSelector` evaluates and describes these.

        A vectorised problem may draw part of its noise once for a batch, which no value shows. So
        a point's calls can be kept ``apart``, unless ``step`` asks for wide batches.
        """

        def on_streams(keys: list[Hashable], seed: list[int]) -> list[Any]:
            return self._replicate([designs[key] for key in keys], ocba_seeds=seed)

        def evaluate(keys: list[Hashable]) -> list[Any]:
            if not apart or self.problem.elementwise or self.step > 1:
                return self._replicate([designs[key] for key in keys])
            values: dict[int, Any] = {}
            for places in _without_repeats(keys):
                batch = self._replicate([designs[keys[place]] for place in places])
                values.update(zip(places, batch, strict=True))
            return [values[place] for place in range(len(keys))]

        takes_streams = self.elite.random_parameters(self.problem._evaluate)
        describe = self.features if callable(self.features) else lambda x: x
        return {
            "evaluate": on_streams if takes_streams else evaluate,
            "features": (lambda key: describe(designs[key].X)) if self.features else None,
        }

    def follow(self, problem: Any) -> None:
        """A run that is given another problem lets the samples of the old one go."""
        if problem is not self.problem:
            self.problem = problem
            self.elite.forget()

    def deviation(self) -> float:
        """Of the noise in the first objective, as the present population shows it."""
        each = [self.elite.samples(key_of(x.X)) for x in [*self._optimum(), *self.algorithm.pop]]
        scatter = [(samples[0] - 1, np.ravel(samples[2])[0]) for samples in each if samples]
        dof, squares = np.sum([(0, 0), *scatter], axis=0)
        return math.sqrt(squares / max(dof, 1))

    def calls_left(self) -> float:
        if self.algorithm is None:
            return math.inf
        return call_limit(self.algorithm.termination) - int(self.algorithm.evaluator.n_eval)

    def spare(self) -> float:
        """The calls left, beyond the clean-up's share."""
        left = self.calls_left()
        if left == math.inf:
            return left
        return left - self.cleanup_share(int(left + self.algorithm.evaluator.n_eval))

    def cleanup_share(self, total: int) -> int:
        if self.cleanup_budget is None:
            survivors, compared = len(self.algorithm.pop), self.has_baseline
            return self.elite.cleanup_budget(total, survivors, baseline=compared) + compared
        return self.cleanup_budget

    def end_generation(self) -> None:
        own_calls = self.algorithm.evaluator.n_eval - self.extra_calls
        planned = getattr(self.algorithm, "n_offsprings", None)
        made = own_calls - self._own_calls
        if isinstance(planned, Integral):
            made = made if self._own_calls else 0  # the first population says nothing of the next
            made = max(made, int(planned) + getattr(self.algorithm, "n_mutants", 0))
        self.generation_size = max(self.generation_size, made)
        self._own_calls = own_calls
        leader = self.elite.leader(_keys(self.read([*self._optimum(), *self.algorithm.pop])))
        calls = int(self.algorithm.evaluator.n_eval)
        self.history.append({"nit": int(self.algorithm.n_iter), "nfev": calls, **leader})

    def _is_copy(self, key: Hashable, values: Any) -> bool:
        """An individual may have been made from another's X and F. Whole numbers recur anyway."""
        if self.elite.samples(key) is None:
            return False
        rows = values, self.elite.merit(key), self.elite.mean(key)
        given, *written = (np.ravel(row)[: self.problem.n_obj].tolist() for row in rows)
        return given in written and any(value % 1 > 0 for value in given)

    def _optimum(self) -> Iterable[Any]:
        optimum = getattr(self.algorithm, "opt", None)
        return () if optimum is None else optimum

    def _evaluator(self) -> Any:
        evaluator = Evaluator() if self.algorithm is None else self.algorithm.evaluator
        evaluator._eval = StreamedEval(evaluator, self)
        return evaluator

    def _replicate(self, originals: list[Any], **seeds: list[int]) -> list[Any]:
        # Fresh individuals, since the evaluator skips evaluated ones or else overwrites their F.
        copies = Population.empty(len(originals))
        for copy, original in zip(copies, originals, strict=True):
            copy.X = original.X
        self._evaluator().eval(self.problem, copies, algorithm=self.algorithm, **seeds)
        self.extra_calls += len(copies)
        values = [values_of(copy) for copy in copies]
        self._answered = self._answered or any(np.min(copy.F) < math.inf for copy in copies)
        if not self._answered and (_is_placeholder(self.problem) or self.extra_calls >= _PATIENCE):
            raise ValueError(
                "the problem gave no value when asked again. Noise handling must evaluate it "
                "itself: define the problem's _evaluate instead of evaluating outside, or drive "
                "noisyopt.EliteSelector from your ask-and-tell loop"
            )
        if self.problem.n_eq_constr:
            require_same_equalities(originals, copies)
        return values

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": _VERSION,
            "problem": self.problem,
            "algorithm": self.algorithm,
            "samples": self.elite.__getstate__(),
            "cleanup_budget": self.cleanup_budget,
            "calls": (self.generation_size, self.extra_calls, self._own_calls),
            "answered": self._answered,
            "features": self.features,
            "has_baseline": self.has_baseline,
            "history": self.history,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _VERSION:
            raise ValueError(f"this checkpoint has version {state['version']}: upgrade noisyopt")
        self.problem, self.algorithm = state["problem"], state["algorithm"]
        self.elite = noisyopt.EliteSelector()
        self.elite.__setstate__(state["samples"])
        self.features = state.get("features", True)
        self.step, self.history = (
            state["samples"]["settings"].get("step", 1),
            state.get("history", []),
        )
        self.has_baseline = state.get("has_baseline", False)
        self.cleanup_budget, self._answered = state["cleanup_budget"], state["answered"]
        self.generation_size, self.extra_calls, self._own_calls = state["calls"]


def _keys(entries: Entries) -> list[Hashable]:
    return [key for key, _ in entries]


def _without_repeats(keys: list[Hashable]) -> list[list[int]]:
    """Their places, in the fewest batches of which none has a key twice."""
    places: dict[Hashable, list[int]] = {}
    for place, key in enumerate(keys):
        places.setdefault(key, []).append(place)
    return [[x for x in batch if x is not None] for batch in zip_longest(*places.values())]


def _is_placeholder(problem: Any) -> bool:
    return bool(type(problem)._evaluate is Problem._evaluate)
