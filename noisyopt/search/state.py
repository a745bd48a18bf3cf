"""What a search knows, and how the results of a proposal add to it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from noisyopt.core import rules
from noisyopt.core.arrays import Floats, Ints, ranking
from noisyopt.core.noise import NoiseProfile
from noisyopt.core.skew import residuals_of
from noisyopt.core.statistics import RunningStatistics
from noisyopt.models.stream_effect import StreamEffect
from noisyopt.sampling.batch import Budget
from noisyopt.search.constrained.merit import ConstrainedMerit
from noisyopt.search.earlier.start import evidence_of
from noisyopt.search.noise import PROBES, NoiseWatch
from noisyopt.search.observations import ObservationLog, Samples, distinct
from noisyopt.search.replications import Replications
from noisyopt.search.result import History, Result, make_result
from noisyopt.search.scores import Scores
from noisyopt.search.settings import SearchSettings
from noisyopt.search.strategies.base import Context, Gauging, Observations, Proposal
from noisyopt.search.strategies.phases import Phases
from noisyopt.selection.cleanup.plan import SafetyMargins
from noisyopt.selection.cleanup.share import Reserve
from noisyopt.selection.procedures.elite import EliteRefiner
from noisyopt.selection.procedures.stages import Stages
from noisyopt.selection.verdict import Verdict

MOST_KEPT = 2000  # calls: a search that has made more keeps its plan

_NARROWEST_STAGE = 2
_SKEW_CALLS = 600  # of the latest, whose repeats show the skew where there is no model


class SearchState:
    def __init__(
        self, settings: SearchSettings, budget: Budget, key: int, sign: float, history: History
    ) -> None:
        self.settings, self.budget, self.sign, self.history = settings, budget, sign, history
        self.space, self.merit = settings.space, None
        estimand = settings.estimand
        certain = estimand.has_tail or estimand.instances > 1
        self._watch = NoiseWatch(measuring=bool(settings.noisy_constraints), certain=certain)
        self.signs = np.where(settings.wanted.flags(sign < 0), -1.0, 1.0)
        if limited := settings.noisy_constraints:
            self.merit = ConstrainedMerit(limited, self._margins(), lambda: self.noise)
        self.log = ObservationLog(self.space, self.merit.lagrangian.merits if self.merit else None)
        self._scores = None
        if estimand:
            self._scores = Scores(self.space, estimand, settings.outputs, self.log)
        self.context = context = Context(
            self.space,
            settings.constraints,
            np.random.default_rng([key, budget.spent]),
            self._search_calls(),
            settings.cleanup.step,
            self._watch,
            self.log,
            self.merit,
            settings.needs_rivals,
            settings.allocation,
            estimand,
        )
        earlier = None
        if settings.earlier:
            earlier = evidence_of(settings.earlier, self.signs, context, budget, key)
        self.strategy = Phases(context, settings.method, earlier, is_open=settings.is_open)
        self._refiner, self._stream_effect = EliteRefiner(settings.allocation), StreamEffect()
        self._block_streams: dict[int, int] = {}  # of the last proposal
        self._credit = self._gauging_credit = 0.0  # repeats that wait to fill a stage
        self.made: list[Samples] = []  # this run's calls, for as long as it may be planned anew

    @property
    def method(self) -> str:
        return self.strategy.method

    @property
    def noise(self) -> NoiseProfile:
        return self._watch.profile

    @property
    def is_exact(self) -> bool:
        """Whether a few calls are enough to measure the answer."""
        return self.noise.absent and not self.log.has_failed

    def reserve(self, stopped_at: int | None = None) -> Reserve:
        ample_room = self.strategy.has_ample_room
        return self.settings.reserve(self.is_exact, bool(self.noise.skew), stopped_at, ample_room)

    def calls_left(self) -> int:
        """For the search, once the clean-up's share has been set aside by the latest forecast."""
        if self.settings.budget != self.budget.limit:
            self._follow_forecast()
        self.budget.kept = self.reserve().calls
        return self.budget.remaining - self.budget.kept

    def may_go_on(self) -> bool:
        size = self.space.size
        exhausted = (
            size == 1
            or self.settings.constraints.conflict
            or (self.noise.absent and self.log.knows_every_point(size))
        )
        return self.calls_left() >= self.strategy.least_calls and not exhausted

    def scored(self, calls: Samples, learn: bool = True) -> Samples:
        """With scores for their values, unless a plain mean is sought."""
        if self._scores and learn:
            self._scores.learn(calls)
        return self._scores.of(calls) if self._scores else calls

    def inherit(self, samples: Samples) -> None:
        """Take over the replications of a search that went another way."""
        samples = self.scored(samples)
        if self.merit:
            self.merit.margins = self._margins()
            self.merit.learn_noise(distinct(samples.rows)[1], samples.values)
            self.merit.adapt(samples.values[-len(samples.rows) // 10 :])
        self.log.add(samples)
        self._keep([samples])
        rows, statistics = self.log.by_point(samples)
        failures = np.bincount(distinct(samples.rows)[1], samples.objective == np.inf).astype(int)
        self.log.keep_totals(rows, statistics, failures)
        self._watch.observe(statistics, statistics.scatter[1])
        self.offer(rows, statistics)
        self.strategy.warm_start(self.log)
        self._watch.review_skew(self.budget.spent, self._residuals)

    def candidates(self, rows: Floats) -> tuple[Floats, Ints]:
        """Their rows, and the candidate of each of these rows. Only a log that pools merges any."""
        rows = self.space.merged(rows)
        return distinct(rows) if self.log.pooling else (rows, np.arange(len(rows)))

    def replications(self, rows: Floats, proposal: Proposal) -> Replications:
        """A strategy that sets the ``blocks`` deals with the effect of their streams itself."""
        shared = self.settings.cleanup.crn and self.noise.seen and proposal.blocks is None
        effect = self._stream_effect if shared else None
        return Replications(self.context, rows, self.budget, effect, self.scored)

    def begin(self, proposal: Proposal) -> tuple[Replications, Ints, Ints]:
        """Its replications, the candidate of each row, and the first calls of each candidate."""
        noise, plan, calls_left = self.noise, proposal.plan, self.calls_left()
        rows, candidate_of = self.candidates(proposal.rows)
        running = self.replications(rows, proposal)
        running.chosen_streams = self._first_streams(proposal, candidate_of)
        first = np.full(len(rows), plan.replications)
        known = running.statistics.counts > 0
        if plan.repeating and not noise.absent:
            first *= np.bincount(candidate_of, minlength=len(rows))
        elif noise.absent or plan.gauging:
            first[known] = 0
        if noise.probes and plan.probing and len(rows):
            probes = max(min(noise.probes, calls_left - first.sum(), len(rows)), 0)
            first += rules.equal(np.zeros(len(rows)), np.ones(len(rows)), 0 * first, probes, 1)
        if self.log.has_failed:
            first[running.statistics.failed] = 0
        return running, candidate_of, first

    def repeats(
        self, running: Replications, proposal: Proposal, candidate_of: Ints
    ) -> Stages[None]:
        """The stages that follow the first calls of some draws. A rule in ``core`` places each."""
        plan, noise, statistics = proposal.plan, self.noise, running.statistics
        k, narrowest = len(statistics.counts), max(self.context.step, _NARROWEST_STAGE)
        draws = len(candidate_of)
        extra = plan.extra * draws / plan.population
        if (
            plan.gauging and self.log.pooling
        ):  # a draw of a known point has left its call to the rule
            extra += plan.replications * (draws - running.new_candidates)
        if not noise.seen and statistics.silent:
            if self.calls_left() >= PROBES and self._watch.suspects(statistics.means):
                yield from _unless_empty(running.extremes(PROBES, Gauging()))
        elif plan.gauging and not running.is_replicated(int(extra)):
            self._gauging_credit += PROBES
            if narrowest <= min(self._gauging_credit, self.calls_left()):
                self._gauging_credit = 0
                yield from _unless_empty(running.extremes(narrowest, plan.gauging))
        if noise.absent or not k:
            return
        self._credit += extra
        whole = int(self._credit // narrowest) * narrowest
        self._credit -= whole
        until = self.budget.spent + min(whole, self.calls_left())
        # A point that was drawn many times may be the whole elite.
        elite = candidate_of[ranking(statistics.means[candidate_of])][
            : round(plan.elite_fraction * draws)
        ]
        yield from self._refiner.refine(
            statistics,
            m=max(min(len(np.unique(elite)), k - 1), 1),
            room=lambda: min(until - self.budget.spent, self.calls_left()),
            step=narrowest * math.ceil(max(k / 2, whole / 4) / narrowest),
            prior=self.strategy.beliefs(running.rows) if whole else None,
            paired=self.settings.cleanup.crn and noise.seen,
        )

    def remember(self, running: Replications, part: bool = False) -> None:
        """With ``part``, these are only some of a proposal's candidates."""
        running.write_to_log()
        self._keep(running.samples)
        self.log.keep_totals(running.rows, running.statistics, running.failures)
        self._watch.observe(running.statistics, running.repeats, part)
        self.offer(running.rows, running.statistics)

    def tell(
        self,
        proposal: Proposal,
        places: Ints,
        running: Replications,
        candidate_of: Ints,
        more: bool = False,
    ) -> None:
        """The strategy learns of the proposal's rows at ``places``."""
        streams = None if running.first_streams is None else running.first_streams[candidate_of]
        means = running.statistics.means[candidate_of]
        scatter = running.scatter if proposal.plan.gauging else None
        self.strategy.tell(
            Observations(proposal, places, means, running.calls, streams, more, scatter)
        )
        self._watch.review_skew(self.budget.spent, self._residuals)
        if running.samples and not more:
            self._add_to_history(proposal, running.samples[0])

    def offer(self, rows: Floats, statistics: RunningStatistics) -> None:
        self.log.offer_leaders(rows, statistics, self._refiner.pooled.variance)

    def best_guess(self, note: str = "") -> Result:
        x, fun, why = None, math.nan, "there is no value yet"
        entries, leaders = self.history.entries, self.log.leaders
        if (self.noise.seen or self.merit) and entries and entries[-1]["x"] is not None:
            x, fun = entries[-1]["x"], entries[-1]["fun"]
            why = "this is where the search stood, and its value is the search's own rough estimate"
        elif leaders:
            x, why = self.space.point(leaders[0][0]), "this point gave the best value so far"
            fun = math.nan if self.merit else self.sign * leaders[0][1]  # a merit is no value
        ending = Verdict.UNCONFIRMED.ending(why=why)
        if self.merit:
            ending = ending.noting("It is not known to keep the limits.")
        result = make_result(ending.noting(note), x, fun, self.budget.spent, self.history)
        result.method = self.method
        return result

    def _residuals(self) -> Floats:
        """From the strategy's model; or else from the means of the points that have many calls."""
        if (residuals := self.strategy.residuals()) is not None:
            return residuals
        samples = self.log.latest(_SKEW_CALLS)
        samples = samples[np.isfinite(samples.objective)]
        owners = distinct(samples.rows)[1]
        repeated = np.bincount(owners)[owners] > 2  # two values lie evenly about their mean
        return residuals_of(samples.objective[repeated], owners[repeated])

    def _keep(self, samples: list[Samples]) -> None:
        if self.budget.spent <= MOST_KEPT:
            self.made += samples

    def _search_calls(self) -> int:
        return max(self.settings.budget - self.settings.reserve().calls, 1)

    def _margins(self) -> SafetyMargins:
        settings = self.settings
        assert settings.noisy_constraints is not None
        limits, (calls, extra) = settings.noisy_constraints.limits, settings.reserve()
        calls = max(min(calls, self.budget.remaining) - extra, 2)  # a resumed run may have fewer
        return SafetyMargins(limits, calls, settings.cleanup.confidence)

    def _follow_forecast(self) -> None:
        self.settings = replace(self.settings, budget=self.budget.limit)
        self.context.calls = self._search_calls()
        if self.merit:
            self.merit.margins = self._margins()

    def _first_streams(self, proposal: Proposal, candidate_of: Ints) -> Ints | None:
        if not self.settings.cleanup.crn or proposal.blocks is None:
            return None
        blocks, earlier = proposal.blocks.tolist(), self._block_streams
        self._block_streams = {
            block: earlier[block] if block in earlier else self.budget.reserve_streams(1)
            for block in dict.fromkeys(blocks)
        }
        streams = np.array([self._block_streams[block] for block in blocks], np.int64)
        return streams[np.unique(candidate_of, return_index=True)[1]]

    def _add_to_history(self, proposal: Proposal, first: Samples) -> None:
        history, spent, size = self.history, self.budget.spent, len(proposal.rows)
        if proposal.aside and history.entries:
            history.repeat(spent, size)
            return
        x = None if (centre := self.strategy.centre()) is None else self.space.point(centre)
        if level := self.strategy.level():
            history.add_level(spent, x, self.sign * level.mean, level.stderr, size, level.noise)
        else:
            noise = math.sqrt(self._refiner.pooled.variance)
            history.add(spent, x, self.sign * first.objective, first.streams, size, noise)


def _unless_empty(stage: Ints) -> Stages[None]:
    if stage.any():
        yield stage
