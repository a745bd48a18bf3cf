"""The one search loop: propose, replicate, refine the elite, tell; and at the end, clean up."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.statistics import RunningStatistics
from noisyopt.sampling.batch import Algorithm, Budget, Recorded
from noisyopt.search.constrained.finalists import by_safety_margin
from noisyopt.search.constrained.merit import ConstrainedMerit
from noisyopt.search.earlier.start import start_from
from noisyopt.search.finalists import shortlist
from noisyopt.search.models.stream_effect import StreamEffect
from noisyopt.search.noise import NoiseWatch
from noisyopt.search.observations import ObservationLog, Samples, distinct
from noisyopt.search.recorded import result_from_journal, samples_of
from noisyopt.search.replications import Replications
from noisyopt.search.result import History, Result, finalists_of, make_result, result_of
from noisyopt.search.settings import SearchSettings
from noisyopt.search.strategies.base import Context, Observations, Plan, Proposal, Recommendation
from noisyopt.search.strategies.exploration import Exploring
from noisyopt.search.strategies.handover import handing_over
from noisyopt.search.strategies.registry import make_strategy, name_of
from noisyopt.selection.cleanup.goals import Best, BestFeasible, CleanupGoal
from noisyopt.selection.cleanup.plan import SafetyMargins, least_cleanup_budget
from noisyopt.selection.cleanup.run import Cleanup, Earlier
from noisyopt.selection.procedures.elite import EliteRefiner
from noisyopt.selection.replicator import run_stages
from noisyopt.selection.run import Designs
from noisyopt.selection.verdict import Verdict

_PATIENCE = 100  # proposals in a row that have nothing new or feasible to simulate
_MOST_FINALISTS = 6  # more may hold a better point, and each gets fewer calls
_CALLS_A_FINALIST, _CALLS_A_QUIET_FINALIST = 6, 3  # at least
_NARROWEST_STAGE = 2
_SUBJECT = "point was found that is"  # completes "No ... feasible"


class Search:
    def __init__(self, settings: SearchSettings, budget: Budget, key: int, sign: float) -> None:
        self._settings, self._budget, self._sign = settings, budget, sign
        self._space, self._noise = settings.space, NoiseWatch()
        reserve, plan = settings.reserve(noise_free=False), settings.cleanup
        self._merit = None
        if limited := settings.noisy_constraints:
            margins = SafetyMargins(limited.limits, reserve, plan.confidence)
            self._merit = ConstrainedMerit(limited, margins, self._noise)
        self._log = ObservationLog(
            self._space, self._merit.lagrangian.merits if self._merit else None
        )
        rng, calls = np.random.default_rng([key, budget.spent]), budget.limit - reserve
        self._context = Context(
            self._space,
            settings.constraints,
            rng,
            calls,
            plan.step,
            self._noise,
            self._log,
            self._merit,
            settings.needs_rivals,
        )
        context, method = self._context, settings.method
        self._handover = handing_over(context, method) if settings.may_hand_over else None
        self._strategy = Exploring(self._handover or make_strategy(context, method))
        self._refiner, self._history = EliteRefiner(settings.allocation), History()
        self._stream_effect = StreamEffect()
        self._block_streams: dict[int, int] = {}  # of the last proposal
        self._credit = 0.0  # extra replications that wait to fill a stage
        self._running: Replications | None = None
        self._cleanup: Cleanup | None = None
        self._finished: dict[str, Any] | None = None  # the result of a journal that was inherited
        if settings.earlier:
            signs = np.where(settings.flags(sign < 0), -1.0, 1.0)
            start_from(settings.earlier, signs, self._strategy, budget, key)

    def inherit(self, recorded: Recorded) -> None:
        """Take over the replications of a search that went another way."""
        samples = samples_of(recorded, self._space)
        if self._merit:
            self._merit.learn_noise(distinct(samples.rows)[1], samples.values)
            self._merit.adapt(samples.values[-len(recorded) // 10 :])
        self._log.add(samples)
        rows, statistics = self._log.by_point(samples)
        failures = np.bincount(distinct(samples.rows)[1], samples.objective == np.inf).astype(int)
        self._remember(rows, statistics, failures, repeats=statistics.scatter[1])
        self._finished = recorded.result
        self._strategy.warm_start(self._log)

    def run(self) -> Algorithm[Result]:
        budget, callback, idle, stopped = self._budget, self._settings.callback, 0, False
        while (
            self._calls_left() >= self._strategy.least_calls
            and idle < _PATIENCE
            and not self._exhausted()
        ):
            spent = budget.spent
            yield from self._one_proposal()
            idle = idle + 1 if budget.spent == spent else 0
            if stopped := not idle and callback is not None and callback(self.so_far()):
                break
        if stopped or self._noise.absent:
            reserve = self._settings.reserve(self._is_exact, budget.spent if stopped else None)
            budget.limit = min(budget.limit, budget.spent + reserve)
        result = yield from self._clean_up(stopped)
        result.method = result.method or self._method
        if result.x is not None:
            result.model = self._strategy.slices(self._space.rows_of([result.x])[0], self._sign)
        return result

    def so_far(self, note: str = "") -> Result:
        """The best guess of a run that has not ended."""
        if self._running is not None:
            self._offer(self._running.rows, self._running.statistics)
        x, fun, why = None, math.nan, "there is no value yet"
        entries, leaders = self._history.entries, self._log.leaders
        if (self._noise.seen or self._merit) and entries and entries[-1]["x"] is not None:
            x, fun = entries[-1]["x"], entries[-1]["fun"]
            why = "x is the centre of the search, and fun the search's own estimate near it"
        elif leaders:
            x, why = self._space.point(leaders[0][0]), "x gave the best value so far"
            fun = math.nan if self._merit else self._sign * leaders[0][1]  # a merit is no value
        ending = Verdict.UNCONFIRMED.ending(why=why)
        if self._merit:
            ending = ending.noting("It is not known to meet noisy_constraints.")
        result = make_result(ending.noting(note), x, fun, self._budget.spent, self._history)
        result.method = self._method
        if self._cleanup is not None:
            result.finalists = finalists_of(self._cleanup.so_far().selection)
        return result

    @property
    def _method(self) -> str:
        return self._handover.method if self._handover else name_of(self._settings.method)

    @property
    def _is_exact(self) -> bool:
        """Whether a few calls are enough to measure the answer."""
        return self._noise.absent and not self._log.has_failed

    def _calls_left(self) -> int:
        return self._budget.remaining - self._settings.reserve(self._is_exact)

    def _exhausted(self) -> bool:
        size = self._space.size
        return size == 1 or (self._noise.absent and self._log.knows_every_point(size))

    def _one_proposal(self) -> Algorithm[None]:
        space, noise, log, calls_left = self._space, self._noise, self._log, self._calls_left()
        proposal = self._strategy.ask(calls_left, pending=np.empty((0, space.width)))
        places = np.arange(len(proposal.rows))
        rows, candidate_of = distinct(proposal.rows) if log.pooling else (proposal.rows, places)
        running = self._replications(proposal, rows, candidate_of)
        self._running, statistics = running, running.statistics
        known = int(statistics.dof.sum())

        first = np.full(len(rows), proposal.plan.replications)
        if noise.absent:
            first[statistics.counts > 0] = 0
        elif proposal.plan.repeating:
            first *= np.bincount(candidate_of, minlength=len(rows))
        if noise.probes and proposal.plan.probing:
            first[: min(noise.probes, calls_left - first.sum())] += 1
        if log.has_failed:
            first[statistics.failed] = 0
        if first.any():
            yield from running.replicate(first)
            if self._calls_left() and (suspects := noise.suspects(statistics)) is not None:
                yield from running.replicate(suspects)
            if not noise.absent:
                yield from self._refine(running, proposal.plan)
        self._running = None
        running.write_to_log()
        self._remember(
            rows, statistics, running.failures, max(int(statistics.dof.sum()) - known, 0)
        )
        streams = None if running.first_streams is None else running.first_streams[candidate_of]
        means = statistics.means[candidate_of]
        self._strategy.tell(Observations(proposal, places, means, running.calls, streams))
        if running.samples:
            self._add_to_history(proposal, running.samples[0])

    def _add_to_history(self, proposal: Proposal, first: Samples) -> None:
        history, spent, size = self._history, self._budget.spent, len(proposal.rows)
        if proposal.aside and history.entries:
            history.repeat(spent, size)
            return
        x = None if (centre := self._strategy.centre()) is None else self._space.point(centre)
        if level := self._strategy.level():
            history.add_level(spent, x, self._sign * level.mean, level.stderr, size, level.noise)
        else:
            noise = math.sqrt(self._refiner.pooled.variance)
            history.add(spent, x, self._sign * first.objective, first.streams, size, noise)

    def _replications(self, proposal: Proposal, rows: Floats, candidate_of: Ints) -> Replications:
        context, budget, crn = self._context, self._budget, self._settings.cleanup.crn
        if not crn or proposal.blocks is None:
            shared = self._stream_effect if crn and self._noise.seen else None
            return Replications(context, rows, budget, shared)
        blocks, earlier = proposal.blocks.tolist(), self._block_streams
        self._block_streams = {
            block: earlier[block] if block in earlier else budget.reserve_streams(1)
            for block in dict.fromkeys(blocks)
        }
        streams = np.array([self._block_streams[block] for block in blocks], np.int64)
        firsts = np.unique(candidate_of, return_index=True)[1]
        return Replications(context, rows, budget, None, streams[firsts])

    def _refine(self, running: Replications, plan: Plan) -> Algorithm[None]:
        """Spend the extra replications on telling the elite from the rest."""
        k, narrowest = len(running.rows), max(self._context.step, _NARROWEST_STAGE)
        self._credit += plan.extra * k / plan.population
        extra = int(self._credit // narrowest) * narrowest if k > 1 else 0
        self._credit -= extra
        until = max(self._calls_left() - extra, 0)
        stages = self._refiner.refine(
            running.statistics,
            m=min(max(round(plan.elite_fraction * k), 1), k - 1),
            room=lambda: self._calls_left() - until,
            step=narrowest * math.ceil(max(k / 2, extra / 4) / narrowest),
        )
        yield from run_stages(stages, running.replicate)

    def _remember(
        self, rows: Floats, statistics: RunningStatistics, failures: Ints, repeats: int
    ) -> None:
        self._log.keep_totals(rows, statistics, failures)
        self._noise.observe(statistics, repeats)
        self._offer(rows, statistics)

    def _offer(self, rows: Floats, statistics: RunningStatistics) -> None:
        self._log.offer_leaders(rows, statistics, self._refiner.pooled.variance, self._noise.signal)

    def _clean_up(self, stopped: bool) -> Algorithm[Result]:
        budget, space, noise = self._budget, self._space, self._noise
        if budget.remaining < least_cleanup_budget(1):
            if self._finished:
                return result_from_journal(self._finished, space)
            return self.so_far("No calls were left for the clean-up: raise budget.")
        guess = self._strategy.recommend()
        rows, goal = self._finalists(guess)
        if not len(rows):
            ending = Verdict.NO_POINT.ending()
            return make_result(ending, None, math.nan, budget.spent, self._history)
        finalists = Designs(
            [space.point(row) for row in rows],
            partial(space.points_at, rows),
            np.where(self._settings.flags(self._sign < 0), -1.0, 1.0),
            self._merit.constraints.outputs if self._merit else None,
        )
        noisy = False if noise.absent else noise.seen or None
        values = self._log.samples.objective if self._log else np.empty(0)
        self._cleanup = Cleanup(
            finalists, goal, budget, Earlier(noisy, self._log.has_failed, values)
        )
        selection, ending = yield from self._cleanup.run(guess.how_chosen)
        ending = ending.overruled(Verdict.STOPPED) if stopped else ending
        return result_of(selection, ending.noting(guess.note), budget.spent, self._history)

    def _finalists(self, guess: Recommendation) -> tuple[Floats, CleanupGoal]:
        """As many as the calls that are left can choose among, and what is sought of them."""
        calls, plan, merit = self._budget.remaining, self._settings.cleanup, self._merit
        if merit is None:
            each = _CALLS_A_FINALIST if self._noise.seen else _CALLS_A_QUIET_FINALIST
            size = min(max(calls // each, 1), _MOST_FINALISTS)
            return shortlist(self._context, guess)[:size], Best(plan, favourite=True)
        margins = SafetyMargins(merit.constraints.limits, calls, plan.confidence)
        size = max((calls - margins.checks) // _CALLS_A_QUIET_FINALIST, 1)
        plan = replace(plan, crn=plan.crn and merit.gains_by_pairing)
        goal = BestFeasible(plan, merit.constraints, margins, merit.pooled.variance, _SUBJECT)
        return by_safety_margin(self._context, guess, merit)[:size], goal
