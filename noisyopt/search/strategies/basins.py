"""Several searches from one budget: the first, scouts of other basins, and wider restarts.

docs/basins.md gives the rules.
"""

from __future__ import annotations

from dataclasses import replace
from operator import attrgetter

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.earlier.evidence import Evidence
from noisyopt.search.methods import CrossEntropy
from noisyopt.search.observations import ObservationLog
from noisyopt.search.strategies.base import Context, Plan, Recommendation
from noisyopt.search.strategies.cross_entropy import CmaCrossEntropy
from noisyopt.search.strategies.mean_check import MeanCheck
from noisyopt.search.strategies.runs import Run
from noisyopt.search.strategies.staged import Script, Staged, measure
from noisyopt.search.strategies.survey import STOPS, Start, Survey

# Shares of the calls.
_FIRST, _FIRST_IF_BLIND = 0.1, 0.3  # after which a first run that is still wide makes way
_KEPT = 0.25  # for the best basin, if noise limits it: more refines, and finds less
_KEPT_IF_PRECISE, _PRECISE = 0.08, 1e-3  # if noise is so small a share of the first spread
_SURVEY = 0.04  # more finds narrower basins, and is lost if there is only one
_SCOUT = 0.05  # more follows a basin further before giving it up
_RACE = 0.04  # more tells near rivals apart

_LEAST_SURVEY, _LARGEST_SURVEY = 8, 500  # points for each axis, and in all
_MOST_SURVEYED, _MOST_SCANNED = 10, 40  # axes: beyond them, the look would be too thin or too dear
_LEAST_SCOUT = 60  # calls for each axis
_STARTS, _PATIENCE = 6, 5  # from one survey, and the disappointments that end it
_HEIGHT = 0.2  # of a hill that counts while calls are dear: more passes over ripples, and basins
_WIDE_SHARE = 0.7  # of the scouts' calls that wide runs may have: more suits ripples on a trend
_LEAST_RESTART = 0.33  # of the last wide run's calls: less tries more, and finishes fewer
_RESTART_PLAN = 1.4  # times the room: a run that plans for more is surer, and may not finish
_DESCENDED = 0.5  # of the first spread of the values: more takes a plateau for a bowl
_MOST_KNOWN, _RACERS, _OTHER_FINALISTS = 20, 4, 3
_HEATS, _HEAT_CALLS = 3, 3  # the median of several heats makes an outlier harmless


