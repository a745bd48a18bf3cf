"""Strategies that draw generations from a distribution, and move it toward their best."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.search.distributions.neighbourhood import Neighbourhood
from noisyopt.search.distributions.product import Distribution
from noisyopt.search.earlier.evidence import Evidence
from noisyopt.search.methods import LEAST_POPULATION
from noisyopt.search.observations import ObservationLog
from noisyopt.search.strategies.base import (
    Context,
    Observations,
    Plan,
    Proposal,
    Recommendation,
    Strategy,
)
from noisyopt.search.summary import Summary

_REDRAWS = 8  # of draws that cannot be repaired: more fill a generation, and call constraints more
_RECENT = 0.1  # of a log's points, which show where its search had got to
# The share of its variance that a distribution keeps when it moves to the best earlier points.
# Less gains more if they are right, and is slower to leave them if they are not.
_LEAST_KEPT, _MOST_KEPT = 0.2, 0.9
_AMPLE = 300  # calls a variable, from which it keeps the most: fewer gain less, and risk less


class Generation(Proposal):
    """All the draws. Those that violate a constraint are not among the rows, and keep ``inf``.

    ``drawn`` has the genes that were simulated. They differ from ``genes`` for late draws, which
    came from the distribution as it was earlier.
    """

    def __init__(
        self, author: Generational, plan: Plan, genes: Floats, rows: Floats, violations: Floats
    ) -> None:
        self.author, self.source = author, author.distribution
        self.genes, self.drawn, self.violations = genes, genes, violations
        self.jumps = author.jumps
        self._feasible = np.flatnonzero(violations == 0)
        super().__init__(rows[self._feasible], plan)
        self.means = np.full(len(genes), np.inf)
        self.blocks: Ints | None = None  # numbers the first stream of each draw, if draws share any
        self.calls, self.waiting = 0, len(self.rows)

    def take(self, observations: Observations) -> None:
        draws, streams = self._feasible[observations.places], observations.streams
        self.means[draws] = observations.means
        self.calls, self.waiting = self.calls + observations.calls, self.waiting - len(draws)
        if streams is not None:
            if self.blocks is None:
                self.blocks = np.zeros(len(self.genes), np.int64)
            self.blocks[draws] = streams - streams.min()

    @cached_property
    def summary(self) -> Summary | None:
        """Of the means, once all are in."""
        return Summary.of(self.means)

    def ranks(self) -> Floats:
        """Values that put the draws in order: the infeasible last, by how far they are so."""
        if not self.violations.any():
            return self.means
        keys = np.column_stack([self.violations, self.means])
        return np.asarray(np.unique(keys, axis=0, return_inverse=True)[1].ravel(), float)


class Generational(Strategy):
    polishes = True  # whether a regression may improve on the last distribution's mode
    widens = True  # whether a distribution that is too narrow can recover

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.distribution = Distribution(context.space)
        self.jumps = 0  # of the distribution: draws from before one say nothing of where it is now
        self._centre: Floats | None = None

    @abstractmethod
    def plan(self, calls_left: int) -> Plan: ...

    @abstractmethod
    def learn(self, generation: Generation) -> None:
        """Move the distribution."""

    def sample(self, count: int) -> Floats:
        return self.distribution.sample(count, self.context.rng)

    def best_genes(self) -> Floats:
        return self.distribution.mode()

    @property
    def skewed(self) -> bool:
        """Whether outlying values are known to matter to the mean."""
        return False

    @property
    def converged(self) -> bool:
        return self.distribution.gaussian is not None and self.distribution.gaussian.collapsed

    def ask(self, n: int, pending: Floats) -> Proposal:
        plan, noise = self.plan(n), self.context.noise
        each = min(plan.replications if noise.seen else 1, n // LEAST_POPULATION)
        if each != plan.replications:
            plan = replace(plan, replications=each)
        return self.draw(plan, min(plan.population, (n - noise.probes) // each // 2 * 2))

    def draw(self, plan: Plan, count: int) -> Generation:
        space, genes = self.context.space, self.sample(count)
        rows, violations = self._repair(space.rows(genes))
        for _ in range(_REDRAWS):
            wanting = np.flatnonzero(violations)
            if len(wanting) in (0, count):
                break
            others = self.sample(count)
            other_rows, other_violations = self._repair(space.rows(others))
            good = np.flatnonzero(other_violations == 0)[: len(wanting)]
            wanting = wanting[: len(good)]
            genes[wanting], rows[wanting], violations[wanting] = others[good], other_rows[good], 0
        return Generation(self, plan, genes, rows, violations)

    def tell(self, observations: Observations) -> None:
        generation = observations.proposal
        if isinstance(generation, Generation) and generation.source is self.distribution:
            generation.take(observations)
            if not generation.waiting and generation.jumps == self.jumps:
                self.learn(generation)
                self._settle_centre()

    def recommend(self) -> Recommendation:
        space, gaussian, genes = self.context.space, self.distribution.gaussian, self.best_genes()
        if gaussian is None:
            return Recommendation(space.rows(genes[None]))
        around = Neighbourhood(space, gaussian, genes, self.polishes, self.skewed)
        return Recommendation(space.rows(genes[None]), around)

    def warm_start(self, log: ObservationLog) -> None:
        """Fit the better half of the best stretch of points; or, if the last failed, the best."""
        if not log:
            return
        space, (rows, statistics) = self.context.space, log.by_point(log.samples)
        enough, means = 4 * space.width + 16, statistics.means
        count = min(max(int(_RECENT * len(rows)), enough), len(rows))
        if np.mean(means[-count:] < np.inf) >= 0.5:
            # The latest points may be a look at another basin, which a merit never takes.
            ends = range(len(rows), count - 1, -count)[: 1 if log.has_merit else None]
            stretches = (slice(end - count, end) for end in ends)
            stretch = min(stretches, key=lambda each: np.sort(means[each])[count // 2])
            weights = np.maximum(count / 2 - np.arange(count), 0)
            weights = by_rank(weights / weights.sum(), means[stretch])
            self.distribution.refit(space.genes(rows[stretch]), weights, min(count / enough, 1.0))
        elif len(working := np.flatnonzero(means < np.inf)[-count:]):
            best = working[means[working].argmin()]
            self.distribution.retreat(space.genes(rows[[best]]), space.genes(rows[means == np.inf]))

    def start_from(self, earlier: Evidence, start: Floats | None) -> None:
        """Centre on ``start``, and take on part of the shape of the best earlier points."""
        if start is None:
            return
        space, (rows, weights) = self.context.space, earlier.elite
        plenty = self.context.calls / (_AMPLE * space.width) if self.widens else 1.0
        kept = min(max(plenty, _LEAST_KEPT), _MOST_KEPT)
        self.distribution.refit(space.genes(rows), weights, 1 - kept)
        if self.distribution.gaussian is not None:
            self.distribution.move_to(space.genes(start[None])[0, space.axis_columns])
        self.jumps += 1
        self._settle_centre()

    def centre(self) -> Floats | None:
        return self._centre

    def filling_stages(self, population: float) -> int:
        """An even population near this one, which with the probes for noise fills whole stages."""
        if (step := self.context.step) <= 2:
            return max(2 * math.ceil(population / 2), LEAST_POPULATION)
        stages = max(round(population / step), math.ceil(2 * LEAST_POPULATION / step))
        return (stages * step - self.context.noise.probes) // 2 * 2

    def _repair(self, rows: Floats) -> tuple[Floats, Floats]:
        gaussian = self.distribution.gaussian
        return self.context.constraints.repair(rows, gaussian.spreads if gaussian else None)

    def _settle_centre(self) -> None:
        """A mean that has left the feasible region is brought back, since all is flat out there."""
        space, gaussian = self.context.space, self.distribution.gaussian
        rows = space.rows(self.distribution.mode()[None])
        repaired, violations = self._repair(rows)
        if gaussian is not None and repaired is not rows:
            moved = (repaired != rows)[0, space.axis_columns]
            mean = space.genes(repaired)[0, space.axis_columns]
            gaussian.mean = np.where(moved, mean, gaussian.mean)
        self._centre = None if violations[0] else repaired[0]


def by_rank(weights: Floats, values: Floats) -> Floats:
    """Hand out weights, the first to the smallest value. Ties share theirs equally."""
    order = values.argsort(kind="stable")
    ordered = values[order]
    new = np.concatenate([[True], ordered[1:] != ordered[:-1]])
    if not new.all():
        firsts = np.flatnonzero(new)
        sizes = np.diff(firsts, append=len(values))
        weights = (np.add.reduceat(weights, firsts, axis=-1) / sizes).repeat(sizes, axis=-1)
    handed = np.empty_like(weights)
    handed[..., order] = weights
    return handed
