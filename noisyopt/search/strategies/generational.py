"""Strategies that draw generations from a distribution, and move it toward their best."""

from __future__ import annotations

import copy
import math
from abc import abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.distributions.gaussian import Gaussian
from noisyopt.search.distributions.neighbourhood import Neighbourhood
from noisyopt.search.distributions.product import Distribution
from noisyopt.search.earlier.evidence import Evidence
from noisyopt.search.methods import LEAST_POPULATION
from noisyopt.search.observations import ObservationLog, Scatter
from noisyopt.search.strategies import local_model
from noisyopt.search.strategies.base import (
    Beliefs,
    Context,
    Level,
    Observations,
    Plan,
    Proposal,
    Recommendation,
    Strategy,
)
from noisyopt.search.strategies.local_model import LocalModel
from noisyopt.search.strategies.regime import LIMITING, Regime
from noisyopt.search.summary import Summary

_DISCRETE_RATE = 2.3  # more settles on choices sooner, and on wrong ones more often
_SCALE_RATE = 0.2  # of the values' running variance: less lets a rare loss count in full
_BARRED = 3  # generations for which failures beyond chance keep the model out of use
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
        self.scatter: Scatter | None = None
        self.calls, self.waiting = 0, len(self.rows)

    def take(self, observations: Observations) -> None:
        self.means[self._feasible[observations.places]] = observations.means
        self.scatter = observations.scatter or self.scatter
        self.calls += observations.calls
        self.waiting -= len(observations.places)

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
    """Once noise limits it, it has a ``model`` of its log, if the space allows for one."""

    follows_the_mean = True  # whether it heeds its regime
    refit_share = 0.02  # of a model's calls, that must be new: it bounds the time that fits take
    widens = True  # whether a distribution that is too narrow can recover

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.distribution = Distribution(context.space)
        self.jumps = 0  # of the distribution: draws from before one say nothing of where it is now
        self.regime, self.calls = Regime(of_scores=bool(context.estimand)), 0
        self.first_call = 0  # in the log: a later run must not be drawn to earlier runs' calls
        self.model: LocalModel | None = None
        self.unfitted = 0  # calls since its fit
        self._centre: Floats | None = None
        self._variance, self._barred = 0.0, 0
        self._shapes: list[tuple[float, Gaussian]] = []  # at each halving of the values' spread

    @abstractmethod
    def plan(self, calls_left: int) -> Plan: ...

    @abstractmethod
    def learn(self, generation: Generation) -> None:
        """Move the distribution."""

    def sample(self, count: int) -> Floats:
        return self.distribution.sample(count, self.context.rng, mirrored=self.follows_the_mean)

    @property
    def is_limited_by_noise(self) -> bool:
        merit = self.context.merit
        by_limits = bool(merit and merit.lagrangian.noise_share > LIMITING / 2)
        return self.context.noise.seen and (self.regime.is_noisy or by_limits)

    @property
    def follows_values(self) -> bool:
        merit, regime = self.context.merit, self.regime
        needed = (regime.is_noisy and not regime.is_wild) or bool(merit and merit.has_noisy_limits)
        return self.follows_the_mean and self.context.noise.seen and needed

    @property
    def may_model(self) -> bool:
        """A polynomial knows nothing of a merit's changes."""
        return 0 < len(self.context.space.axes) <= local_model.MOST_AXES and not self.context.merit

    @property
    def logged(self) -> int:
        """The log's latest calls that it may use."""
        return self.context.log.count - self.first_call

    @property
    def converged(self) -> bool:
        return self.distribution.gaussian is not None and self.distribution.gaussian.collapsed

    def ask(self, n: int, pending: Floats) -> Proposal:
        plan, noise = self.plan(n), self.context.noise
        each = min(plan.replications if noise.seen else 1, n // LEAST_POPULATION)
        gauging = self.regime.gauging if self.follows_the_mean else None
        plan = replace(plan, replications=each, gauging=gauging)
        return self.draw(plan, min(plan.population, (n - noise.probes) // each // 2 * 2))

    def draw(self, plan: Plan, count: int) -> Generation:
        genes = self.sample(count)
        rows, violations = self._repair(genes)
        for _ in range(_REDRAWS):
            wanting = np.flatnonzero(violations)
            if len(wanting) in (0, count):
                break
            others = self.sample(count)
            other_rows, other_violations = self._repair(others)
            good = np.flatnonzero(other_violations == 0)[: len(wanting)]
            wanting = wanting[: len(good)]
            genes[wanting], rows[wanting], violations[wanting] = others[good], other_rows[good], 0
        return Generation(self, plan, genes, rows, violations)

    def tell(self, observations: Observations) -> None:
        generation = observations.proposal
        if isinstance(generation, Generation) and generation.source is self.distribution:
            generation.take(observations)
            if not generation.waiting and generation.jumps == self.jumps:
                self._review(generation)
                self.learn(generation)
                self.settle_centre()

    def recommend(self) -> Recommendation:
        rows = self.context.space.rows(genes := self.distribution.mode()[None])
        rows = self._repair(genes)[0] if self.context.space.grid.any_whole else rows
        return Recommendation(
            rows, self._neighbourhood(), modelled=self.is_limited_by_noise and self.follows_the_mean
        )

    def beliefs(self, rows: Floats) -> Beliefs | None:
        return self.model.beliefs(rows) if self.model else None

    def residuals(self) -> Floats | None:
        return self.model.residuals if self.model else None

    def level(self) -> Level | None:
        return (
            None if self.model is None or self._centre is None else self.model.level(self._centre)
        )

    def value_scores(self, generation: Generation) -> Floats:
        """The values less their mean, on a scale that lasts, so that a rare loss counts enough.

        Draws that failed, or that met a wall, count as much as the worst of the others, and more.
        """
        means, summary = generation.means, generation.summary
        assert summary is not None
        usable = means < max(self.regime.ceiling, np.nextafter(summary.median, np.inf))
        if self.regime.trimming:
            means = np.where(usable & summary.is_outlier(means), summary.median, means)
        deviations = means[usable] - means[usable].mean()
        variance = float(np.mean(deviations**2))
        self._variance += (variance - self._variance) * (_SCALE_RATE if self._variance else 1)
        scores = np.zeros(len(means))
        scores[usable] = deviations / (math.sqrt(self._variance) or 1.0)
        scores[~usable] = max(scores.max(), 1.0) + 1
        return np.asarray(scores - scores.mean())

    def move_discrete_parts(
        self, generation: Generation, scores: Floats, rate: float | None
    ) -> None:
        """Equation (16) of docs/cross-entropy.md, from standard scores."""
        count = len(scores)
        rate = rate or min(_DISCRETE_RATE * count / math.sqrt(self.context.calls), 1.0)
        for part, columns in self.distribution.discrete_parts:
            part.refit(generation.genes[:, columns], -scores / count, rate)

    def warm_start(self, log: ObservationLog) -> None:
        """Fit the better half of the best stretch of points; or, if the last failed, the best."""
        if not log:
            return
        self.model = None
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
        self.settle_centre()

    def centre(self) -> Floats | None:
        return self._centre

    def filling_stages(self, population: float) -> int:
        """An even population near this one, which with the probes for noise fills whole stages."""
        if (step := self.context.step) <= 2:
            return max(2 * math.ceil(population / 2), LEAST_POPULATION)
        stages = max(round(population / step), math.ceil(2 * LEAST_POPULATION / step))
        return (stages * step - self.context.noise.probes) // 2 * 2

    def _review(self, generation: Generation) -> None:
        """Settle the regime, and fit the model if it is wanted."""
        context, regime, summary = self.context, self.regime, generation.summary
        self.calls, self.unfitted = self.calls + generation.calls, self.unfitted + generation.calls
        if not self.follows_the_mean:
            return
        if context.noise.seen and generation.calls:
            regime.observe(generation.scatter, context.log.latest(generation.calls).objective)
        self._reconsider_width(generation)
        # The model knows nothing of where calls fail, and would lead there.
        barred = np.count_nonzero(generation.means >= regime.ceiling)
        by_chance = context.log.chance * len(generation.means)
        is_beyond_chance = barred > by_chance + 3 * math.sqrt(by_chance)
        self._barred = _BARRED if is_beyond_chance else max(self._barred - 1, 0)
        if not (self.follows_values and self.may_model and summary) or self._barred:
            self.model = None
        elif self.model is None or self.unfitted >= self.refit_share * self.model.size:
            self.fit_model(len(generation.means))

    def _reconsider_width(self, generation: Generation) -> None:
        """Noise that shows late, such as a rare loss, undoes the narrowing that ranks led to."""
        gaussian, summary, shapes = self.distribution.gaussian, generation.summary, self._shapes
        if gaussian is None or summary is None:
            return
        if not self.is_limited_by_noise:
            if not shapes or 0 < summary.spread < shapes[-1][0] / 2:
                shapes.append((summary.spread, copy.copy(gaussian)))
        elif generation.scatter and not self.regime.trimming:
            noise = math.sqrt(generation.scatter.noise / len(generation.means))
            while shapes and shapes[-1][0] < noise:
                gaussian.take_shape(shapes.pop()[1])

    def fit_model(self, latest: int) -> None:
        """So many of the ``latest`` calls are typical of the distribution."""
        regime, around = self.regime, self._neighbourhood()
        assert around is not None
        calls = self.context.log.latest(
            min(self.logged, local_model.most_calls(len(around.origin)))
        )
        usable = calls.objective < regime.ceiling
        if regime.trimming and (recent := Summary.of(calls.objective[-regime.limited_calls :])):
            usable &= ~recent.is_outlier(calls.objective)
        self.model, self.unfitted = LocalModel.fitted(around, calls[usable], latest), 0

    def _neighbourhood(self) -> Neighbourhood | None:
        if (gaussian := self.distribution.gaussian) is None:
            return None
        return Neighbourhood(self.context.space, gaussian, self.distribution.mode())

    def _repair(self, genes: Floats) -> tuple[Floats, Floats]:
        gaussian, rows = self.distribution.gaussian, self.context.space.rows(genes, rounded=False)
        return self.context.constraints.repair(rows, gaussian.spreads if gaussian else None)

    def settle_centre(self) -> None:
        """A mean that has left the feasible region is brought back, since all is flat out there."""
        space, gaussian = self.context.space, self.distribution.gaussian
        repaired, violations = self._repair(genes := self.distribution.mode()[None])
        if gaussian is not None and (constraints := self.context.constraints):
            rows = space.rows(genes, rounded=False)
            # On a grid it stays between the points, so that small steps can add up.
            back = constraints.relaxed(rows, gaussian.spreads) if space.grid.any_whole else repaired
            moved = (back != rows)[0, space.axis_columns]
            gaussian.mean = np.where(moved, space.genes(back)[0, space.axis_columns], gaussian.mean)
        self._centre = None if violations[0] else repaired[0]


def standard_scores(values: Floats) -> Floats:
    """Of their ranks. Ties would else mute a rare win."""
    ranks = by_rank(np.linspace(-1.0, 1.0, len(values), dtype=float), values)
    return np.asarray(ranks / (ranks.std() or 1.0))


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
