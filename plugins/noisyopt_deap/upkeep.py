"""What the selector does before it chooses: read the new values, and evaluate again."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

import noisyopt
from noisyopt_deap.advice import Advice
from noisyopt_deap.baseline import as_individual
from noisyopt_deap.budget import Budget, BudgetSpent
from noisyopt_deap.checkpoint import StandIn
from noisyopt_deap.evaluation import (
    Evaluator,
    accepts,
    bound_seed,
    is_same_function,
    require_evaluate,
)
from noisyopt_deap.fitness import Entries, Estimate
from noisyopt_deap.run import Run
from noisyopt_deap.streams import Streams, attach, registered

_SHORT_RUN = 1000  # calls: a shorter run without a cap is cleaned up as if it were this long

Features = bool | Callable[[Any], Any]


class Upkeep:
    """Keeps the estimates of a selector's runs up to date, within its budget."""

    def __init__(
        self,
        toolbox: Any,
        run: Run,
        budget: Budget,
        features: Features,
        rng: np.random.Generator | None,
    ) -> None:
        self.toolbox, self.budget, self.features = toolbox, budget, features
        self.streams = run.ledger.streams = Streams(run, rng)
        attach(toolbox, self.streams)
        self.history: list[dict[str, Any]] = []
        self.advice = Advice()
        self.earlier_calls = 0  # of the runs before this one
        self._evaluate: Any = None  # that gave the samples
        self._unusable: Any = None  # an evaluate that an individual alone does not satisfy
        self._steady_generations = math.inf  # since evaluate was last replaced

    @property
    def run(self) -> Run:
        return self.streams.run

    @property
    def nfev(self) -> int:
        """Calls that were given a stream count even if their values never come to be read."""
        return max(self.earlier_calls + self.run.nfev, self.streams.calls)

    @property
    def evaluate(self) -> Any:
        return registered(self.toolbox, "evaluate")

    @property
    def has_new_objective(self) -> bool:
        return self._evaluate is not None and not is_same_function(self._evaluate, self.evaluate)

    def attach(self, toolbox: Any) -> None:
        """The toolbox that replaces a checkpoint's stand-in is taken to have the same objective."""
        if isinstance(self.toolbox, StandIn):
            self._evaluate = None
        self.toolbox = toolbox
        attach(toolbox, self.streams)

    def run_of(self, individuals: Sequence[Any], new_hall: bool = False) -> Run:
        """The run that these belong to, with any samples of another objective let go."""
        if self.run.is_over(individuals, new_hall):
            self.earlier_calls += self.run.nfev
            self.streams.run, self.history = self.run.next(), []
            self.run.ledger.streams = self.streams
        elif self.has_new_objective:
            self._let_go(individuals)
        self._evaluate = self.evaluate
        return self.run

    def refine(self, individuals: list[Any], m: int, *, merits: bool) -> None:
        """One generation, whose elite has m members. Fitnesses become ``merits``, or else means."""
        require_evaluate(self.toolbox)
        if self._unusable is not None and is_same_function(self._unusable, self.evaluate):
            return
        run, budget = self.run_of(individuals), self.budget
        held = zip(individuals, run.ledger.wvalues(individuals), strict=True)
        seen = {id(each) for each, x in held if isinstance(x, Estimate) and x.reading is None}
        entries = run.ledger.read(individuals)
        keys = [key for key, _ in entries]
        self.advice.see_generation(keys, [key for key, each in entries if id(each) not in seen])
        try:
            budget.begin_selection(self._most_calls, min(m, len(individuals)))
        except BudgetSpent:
            run.archive.offer(entries)
            raise
        names = () if self.streams.are_declined else self.streams.parameters(self.evaluate)
        try:
            with self._evaluating(entries, names, merits=merits) as (_, evaluate, features):
                keep, limit = list(run.archive.members), budget.spare(run.elite, self._most_calls)
                run.elite.refine(keys, m, evaluate, keep=keep, limit=limit, features=features)
        except TypeError:
            if accepts(self.evaluate, None, **dict.fromkeys(names)):
                raise
            self._unusable = self.evaluate
            self.advice.warn("more arguments")
        run.note_generation(entries)
        leader = run.elite.leader([*keys, *run.archive.members])
        self.history.append({"nit": len(self.history) + 1, "nfev": self.nfev, **leader})
        self.advice.check_order([run.ledger.fitness(each) for _, each in entries])
        self._steady_generations += 1
        budget.done = budget.spare(run.elite, self._most_calls) < budget.generation_size
        if run.has_noise:
            self.advice.check_halls(run.ledger.has_seen)

    def clean_up(
        self, population: list[Any], calls: int | None, baseline: Any, **plan: Any
    ) -> noisyopt.Selection:
        require_evaluate(self.toolbox)
        run, compared = self.run_of(population), baseline is not None
        entries = run.ledger.read(population)
        calls = self.budget.for_cleanup(calls, self._most_calls)
        if calls is None:
            total = max(run.elite.nfev, _SHORT_RUN)
            calls = run.elite.cleanup_budget(total, len(entries), baseline=compared)
        if compared:
            like = [*population, *run.archive.members.values()]
            today, allowed = as_individual(baseline, like, run.ledger)
            entries.insert(0, (key := run.ledger.key_of(today), today))
            plan |= {"baseline": key, "baseline_allowed": allowed}
        names = self.streams.parameters(self.evaluate)
        plan |= {"budget": calls, "conditional_on": bound_seed(self.evaluate, names)}
        with self._evaluating(entries, names, merits=False) as (designs, evaluate, features):
            selection = run.elite.clean_up(designs, evaluate, features=features, **plan)
        if not selection.success:
            self.advice.warn("unconfirmed", message=selection.message)
        run.concluded = True
        run.archive.winner = None if selection.best is None else run.ledger.key_of(selection.best)
        run.archive.offer(entries if plan.get("baseline_allowed", True) else entries[1:])
        return selection

    @property
    def _most_calls(self) -> int:
        """With the values that may or may not have been calls."""
        return max(
            self.earlier_calls + self.run.elite.nfev + self.run.ledger.copies.doubts, self.nfev
        )

    def _let_go(self, individuals: Sequence[Any]) -> None:
        """Values that are not read yet may be those of either objective. They are trusted if the
        loop has scored everyone anew, or if it replaces ``evaluate`` in every generation."""
        ledger = self.run.ledger
        rescored = not any(isinstance(held, Estimate) for held in ledger.wvalues(individuals))
        if not rescored and self._steady_generations > 1:
            ledger.read(individuals)
        self.run.elite.forget()
        self._steady_generations = 0

    @contextmanager
    def _evaluating(
        self, entries: Entries, names: tuple[str, ...], *, merits: bool
    ) -> Iterator[tuple[dict[Hashable, Any], Callable[..., Any], Callable[[Hashable], Any] | None]]:
        """Gives the designs by key, and how to evaluate and describe them. Then writes back."""
        ledger, archive = self.run.ledger, self.run.archive
        designs = archive.members | dict(entries)
        evaluate = Evaluator(self.toolbox, self.streams, designs, self.advice)
        describe = self.features if callable(self.features) else ledger.genes_of
        try:
            features = (lambda key: describe(designs[key])) if self.features else None
            yield designs, evaluate.on_streams if names else evaluate, features
        finally:
            self.budget.last_nfev = self._most_calls
            self.streams.end_generation()
            if evaluate.notes:
                entries[:] = ledger.ignore(evaluate.notes, entries)
                archive.members = dict(ledger.ignore(evaluate.notes, archive.members.items()))
            ledger.write(archive.members.items())
            ledger.write(entries, merits=merits)
