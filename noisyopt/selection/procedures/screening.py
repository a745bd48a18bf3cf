"""Long lists: run ever fewer designs ever more often, and let a rule choose among the last few.

All that are left have run the same streams, so their means compare directly, and no variance is
needed. See docs/reference/selection.md.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from noisyopt.core.arrays import Floats, Ints, ranking
from noisyopt.core.statistics import RunningStatistics
from noisyopt.selection.procedures.stages import Outcome, Room, Settings, Stages

_FINAL_SHARE = 1.2  # the rule's calls, in those that it takes to cut the field by a factor of e
_FINAL_STAGES = 16  # more follow the evidence closer, and take more time
_GROWTH = 0.25  # of the streams so far, that a stage adds: less cuts more smoothly, in more stages
_FIRST_PASS = 0.6  # of the calls, at least: more sees more designs, and confirms them less
_PILOT = 8  # leaders that run a second stream, to show how far one stream can be trusted
_RESERVE = 30  # calls, that are kept back for each e-fold by which noise may hide the best

Procedure = Callable[[RunningStatistics, Settings, Room], Stages[Outcome]]


def least_screening_budget(m: int) -> int:
    return 4 * m + 2 * _PILOT


@dataclass(frozen=True)
class Screening:
    """``final`` chooses among the finalists. ``key`` draws the order in which designs are tried."""

    final: Procedure
    key: int

    def run(self, statistics: RunningStatistics, settings: Settings, room: Room) -> Stages[Outcome]:
        order = np.random.default_rng(self.key).permutation(len(statistics.counts))
        field = yield from _first_pass(statistics, order, settings.m, room)
        # More finalists lose among near ties, where the rule picks one that was lucky on few calls.
        streams, finalists = 1, 2 * settings.m + 2
        while len(field) > settings.m and not statistics.noise_free:
            effort = _effort(int(room()), len(field), streams, finalists)
            field = field[: max(int(effort / streams), finalists)]
            if not room() or (streams > 1 and len(field) <= finalists):
                break
            streams += max(int(_GROWTH * streams), int((settings.step or 0) / len(field)), 1)
            yield from _level(statistics, field, streams, room)
            field = field[statistics.counts[field] >= statistics.counts[field[: settings.m]].min()]
            field = field[ranking(statistics.means[field])]
        if statistics.noise_free or not room() or len(field) <= settings.m:
            return Outcome(field[: settings.m], statistics.noise_free)
        return (yield from self._among(field, statistics, settings, room))

    def _among(
        self, field: Ints, statistics: RunningStatistics, settings: Settings, room: Room
    ) -> Stages[Outcome]:
        """The rule sees the finalists alone, so that its stages take no longer in a longer list."""
        own = statistics.of(field := np.sort(field))
        step = settings.step or max(int(room()) // _FINAL_STAGES, settings.least_step)
        stages = self.final(own, replace(settings, n0=2, probe=False, step=step), room)
        try:
            extra = next(stages)
            while True:
                values = yield _spread(extra, field, statistics)
                own.add(np.arange(len(field)).repeat(extra), values)
                extra = stages.send(values)
        except StopIteration as finished:
            outcome: Outcome = finished.value
            return replace(outcome, selected=field[outcome.selected])


def _first_pass(statistics: RunningStatistics, order: Ints, m: int, room: Room) -> Stages[Ints]:
    """One call of as many designs as it pays to try. Returns those that worked, best first."""
    tried = order[: int(_FIRST_PASS * room())]
    yield from _level(statistics, tried, 1, room)
    firsts = statistics.means.copy()
    if len(tried) < len(order):
        leaders = tried[ranking(firsts[tried])[:_PILOT]]
        leaders = leaders[firsts[leaders] < np.inf]
        yield from _level(statistics, leaders, 2, room)
        seconds = 2 * statistics.means[leaders] - firsts[leaders]
        spare = max(room() - m * _reserve(firsts[leaders], seconds), 0)
        rest = order[len(tried) :][: int(spare)]
        yield from _level(statistics, rest, 1, room)
        firsts[rest] = statistics.means[rest]
    return order[ranking(firsts[order])[: np.count_nonzero(firsts < np.inf)]]


def _reserve(firsts: Floats, seconds: Floats) -> float:
    """The calls to keep for confirming a leader, by the noise against the leaders' gaps."""
    if len(firsts) < _PILOT:  # nearly all have failed, so more must be tried
        return 0.0
    if not np.isfinite(seconds).all() or not (scale := np.mean(firsts[-1] - firsts[:-1])):
        return math.inf
    return _RESERVE * math.expm1(min(np.var(seconds - firsts, ddof=1) / scale**2, 50))


def _effort(calls: int, field: int, streams: int, finalists: int) -> float:
    """The A for which the calls suffice, if the best A / j designs go on after j streams."""

    def cost(effort: float) -> float:
        whole, last = max(effort / field, streams), max(effort, 1) / finalists
        cutting = effort * max(math.log(last / whole) + 0.5 / whole, 0)
        return field * (whole - streams) + cutting + _FINAL_SHARE * effort

    low, high = 0.0, float(calls)
    while high - low > 1:
        middle = (low + high) / 2
        low, high = (middle, high) if cost(middle) <= calls else (low, middle)
    return low


def _level(statistics: RunningStatistics, designs: Ints, count: int, room: Room) -> Stages[None]:
    """Bring these up to so many replications; or the first of them, if calls are short."""
    wanted = np.maximum(count - statistics.counts[designs], 0) * ~statistics.failed[designs]
    if (extra := wanted * (wanted.cumsum() <= room())).any():
        yield _spread(extra, designs, statistics)


def _spread(extra: Ints, designs: Ints, statistics: RunningStatistics) -> Ints:
    stage = np.zeros_like(statistics.counts)
    stage[designs] = extra
    return stage