class Basins(Staged):
    def __init__(self, context: Context, settings: CrossEntropy) -> None:
        super().__init__(context, Run(CmaCrossEntropy(context, settings)))
        self._settings, self._check = settings, MeanCheck(context, settings)
        self._dimension = len(context.space.axes)
        self._known, self._wide = [self.lead], [self.lead]  # runs in basins, and from wide starts
        self._paused: Run | None = None
        self._scanned: Run | None = None
        self._scouted = 0  # calls
        self._several = False  # whether there are signs of more basins than one
        self._returned = False  # whether the last wide run ended in a known basin
        self._exploring = True
        self._looks_again = True  # whether it will explore once more when the lead has settled

    @property
    def is_averaging(self) -> bool:
        """Whether the basin is chosen, and all that is left is to average steady noise in it."""
        lead = self.lead
        # On a plateau a run narrows by chance, and its values spread as widely as ever.
        in_a_bowl = not self._several and lead.spread < _DESCENDED * lead.first_spread
        chosen = lead.is_local and not self._exploring and (in_a_bowl or not self._looks_again)
        steady = self.context.noise.seen and not (lead.is_clear or lead.is_skewed)
        return chosen and steady and self._check.is_at_rest(lead)

    def script(self) -> Script[None]:
        first, context = self.lead, self.context
        while not first.settled:
            share = _FIRST if context.noise.signal > 0.5 else _FIRST_IF_BLIND
            if not first.is_local and first.calls >= share * context.calls:
                break
            yield from self._advance_lead()
        self._paused = None if first.is_local or first.converged else first
        while True:
            yield from self._explore()
            yield from self._race()
            lead, self._paused, was_local = self.lead, None, self.lead.is_local
            lead.strategy.context = context  # a scout had only a part of the calls
            self._exploring, self._looks_again = False, not was_local
            while not (lead.converged or (lead.is_local and not was_local and lead.settled)):
                yield from self._advance_lead()
            self._exploring = True
            if lead.converged:
                yield from self._restart()

    def recommend(self) -> Recommendation:
        best = self.lead.strategy.recommend()
        rows = [*best.rows, *(run.row for run in self._others()[:_OTHER_FINALISTS])]
        return self._check.qualified(replace(best, rows=np.array(rows)), self.lead)

    def warm_start(self, log: ObservationLog) -> None:
        self.lead.strategy.warm_start(log)

    def start_from(self, earlier: Evidence, start: Floats | None) -> None:
        self.lead.strategy.start_from(earlier, start)

    @property
    def _scout_calls(self) -> int:
        return max(_LEAST_SCOUT * self._dimension, int(_SCOUT * self.context.calls))

    @property
    def _survey_points(self) -> int:
        return min(int(_SURVEY * self.context.calls), _LARGEST_SURVEY)

    @property
    def _room(self) -> float:
        """The calls that may still go to looking elsewhere."""
        if self.lead.converged:
            return self.calls_left
        precise = self.lead.spread < _PRECISE * self._wide[0].first_spread
        return self.calls_left - (_KEPT_IF_PRECISE if precise else _KEPT) * self.context.calls

    def _others(self) -> list[Run]:
        return sorted((run for run in self._known if run is not self.lead), key=attrgetter("level"))

    def _advance_lead(self) -> Script[None]:
        """One generation; or, if the ranks turn out to mislead, all that are left."""
        yield self.lead
        if self.lead.converged:
            yield from self._check.watch(self.lead)
        if not self._check.is_due(self.lead, self.calls_left):
            return
        if follower := (yield from self._check.run(self.lead, lambda: self.calls_left)):
            self.lead, self._known = follower, [follower]
            while True:
                yield follower

    def _explore(self) -> Script[None]:
        while True:
            surveying, widening = self._may_survey(), self._may_widen()
            wide_calls = sum(run.calls for run in self._wide)
            if self._may_scan():
                self._scanned = self.lead
                if start := (yield from Survey(self.context, self.lead).along_axes()):
                    yield from self._scout(start)
            elif surveying and not (widening and _WIDE_SHARE * self._scouted > wide_calls):
                before = self.calls_left
                yield from self._survey()
                # A survey that shows one basin alone leaves more of the calls to wide runs.
                spent = max(before - self.calls_left, self._survey_points)
                self._scouted += spent if self._several else 4 * spent
            elif widening:
                yield from self._restart()
            else:
                return

    def _may_scan(self) -> bool:
        lead, d = self.lead, self._dimension
        wanted = (self._several or lead.converged) and lead.is_local and self._scanned is not lead
        return wanted and d <= _MOST_SCANNED and self._room > (STOPS + _LEAST_SCOUT) * d

    def _may_survey(self) -> bool:
        points, d = self._survey_points, self._dimension
        wanted = not self._scouted or self._several or self.lead.converged
        dense = d <= _MOST_SURVEYED and points >= _LEAST_SURVEY * d
        return wanted and dense and self._room > points + _LEAST_SCOUT * d

    def _may_widen(self) -> bool:
        promising = (self._several or self._wide[0].is_rugged) and not self._returned
        cost = 0 if self._paused else _LEAST_RESTART * self._wide[-1].calls
        return (promising or self.lead.converged) and self._room > cost

    def _survey(self) -> Script[None]:
        survey, disappointments = Survey(self.context, self.lead), 0
        starts = yield from survey.starts(self._survey_points, self._known)
        # On a plateau, noise would hide the hills.
        plateau = self.lead.is_local and survey.is_plateau
        self._several |= plateau
        for start in starts[:_STARTS]:
            if self._room < self._scout_calls / 2 or disappointments >= _PATIENCE:
                return
            height = 0.0 if self.lead.converged else _HEIGHT
            if not (plateau or (yield from survey.is_cut_off(start, self._known, height))):
                disappointments += 1
            elif (yield from self._scout(start)):
                self._several, disappointments = True, disappointments - 1
            else:
                disappointments += 3

    def _scout(self, start: Start) -> Script[bool]:
        """Returns whether it found a new basin."""
        strategy = CmaCrossEntropy(replace(self.context, calls=self._scout_calls), self._settings)
        strategy.distribution.move_to(start.position, self.lead.strategy.distribution)
        assert strategy.distribution.gaussian is not None
        strategy.distribution.gaussian.rescale(start.spreads)
        scout = Run(strategy)
        return (yield from self._follow(scout, self._scout_calls)) and scout.is_local

    def _restart(self) -> Script[None]:
        """Go on with the first run if it is unfinished, or else start one of more candidates."""
        run, self._paused = self._paused, None
        if run is None:
            calls = min(max(int(_RESTART_PLAN * self._room), self._scout_calls), self.context.calls)
            share = replace(self.context, calls=calls)
            strategy = CmaCrossEntropy(share, self._settings, restarts=len(self._wide))
            run = Run(strategy, patient=self._wide[0].is_rugged or self.lead.converged)
            self._wide.append(run)
        elif run is not self.lead and run in self._known:
            self._known.remove(run)
        self._returned = not (yield from self._follow(run, run.calls + self.calls_left))

    def _follow(self, run: Run, calls: int) -> Script[bool]:
        """Until it is clear where the run ends. Returns whether that is somewhere new."""
        while True:
            yield run
            if run is not self.lead and (run.failing or any(map(run.has_joined, self._known))):
                return False
            if run.is_ahead_of(self.lead):
                self.lead = run
            done = run.converged or (run.is_local and run.settled) or run.is_far_behind(self.lead)
            done |= self._room <= 0 or run.calls >= (2 if run is self.lead else 1) * calls
            if run not in self._known and (run is self.lead or (done and run.is_local)):
                self._known = [self.lead, *self._others()[:_MOST_KNOWN]]
                if run is not self.lead:
                    self._known.append(run)
            if done:
                return True

    def _race(self) -> Script[None]:
        """OCBA-m replicates the centres of the basins that may be the deepest."""
        context = self.context
        racers = [self.lead, *(run for run in self._others() if run.may_rival(self.lead))][:_RACERS]
        if (k := len(racers)) == 1:
            return
        each = max(_HEAT_CALLS, _RACE * context.calls / _HEATS / k) if context.noise.seen else 1
        rows, plan = np.array([run.row for run in racers]), Plan.averaging(k, 1 / k, each)
        heats = []
        for _ in range(_HEATS if context.noise.seen else 1):
            heats.append((yield from measure(context, rows, plan)))
        self.lead = racers[int(np.median(heats, axis=0).argmin())]
