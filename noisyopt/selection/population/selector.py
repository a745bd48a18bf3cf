"""``EliteSelector``: what an optimiser or a plugin sees of the noise handling."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from noisyopt.core import checks
from noisyopt.core.arrays import Floats
from noisyopt.report.designs import readable
from noisyopt.sampling.streams import RngLike
from noisyopt.selection.cleanup.plan import CleanupPlan
from noisyopt.selection.constraints import ConstraintsLike, NoisyConstraints
from noisyopt.selection.population import doubts, finalists
from noisyopt.selection.population.archive import Archive, Evaluate, Keys, distinct
from noisyopt.selection.population.effort import Effort
from noisyopt.selection.population.memory import Row, Samples, has_worked
from noisyopt.selection.population.needs import LEAST_COMPARING, needs_of
from noisyopt.selection.population.outputs import Outputs, as_row, as_value
from noisyopt.selection.population.ranking import Ranking
from noisyopt.selection.population.relatives.estimator import Features
from noisyopt.selection.population.resampling import LOSSES, Question, Resampling
from noisyopt.selection.population.streams import Streams, random_parameters
from noisyopt.selection.result import Selection, with_setup

_VERSION = 3  # of the pickled state


class EliteSelector:
    """Keeps each genome's samples across generations, and adds more where selection is in doubt.

    A genome is known by a hashable key. Report the optimiser's own evaluations to `observe`, call
    `refine` or `refine_pairs` before each selection, and select by `mean`. Their ``evaluate``
    takes a list of keys, with repeats, and returns a fresh value for each. A value is a number, or
    a sequence of several objectives, or either followed by the noisy constraints. An infinitely
    bad value is a call that failed: it counts against a genome that has no other value, or that
    fails too often for chance. Samples are let go when repeats show that the objective has changed.

    If ``evaluate`` has a parameter ``rng`` or ``seed``, it gets a list with a Generator or an
    integer for each key, and genomes are compared on common random numbers. Then leave new genomes
    to `refine`, which evaluates any that have no value, or evaluate them on their `seeds`.

    Their ``features`` is a function from a key to that genome's genes: numbers and labels, in any
    containers. With it, each estimate also draws on similar genomes. Then select by `merit`.

    Args:
        extra: The most extra replications in a generation. By default as many as pay.
        allocation: "ocba-m", "ocba-m-ll" or "equal". For fronts the first two are the same.
        memory: The generations for which a sample counts, if the objective drifts.
        maximize: Larger values are better: one flag, or one for each objective.
        noisy_constraints: Limits on the expected values of the last outputs, as in `select_best`.
        crn: True passes streams even where ``rng`` or ``seed`` has a default. False passes a
            stream of its own to each call.
        step: Batches of extra evaluations are multiples of it, for that many workers.
        rng: A seed or NumPy Generator, from which all streams follow.

    Example:
        >>> import random
        >>> import noisyopt
        >>> noise = random.Random(1)
        >>> def evaluate(keys):
        ...     return [noise.gauss(abs(key - 7), 0.5) for key in keys]
        >>> elite, parents = noisyopt.EliteSelector(), []
        >>> for generation in range(5):
        ...     children = noise.sample(range(15), 10)
        ...     for key, value in zip(children, evaluate(children)):
        ...         elite.observe(key, value)
        ...     elite.refine(parents + children, 3, evaluate)
        ...     parents = sorted(set(parents + children), key=elite.mean)[:3]
        >>> elite.clean_up({key: key for key in parents}, evaluate, budget=60).best
        7
    """

    def __init__(
        self,
        *,
        extra: int | None = None,
        allocation: str = "ocba-m",
        memory: int | None = None,
        maximize: bool | Sequence[bool] = False,
        noisy_constraints: ConstraintsLike = None,
        crn: bool | None = None,
        step: int = 1,
        rng: RngLike = None,
    ) -> None:
        if crn is not None and not isinstance(crn, bool | np.bool_):
            raise TypeError(f"crn must be True, False or None, not {crn!r}")
        self._crn, self._step = None if crn is None else bool(crn), checks.count("step", step)
        self._extra = None if extra is None else checks.whole("extra", extra, least=0)
        if self._extra and self._extra < self._step:
            raise ValueError(
                f"extra={extra} leaves no room for a batch of step={step}: raise extra"
            )
        self._lifetime = None if memory is None else checks.whole("memory", memory)
        self._outputs = Outputs(maximize, NoisyConstraints.parse(noisy_constraints))
        allocation = checks.one_of("allocation", allocation, LOSSES)
        streams = Streams(rng, shared=self._crn is not False)
        self._archive = Archive(
            self._outputs, allocation, streams, self._step, steady=memory is None
        )
        self._effort = Effort()
        self._memory = self._archive.memory
        self._arrivals = 0  # values observed since the last generation

    @property
    def nfev(self) -> int:
        """The number of values so far, whether observed or asked for."""
        return self._archive.nfev

    @property
    def maximize(self) -> bool | Sequence[bool]:
        """Whether larger values are better. It may be set once the first individual shows it."""
        return self._outputs.maximize

    @maximize.setter
    def maximize(self, maximize: bool | Sequence[bool]) -> None:
        self._outputs.orient(maximize)

    def random_parameters(self, function: Callable[..., Any]) -> tuple[str, ...]:
        """Tell by which parameters a function is to be given its stream.

        Args:
            function: An evaluation, whose first parameter is what it evaluates.

        Returns:
            Those of "rng" and "seed" that it needs; or if ``crn`` is set, that it has.
        """
        return random_parameters(function, self._crn)

    def seeds(self, keys: Iterable[Hashable]) -> list[int]:
        """Give the seeds for evaluations that the optimiser is about to make itself.

        Args:
            keys: The genomes, with repeats.

        Returns:
            An integer below 2**31 for each. Neighbours share one, but no genome gets one twice.
        """
        return self._archive.seeds(checks.listed("keys", keys))

    def observe(
        self, key: Hashable, value: float | Sequence[float], seed: int | None = None
    ) -> None:
        """Take in, and count, a value that the optimiser obtained itself.

        Args:
            key: The genome.
            value: One evaluation of it: a number, or a sequence of its outputs.
            seed: The integer from which its random numbers followed, if others had it too.
        """
        seed = None if seed is None else checks.whole("seed", seed, least=0)
        self._archive.add(key, self._outputs.read(value), seed)
        self._archive.nfev += 1
        self._arrivals += 1

    def mean(self, key: Hashable) -> Any:
        """Estimate a genome's expected value.

        Args:
            key: The genome.

        Returns:
            A number, or a tuple for several outputs. A genome without samples gets the worst
            possible value.
        """
        return self._estimate(key, optimistic=False)

    def merit(self, key: Hashable, copy: int = 1) -> Any:
        """Give the value to select by: `mean`, with the benefit of the doubt for some genomes.

        It goes to those unlike the ones known, and to a few that keep a part of a front alive.

        Args:
            key: The genome.
            copy: Which of the individuals with this genome is meant, counting from 1. With one
                objective, the later ones have less merit.

        Returns:
            A number, or a tuple for several outputs.
        """
        merit = self._estimate(key, optimistic=True)
        if copy == 1 or not (penalty := self._archive.sharing.penalty(checks.whole("copy", copy))):
            return merit
        first, *others = as_row(merit)
        return self._within_range((first + self._outputs.signs[0] * penalty, *others))

    def leader(self, keys: Iterable[Hashable]) -> dict[str, Any]:
        """Describe the genome that `shortlist` would put first.

        Args:
            keys: The genomes to choose from.

        Returns:
            Its estimate ``fun``, the ``stderr`` of that, and the ``count`` of its values. The first
            two are tuples for several objectives, and NaN if no genome may be feasible.
        """
        if not (best := self.shortlist(keys, 1)):
            return {"fun": math.nan, "stderr": math.nan, "count": 0}
        first, stderrs = self._outputs.objectives, self._archive.stderrs(key := best[0])
        return {
            "fun": as_value(as_row(self.mean(key))[:first]),
            "stderr": as_value(stderrs[:first]),
            "count": self._memory.records[key].size,
        }

    def margins(self, keys: Keys) -> Floats:
        """Tell by how much each genome's mean should keep each limit, to count as feasible.

        Args:
            keys: The genomes.

        Returns:
            An array with a row for each key and a column for each noisy constraint. A constraint
            that has shown no noise needs no margin.
        """
        checks.require_few("keys", keys)
        margins = np.zeros((len(keys), len(self._outputs.limits)))
        noisy = self._archive.has_noisy_limits
        contenders = set(self._archive.contenders(keys)) if noisy else set()
        if rows := [row for row, key in enumerate(keys) if key in contenders]:
            margins[rows] = self._archive.ranking([keys[row] for row in rows]).margins
        return margins

    def samples(self, key: Hashable) -> tuple[int, Any, Any, int] | None:
        """Summarise a genome's values, so that they can be stored with an individual.

        Args:
            key: The genome.

        Returns:
            The count, mean, sum of squared deviations and first generation of its values, or None
            if the genome is not in memory.
        """
        if (known := self._memory.records.get(key)) is None:
            return None
        return known.size, as_value(known.means), as_value(known.squares), known.since

    def recall(self, key: Hashable, samples: tuple[int, Any, Any, int]) -> None:
        """Take back what `samples` gave, if the genome has since been dropped from memory.

        Args:
            key: The genome.
            samples: What `samples` returned for it.
        """
        if key not in self._memory.records:
            size, means, squares, since = samples
            since = min(since, self._memory.generation)
            means = self._outputs.read(means)
            self._memory.put(key, Samples(size, means, as_row(squares), since))

    def forget(self) -> None:
        """Declare all samples out of date. Each genome starts anew when it is next refined."""
        self._archive.changes.declare()
        self._archive.estimator.forget()

    def refine(
        self,
        keys: Keys,
        m: int,
        evaluate: Evaluate,
        *,
        keep: Keys = (),
        limit: float = math.inf,
        features: Features | None = None,
    ) -> None:
        """Run one generation's extra evaluations, so as to find the best ``m`` entries of ``keys``.

        Args:
            keys: The genome of each individual in the contest. A genome may appear several times.
            m: How many will be selected. For several objectives those are the first fronts.
            evaluate: A function from a list of keys, with repeats, to a fresh value for each.
            keep: Genomes outside the contest, such as the best so far, which are remembered and
                refreshed too.
            limit: The most evaluations to make.
            features: A function from a key to its genes, with which similar genomes count too.
        """
        m = checks.whole("m", m)
        archive, most = self._archive, self._begin(keys, keep, evaluate, limit, features)
        archive.give_benefits(keys, m)
        # One that is only kept takes part if it seems good enough for the elite.
        inside = set(keys)
        outside = distinct(key for key in archive.contenders(keep) if key not in inside)
        elite = set(archive.ranked([*archive.contenders(keys), *outside], m, optimistic=True))
        size = max(len(elite), 1)

        def question(_: list[Any], ranking: Ranking) -> list[doubts.Doubts]:
            return doubts.of_selection(ranking, size)

        contest = [*keys, *(key for key in outside if key in elite)]
        if self._resample(contest, evaluate, question, most):
            archive.give_benefits(keys, m)
        self._end(keys, keep, m)

    def refine_pairs(
        self,
        incumbents: Keys,
        challengers: Keys,
        evaluate: Evaluate,
        *,
        keep: Keys = (),
        limit: float = math.inf,
        features: Features | None = None,
    ) -> None:
        """Like `refine`, where each challenger competes with its own incumbent alone, by `mean`.

        It is for one objective.

        Args:
            incumbents: The genome that holds each place.
            challengers: The genome that may take each place, in the same order.
            evaluate: A function from a list of keys, with repeats, to a fresh value for each.
            keep: Genomes outside the contest, such as the best so far, which are remembered and
                refreshed too.
            limit: The most evaluations to make.
            features: A function from a key to its genes, with which similar genomes count too.
        """
        pairs = checks.listed("incumbents", zip(incumbents, challengers, strict=True))
        keys = [*incumbents, *challengers]
        most = self._begin(keys, keep, evaluate, limit, features)
        if self._outputs.objectives > 1:
            raise ValueError("refine_pairs is for one objective: call refine for several")

        def question(pool: list[Any], ranking: Ranking) -> list[doubts.Doubts]:
            places = {key: place for place, key in enumerate(pool)}
            rows = [[places[key] for key in pair if key in places] for pair in pairs]
            duels = np.array([(row[0], row[-1]) for row in rows if row], int).reshape(-1, 2)
            return doubts.of_duels(ranking, duels)

        self._archive.benefits = {}
        self._resample([*keys, *keep], evaluate, question, most)
        self._end(keys, keep, len(pairs))

    def shortlist(self, keys: Iterable[Hashable], size: int, caution: float = 1.0) -> list[Any]:
        """List the best genomes that may be feasible.

        Args:
            keys: The genomes to choose from.
            size: The most to list.
            caution: How many standard errors count against each genome.

        Returns:
            Their keys. For several objectives they are the first fronts, of which the last is
            thinned evenly.
        """
        return finalists.shortlist(self._archive, checks.listed("keys", keys), size, caution)

    def cleanup_budget(self, total: int, survivors: int = 1, *, baseline: bool = False) -> int:
        """Tell how many of a run's calls to keep for `clean_up`, given the noise so far.

        Args:
            total: The calls of the whole run.
            survivors: The population's size, which a front may reach.
            baseline: Whether the clean-up will have a baseline to measure too.

        Returns:
            A number of calls.
        """
        needs = needs_of(self._archive, self._effort, survivors, baseline)
        return max(needs.reserve(total).calls, LEAST_COMPARING * needs.compared)

    def clean_up(
        self,
        designs: Mapping[Any, Any],
        evaluate: Evaluate,
        *,
        budget: int,
        procedure: str = "ocba-ll",
        delta: float | None = None,
        confidence: float = 0.95,
        features: Features | None = None,
        baseline: Hashable | None = None,
        baseline_allowed: bool = True,
        conditional_on: str | None = None,
    ) -> Selection:
        """Choose among the best of ``designs``, and measure the choice afresh.

        For one objective this is `noisyopt.clean_up` on a shortlist. The chosen genomes' samples
        are replaced by those that no choice has biased.

        Args:
            designs: A dict from each candidate's key to what the result should hold for it, such
                as the individual.
            evaluate: A function from a list of keys, with repeats, to a fresh value for each.
            budget: The most evaluations to make: at least 2, or 5 with a baseline.
            procedure: "ocba-ll", or for one objective "kn++" with ``delta``.
            delta: The smallest difference that matters.
            confidence: Of the interval, of the guarantee of KN++, and of feasibility.
            features: A function from a key to its genes, with which similar genomes count too.
            baseline: The key, among ``designs``, of the design in use today. It is a finalist, and
                the result's ``improvement`` is the gain over it. For one objective only.
            baseline_allowed: False if the baseline is only to be measured, and never chosen.
            conditional_on: Words for a scenario that all calls share, such as "seed=3". The result
                then says so, and has no interval and no success.

        Returns:
            A `Selection`. For several objectives its ``designs`` are the front, and its ``means``
            and ``stderrs`` have a row for each.
        """
        self._archive.parameters = self.random_parameters(evaluate)
        plan = CleanupPlan(procedure, delta, confidence, self._step, self._archive.shares_streams)
        keys, today = checks.listed("designs", designs), None
        if baseline is None:
            budget = checks.enough_budget(budget, 2, "a clean-up")
        elif baseline in designs:
            budget = checks.enough_budget(budget, LEAST_COMPARING, "a clean-up with a baseline")
            today = finalists.BaselineGenome(baseline, bool(baseline_allowed))
            keys = [key for key in keys if baseline_allowed or key != baseline]
        else:
            raise ValueError(f"baseline must be one of the keys of designs, not {baseline!r}")
        checks.require_room(f"a clean-up with budget={budget}", budget)
        before = self._archive.nfev
        self._archive.notice_changes()
        self._archive.fit(keys, features, at_once=True)
        try:
            selection = finalists.clean_up(
                self._archive, keys, evaluate, budget, plan, today, conditional_on
            )
        finally:
            self._archive.estimator.end_generation()
        best = designs[selection.best] if selection.selected else None
        selection = replace(
            selection, best=best, designs=[designs[key] for key in selection.designs]
        )
        setup = {} if baseline is None else {"baseline": readable(designs[baseline])}
        setup |= {"maximize": self._outputs.maximize, "crn": plan.crn, "search_calls": before}
        return with_setup(selection, **setup)

    def _estimate(self, key: Hashable, optimistic: bool) -> Any:
        if key not in self._memory.records:
            return as_value(self._outputs.worst())
        signed = zip(self._outputs.signs, self._archive.estimate(key, optimistic), strict=True)
        return self._within_range(tuple(sign * value for sign, value in signed))

    def _within_range(self, row: Row) -> Any:
        """No mean lies beyond the values that an output has had, and no logbook should show one."""
        if has_worked(row):
            ends = zip(row, self._memory.extremes, strict=True)
            row = tuple(min(max(value, low), high) for value, (low, high) in ends)
        return as_value(row)

    def _begin(
        self, keys: Keys, keep: Keys, evaluate: Evaluate, limit: float, features: Features | None
    ) -> float:
        """Give a value to genomes that have no current one, and fit. Returns the calls left."""
        checks.require_few("keys", keys)
        checks.require_few("keep", keep)
        if self._extra:
            checks.require_room(f"extra={self._extra}", min(self._extra, limit))
        archive = self._archive
        archive.parameters = self.random_parameters(evaluate)
        archive.notice_changes()
        if archive.changes.are_frequent:
            # Evaluating them anew after every change would cost more than they are worth.
            for key in set(keep).difference(keys):
                if not self._memory.is_current(key):
                    self._memory.drop(key)
            keep = [key for key in keep if key in self._memory.records]
        missing = [key for key in distinct([*keys, *keep]) if not self._memory.is_current(key)]
        missing = missing[: int(max(min(len(missing), limit), 0))]
        self._arrivals += sum(key not in self._memory.records for key in missing)
        archive.replicate(missing, evaluate)
        archive.fit([*keys, *keep], features, at_once=False)
        return max(limit - len(missing), 0)

    def _resample(self, keys: Keys, evaluate: Evaluate, question: Question, most: float) -> int:
        resampling = Resampling(self._archive, evaluate, distinct(keys), question, optimistic=True)
        arrivals, self._arrivals, step = self._arrivals, 0, self._step
        wanted = (
            self._effort.calls(resampling, arrivals, step) if self._extra is None else self._extra
        )
        resampling.spend(calls := int(min(wanted, most)) // step * step, step)
        return calls

    def _end(self, keys: Keys, keep: Keys, m: int) -> None:
        archive, memory, known = self._archive, self._memory, [*keys, *keep]
        self._effort.see(archive, distinct(archive.contenders(keys)), m)
        memory.keep(known, archive.estimator.size + len(known))
        archive.estimator.end_generation()
        archive.changes.end_generation()
        archive.watch.keep(known)
        memory.generation += 1
        if self._lifetime is not None:
            memory.horizon = max(memory.horizon, memory.generation - self._lifetime + 1)

    def __getstate__(self) -> dict[str, Any]:
        """Plain data, apart from the keys, so that checkpoints outlive changes to the classes."""
        archive, constraints = self._archive, self._outputs.constraints
        return {
            "version": _VERSION,
            "settings": {
                "extra": self._extra,
                "allocation": archive.allocation,
                "memory": self._lifetime,
                "maximize": self.maximize,
                "crn": self._crn,
                "step": self._step,
                **(constraints.problem if constraints else {}),
            },
            "arrivals": self._arrivals,
            "effort": asdict(self._effort),
            **archive.state(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (version := state["version"]) > _VERSION:
            raise ValueError(f"this checkpoint has version {version}: upgrade noisyopt")
        EliteSelector.__init__(self, **state["settings"], rng=state["nfev"])
        self._archive.restore(state)
        self._arrivals, effort = state["arrivals"], state["effort"]
        self._effort = (
            Effort(**effort) if version > 2 else Effort(near_limits=effort.get("near_limits", 0.0))
        )
