"""Several runs from one budget: the first, scouts of other basins, and wider restarts.

docs/cross-entropy.md describes the steps.
"""

from __future__ import annotations

from dataclasses import replace
from operator import attrgetter

import numpy as np

from noisyopt.search.methods import CrossEntropy
from noisyopt.search.strategies.base import Context, Recommendation
from noisyopt.search.strategies.ce.runs import Run
from noisyopt.search.strategies.ce.staged import Script, Staged
from noisyopt.search.strategies.ce.strategy import CrossEntropyRun
from noisyopt.search.strategies.ce.survey import STOPS, Start, Survey

# Shares of the calls.
_KEPT = 0.25  # for the best basin, if noise limits it: more refines, and finds less
_SURVEY = 0.04  # more finds narrower basins, and is lost if there is only one
_SCOUT = 0.05  # more follows a basin further before giving it up

_LEAST_SURVEY, _LARGEST_SURVEY = 8, 500  # points for each axis, and in all
_MOST_SURVEYED, _MOST_SCANNED = 10, 40  # axes: beyond them, the look would be too thin or too dear
_LEAST_SCOUT = 60  # calls for each axis
_STARTS = 5  # from one survey
_MOST_KNOWN, _OTHER_FINALISTS = 20, 3


class Basins(Staged):
    def __init__(self, context: Context, settings: CrossEntropy) -> None:
        super().__init__(context, Run(CrossEntropyRun(context, settings), is_later=False))
        self._settings, self._dimension = settings, len(context.space.axes)
        self._known = [self.lead]  # runs in basins
        self._scanned: Run | None = None
        self._restarts = 0
        self._several = False  # whether there are signs of more basins than one

    def script(self) -> Script[None]:
        while True:
            while not self.lead.settled:
                yield self.lead
            looked = yield from self._look_around()
            lead, was_local = self.lead, self.lead.is_local
            lead.strategy.context = self.context  # a scout had only a part of the calls
            if lead.converged:
                yield from self._restart()
            elif not (looked and self._several):
                while not (lead.converged or (lead.is_local and not was_local)):
                    yield lead

    def recommend(self) -> Recommendation:
        best = self.lead.strategy.recommend()
        rows = [*best.rows, *(run.row for run in self._others()[:_OTHER_FINALISTS])]
        return replace(best, rows=np.array(rows))

    @property
    def _scout_calls(self) -> int:
        return max(_LEAST_SCOUT * self._dimension, int(_SCOUT * self.context.calls))

    @property
    def _room(self) -> float:
        """The calls that may still go to looking elsewhere."""
        return self.calls_left - _KEPT * self.context.calls * (not self.lead.converged)

    def _others(self) -> list[Run]:
        return sorted((run for run in self._known if run is not self.lead), key=attrgetter("level"))

    def _look_around(self) -> Script[bool]:
        """Returns whether there was room for a survey."""
        d, points = self._dimension, min(int(_SURVEY * self.context.calls), _LARGEST_SURVEY)
        yield from self._scan()
        if d > _MOST_SURVEYED or not _LEAST_SURVEY * d <= points < self._room - _LEAST_SCOUT * d:
            return False
        yield from self._survey(points)
        yield from self._scan()
        return True

    def _survey(self, points: int) -> Script[None]:
        survey = Survey(self.context, self.lead)
        starts = yield from survey.starts(points, self._known)
        # On a plateau, noise would hide the hills.
        plateau = self.lead.is_local and survey.is_plateau
        self._several |= plateau
        for start in starts[:_STARTS]:
            if self._room < self._scout_calls / 2:
                return
            if plateau or (yield from survey.is_cut_off(start, self._known)):
                self._several |= yield from self._scout(start)

    def _scan(self) -> Script[None]:
        """Along each axis through the lead, and again whenever that gives a new lead."""
        d = self._dimension
        while (self._several or self.lead.converged) and self._scanned is not self.lead:
            if (
                not self.lead.is_local
                or d > _MOST_SCANNED
                or self._room < (STOPS + _LEAST_SCOUT) * d
            ):
                return
            self._scanned = self.lead
            if start := (yield from Survey(self.context, self.lead).along_axes()):
                yield from self._scout(start)

    def _scout(self, start: Start) -> Script[bool]:
        """Returns whether it found a new basin."""
        strategy = CrossEntropyRun(replace(self.context, calls=self._scout_calls), self._settings)
        strategy.distribution.move_to(start.position, self.lead.strategy.distribution)
        assert strategy.distribution.gaussian is not None
        strategy.distribution.gaussian.rescale(start.spreads)
        scout = Run(strategy, is_later=True)
        return (yield from self._follow(scout, self._scout_calls)) and scout.is_local

    def _restart(self) -> Script[None]:
        """A run from the first distribution, with twice the candidates of the last."""
        self._restarts += 1
        strategy = CrossEntropyRun(self.context, self._settings, self._restarts)
        yield from self._follow(Run(strategy, is_later=True, patient=True), self.calls_left)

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
