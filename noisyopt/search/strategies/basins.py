"""Several searches from one budget: the first, scouts of other basins, and wider restarts.

docs/cross-entropy.md gives the rules.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from noisyopt.search.observations import ObservationLog
from noisyopt.search.strategies.base import Context, Plan, Recommendation
from noisyopt.search.strategies.cross_entropy import CmaCrossEntropy
from noisyopt.search.strategies.mean_check import MeanCheck
from noisyopt.search.strategies.runs import Run
from noisyopt.search.strategies.staged import Script, Staged, measure
from noisyopt.search.strategies.survey import Survey

_LINES, _RUGGED = 1, 5
_FIRST, _BLINDF = 0.1, 3
_KEPT = 0.25  # of the calls, for the best basin if noise limits it: more refines, and finds less
_SURVEY = 0.05  # of the calls: more finds narrower basins, and is lost if there is only one
_LEAST_SURVEY, _LARGEST_SURVEY = 8, 500  # points for each axis, and in all
_MOST_SURVEYED = 10  # axes: beyond them, no affordable survey covers the space
_SCOUT_CALLS = 60  # for each axis
_MISSES, _JOINED = 5, 2  # starts that lead back to known basins, beyond those that lead to new ones
_WIDE_SHARE = 0.7
_HEIGHT, _PLATEAU, _CLEAR, _STARTS = 0.2, 0.5, 0.5, 6
_RACERS, _HEATS, _HEAT_CALLS = 4, 3, 3
_OTHER_FINALISTS = 3

Start = Callable[[Context, int], CmaCrossEntropy]  # is given the number of wide runs so far


class Basins(Staged):
    def __init__(self, context: Context, start: Start) -> None:
        super().__init__(context, Run(start(context, 0)))
        self._start, self._known = start, [self.lead]
        self._wide = [self.lead]  # the runs that started wide
        self._paused = self._scanned = None
        self._scouted = 0
        self._several = self._returned = False
        self._check = MeanCheck(context)

    def script(self) -> Script[None]:
        first, calls = self.lead, self.context.calls
        while not first.settled and (first.is_local or first.calls < _FIRST * calls * (1 if self.context.noise.signal > 0.5 else _BLINDF)):
            yield from self._advance_lead()
        self._paused = None if first.is_local else first
        while True:
            yield from self._explore()
            yield from self._race()
            self.lead.strategy.take_over(self.context)
            while not self.lead.converged:
                yield from self._advance_lead()
            yield from self._restart()

    def _advance_lead(self):
        yield self.lead
        if self._check.is_due(self.lead, self.calls_left):
            fresh = Run(self._start(self.context, 0))
            if (yield from self._check.prefers(fresh, self.lead, lambda: self.calls_left)):
                self.lead, self._known = fresh, [fresh]
                while True:
                    yield fresh

    def recommend(self) -> Recommendation:
        best = self.lead.strategy.recommend()
        others = sorted((run for run in self._known if run is not self.lead), key=_level)
        rows = [*best.rows, *(run.row for run in others[:_OTHER_FINALISTS])]
        return self._check.qualified(replace(best, rows=np.array(rows)), self.lead)

    def warm_start(self, log: ObservationLog) -> None:
        self.current.strategy.warm_start(log)

    @property
    def _room(self) -> float:
        """The calls that may still go to looking elsewhere."""
        return self.calls_left - (0 if self.lead.converged else _KEPT * self.context.calls)

    def _explore(self) -> Script[None]:
        d = len(self.context.space.axes)
        count = min(int(_SURVEY * self.context.calls), _LARGEST_SURVEY)
        surveying = d <= _MOST_SURVEYED and count >= _LEAST_SURVEY * d
        while True:
            worthwhile = self._several or self.lead.converged
            scouting = surveying and self._room > count + _SCOUT_CALLS * d
            scouting &= not self._scouted or worthwhile
            widening = (self.lead.converged or (not self._returned and (worthwhile or self._wide[0].strategy.rugged >= _RUGGED))) and self._room > (0 if self._paused else self._wide[-1].calls)
            wide_calls = sum(run.calls for run in self._wide)
            if d <= 40 and worthwhile and self.lead.is_local and self._scanned is not self.lead and self._room > 2 * _SCOUT_CALLS * d:
                self._scanned = self.lead
                survey = Survey(self.context, self.lead.strategy.best_genes(), 1)
                if (start := (yield from survey.across_axes(self.lead))) is not None:
                    calls = max(_SCOUT_CALLS * d, self.context.calls // 20)
                    strategy = self._start(replace(self.context, calls=calls), 0)
                    strategy.scout_from(self.lead.strategy.distribution, start, survey.line_spreads)
                    yield from self._follow(Run(strategy), calls)
            elif scouting and not (widening and self._scouted * _WIDE_SHARE > wide_calls):
                before = self.calls_left
                yield from self._scout(Survey(self.context, self.lead.strategy.best_genes(), count))
                self._scouted += max(before - self.calls_left, count) * (1 if self._several else 4)
            elif widening:
                yield from self._restart()
            else:
                return

    def _scout(self, survey: Survey) -> Script[None]:
        calls = max(_SCOUT_CALLS * len(self.context.space.axes), self.context.calls // 20)
        starts, misses = (yield from survey.starts(self._known)), 0
        plateau = self.lead.is_local and survey.flatness(self.lead.level) > _PLATEAU
        self._several |= plateau
        for start in starts[:_STARTS]:
            if self._room < calls / 2 or misses >= _MISSES:
                return
            misses += 1
            height = 0 if self.lead.converged else _HEIGHT
            if plateau or (yield from survey.is_cut_off(start, self._known, height)):
                strategy = self._start(replace(self.context, calls=calls), 0)
                strategy.scout_from(self.lead.strategy.distribution, start, survey.spreads)
                scout = Run(strategy)
                if (yield from self._follow(scout, calls)) and scout.is_local:
                    self._several, misses = True, misses - 2
                else:
                    misses += _JOINED

    def _restart(self) -> Script[None]:
        if (run := self._paused) is None:
            self._wide.append(run := Run(self._start(self.context, len(self._wide))))
        self._paused = None
        self._known = [other for other in self._known if other is not run or other is self.lead]
        self._returned = not (yield from self._follow(run, run.calls + self.calls_left))

    def _follow(self, run: Run, calls: int) -> Script[bool]:
        """Until it is clear where the run leads. Returns whether that is a new basin."""
        while True:
            yield run
            if any(other is not run and other.is_local and run.has_joined(other) for other in self._known):
                return False
            ahead = run.level + _CLEAR * (run.spread + self.lead.spread) < self.lead.level
            if ahead or run is self.lead:
                self._admit(run)
                self.lead = run
            if (run.settled and run.is_local) or run.converged or run.is_far_behind(self.lead.level) or self._room <= 0 or run.calls >= calls * (1 + (run is self.lead)):
                if run.is_local:
                    self._admit(run)
                return True

    def _admit(self, run: Run) -> None:
        if run not in self._known:
            self._known.append(run)

    def _race(self) -> Script[None]:
        """OCBA-m replicates the centres that may be best. Several heats make outliers harmless."""
        bar = self.lead.level + self.lead.spread
        rivals = [run for run in self._known if run is not self.lead and run.level - run.spread < bar]
        racers = [self.lead, *sorted(rivals, key=_level)[: _RACERS - 1]]
        if (k := len(racers)) > 1:
            calls = max(_HEAT_CALLS, 0.04 * self.context.calls / _HEATS / k) if self.context.noise.seen else 1
            rows, heats = np.array([run.row for run in racers]), []
            for _ in range(_HEATS):
                heats.append((yield from measure(self.context, rows, Plan.averaging(k, 1 / k, calls))))
            self.lead = racers[int(np.median(heats, axis=0).argmin())]


def _level(run: Run) -> float:
    return run.level
