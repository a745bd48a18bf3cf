"""The strategy: rounds of calls about a centre, a fit of each output, and a step to their optimum.

A distribution ranks its draws, and so cannot say where a mean crosses a limit more exactly than one
generation shows it. A fit learns that from all the calls nearby. docs/response-surfaces.md gives
the rules.
"""

from __future__ import annotations

import math

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.observations import ObservationLog, Samples, distinct
from noisyopt.search.space.lattice import single_moves
from noisyopt.search.strategies.base import (
    Context,
    Level,
    Observations,
    Plan,
    Proposal,
    Recommendation,
    Strategy,
)
from noisyopt.search.strategies.local_model import most_calls
from noisyopt.search.strategies.surface.fits import Box, Fits
from noisyopt.search.strategies.surface.optimum import Optimum
from noisyopt.selection.cleanup.plan import SafetyMargins

_FIRST_ROUND, _LEAST_ROUNDS = 1.5, 8  # calls a variable; and rounds, that few calls still give
_GROWTH = 0.14  # of the calls so far, in one round: less moves more often, and takes more fits
_LATE = 0.2  # of the calls, beyond which the latest ones show how wide to start
_BLOCK = 6  # calls on one stream: more cancel more noise, and fit that stream
_REPEATS = 0.6  # of the last round, at the centre: more place a limit better, and slopes worse
_SPARED = 0.4  # of the other calls, that repeat the centre too if streams cancel all noise
_TOGETHER = 0.5  # widths by which all whole numbers move alike, to show the effect of their level
_CLEAR, _AT_A_BOUND = 0.5, 0.05  # of the distance from a bound; and first widths, at least
_ONWARD = 0.7  # of a step that a variable has taken twice running: its least width, to travel far
_LEAST_WIDTH = 0.5  # steps, at which a variable moves in two calls of five
_WIDEST, _WIDEST_UNDER_LIMITS = 1.6, 0.38  # first widths: more show slopes better, and levels worse
_FAILING, _LATEST = 0.2, 100  # a share of so many calls: more lets it stray further into failures
_WALL = 1000  # times the range of the best quarter of the values, as for a penalty
_BOLDNESS = 4  # a power: more follows a flat limit further, and leaves the answer fewer calls
_FEWEST = 4  # calls that a fit needs
_RIVALS = 5
_SAFEST = 0.01  # of the calls
_HOW = "A local model found the limit, and fresh calls measured the answer."


class SurfaceSearch(Strategy):
    """It moves numbers alone, and keeps the choices and orders of the row that it starts at."""

    def __init__(self, context: Context, row: Floats, calls: int) -> None:
        """So many ``calls`` are left."""
        super().__init__(context)
        space, self._row, self._called = context.space, row, row
        widths = np.ones(len(space.number_columns))
        if context.log.count > _LATE * context.calls:  # it goes on from a search that narrowed
            latest = distinct(context.log.latest(context.log.count // 2).rows)[0]
            positions = space.numbers.folded(latest[:, space.number_columns])
            widths = np.clip(positions.std(axis=0), 1e-6 * widths, widths)
        self._box = self._box_at(row, widths)
        self._fits: Fits | None = None
        self._step = np.zeros(len(widths))  # the last one
        # Calls: of a round, since the last fit, since it took over, and from then to the end.
        self._round = self._unfitted = self._told = self._blocks = 0
        self._planned, self._has_ample_room = calls, False

    @property
    def least_calls(self) -> int:
        return 1

    @property
    def has_ample_room(self) -> bool:
        return self._has_ample_room

    @property
    def has_strayed(self) -> bool:
        """A polynomial knows nothing of where calls fail, and cannot follow a wall."""
        return is_unfit(self.context.log, max(self._round, _LATEST))

    def ask(self, n: int, pending: Floats) -> Proposal:
        context, box, rng = self.context, self._box, self.context.rng
        self._called = self._row
        self._planned, d = self._told + n, len(box.widths)
        first = max(min(_FIRST_ROUND * d + _FEWEST, self._planned / _LEAST_ROUNDS), _FEWEST)
        self._round = int(max(first, _GROWTH * self._told))
        count = context.step * math.ceil(self._round / context.step)
        count = n if n < 1.5 * count and context.step == 1 else min(count, n)
        # The more of the noise that streams cancel, the fewer calls the slopes need.
        slopes = 1 - _SPARED * (self._fits.shared if self._fits else 0) ** 2
        share = 1 - slopes * (1 - _REPEATS * self._told / self._planned) if context.merit else 0
        repeats = min(max(int(share * count), 2), count - 1)
        z = rng.uniform(-1, 1, (count - repeats, d))
        z += _TOGETHER * rng.uniform(-1, 1, (len(z), 1)) * (box.steps > 0)
        wanted = box.design(math.sqrt(3) * z)
        rows, violations = context.constraints.repair(wanted, box.spreads)
        rows[violations > 0] = self._row
        rows = np.vstack([rows, np.tile(self._row, (repeats, 1))])
        # The distance from a limit is known only from many streams, so each repeat has its own.
        blocks = self._blocks + np.append(np.arange(len(z)) // _BLOCK, np.arange(repeats))
        self._blocks += count
        return Round(rows, Plan(probing=False, repeating=True), blocks=blocks)

    def tell(self, observations: Observations) -> None:
        self._unfitted += observations.calls
        self._told += observations.calls
        if 2 * self._unfitted >= self._round and not (observations.more or self.has_strayed):
            self._move()

    def recommend(self) -> Recommendation:
        if self._unfitted or not self._fits:
            self._move()
        context, fits = self.context, self._fits
        if fits and context.merit and context.space.grid.any_whole:
            return self._ladder(fits, context.merit.margins)
        # A point that has not been called may be one that fails.
        rows = (self._called if context.log.has_failed else self._row)[None]
        if context.merit:
            return Recommendation(rows, final=True, how_chosen=_HOW)
        rivals = self._best_called(fits) if fits else rows
        return Recommendation(np.vstack([rows, rivals]), modelled=True)

    def warm_start(self, log: ObservationLog) -> None:
        """Each fit is of the whole log anyway."""

    def centre(self) -> Floats | None:
        return self._row

    def level(self) -> Level | None:
        return self._fits.level_at(self._row) if self._fits else None

    def _move(self) -> None:
        context, samples = self.context, self._usable()
        self._unfitted = 0
        if len(samples.rows) < _FEWEST:
            return
        self._fits = fits = Fits(self._box, samples, max(self._round, _LATEST * (not self._told)))
        margins = None
        if merit := context.merit:
            fits.variances = np.maximum(fits.variances, merit.least_variances(samples.values))
            is_ladder = context.space.grid.any_whole
            margins = merit.margins.rungs[0] if is_ladder else merit.margins.unrivalled
            # Doubt holds a point to where the calls were, so it counts only as the end nears.
            progress = self._told / self._planned if self._planned else 1
            margins = margins.doubting(progress**_BOLDNESS)
        best = self._optimum(fits, margins)
        if merit and 2 * self._told > self._planned:
            safest = self._optimum(fits, merit.margins.rungs[-1]) if best.place == 0 else None
            self._has_ample_room = bool(safest and safest.is_free)
        # Under limits the answer itself needs calls. Otherwise small steps must be able to add up.
        self._row, centre = best.row, best.row if merit else best.relaxed
        last, self._step = self._step, self._box.offsets(centre[None])[0] * self._box.scales
        onward = np.minimum(abs(last), abs(self._step)) * (last * self._step > 0)
        widths = np.maximum(fits.better_widths(), _ONWARD * onward)
        self._box = self._box_at(centre, widths, is_feasible=best.is_feasible)

    def _usable(self) -> Samples:
        samples = self.context.log.latest(most_calls(len(self._box.widths)))
        return samples[np.isfinite(samples.objective) & self._box.shares_choices(samples.rows)]

    def _optimum(self, fits: Fits, margins: SafetyMargins | None, reach: float = 1.0) -> Optimum:
        log = self.context.log
        failed = log.latest(most_calls(len(self._box.widths)) if log.has_failed else 1)
        rows, owners = distinct(failed.rows)
        barred = rows[np.bincount(owners, failed.objective < np.inf) == 0]
        return Optimum(fits, self.context.constraints, margins, self._row, barred, reach)

    def _box_at(self, centre: Floats, widths: Floats, *, is_feasible: bool = False) -> Box:
        space, merit = self.context.space, self.context.merit
        values = centre[space.number_columns]
        # Along an open axis the answer may lie any number of first widths away.
        travelled = space.numbers.open * abs(space.numbers.folded(values)) / 2
        widest = (_WIDEST_UNDER_LIMITS if merit else _WIDEST) * (1 + travelled)
        # A wall often stands at the bound of a real variable, so the design keeps clear of that,
        # unless the way to a feasible point may lead away from the bound.
        positions = space.numbers.folded(values)
        rooms = np.minimum(positions - space.numbers.low, space.numbers.high - positions)
        clear = np.minimum(widest, np.maximum(_CLEAR * rooms, _AT_A_BOUND))
        widest = np.where(is_feasible & ~space.numbers.whole, clear, widest)
        least = _LEAST_WIDTH * space.numbers.step_lengths(values)
        return Box(space, centre, np.maximum(np.minimum(widths, widest), least))

    def _best_called(self, fits: Fits) -> Floats:
        """Rivals for the clean-up, in case the fit has missed what sets one point apart."""
        rows = distinct(self._usable().rows[-2 * self._round :])[0]
        return rows[fits.gains(fits.box.offsets(rows), caution=0).argsort()[:_RIVALS]]

    def _ladder(self, fits: Fits, margins: SafetyMargins) -> Recommendation:
        """Each rung's best row, one that has been safe, and the first's better neighbours."""
        context = self.context
        optima = [self._optimum(fits, each, 2**rung) for rung, each in enumerate(margins.rungs)]
        aim, safe = optima[0], _safe_row(self._usable(), margins.limits, fits.variances)
        rungs = distinct(np.array([*(each.row for each in optima), safe]))[0]
        moves = single_moves(aim.row, context.space.grid)
        near = np.vstack(
            [aim.row, aim.front[: aim.place][-2:], moves[context.constraints.hold(moves)]]
        )
        costs, depths = aim.weigh(near)
        cheaper = near[costs < costs[0]][np.argsort(-depths[costs < costs[0]])]
        return Recommendation(
            distinct(np.vstack([rungs, cheaper]))[0], final=True, rungs=len(rungs)
        )


class Round(Proposal):
    """One of its proposals."""


def _safe_row(samples: Samples, limits: Floats, variances: Floats) -> Floats:
    """One of the calls that lay furthest inside the limits, in case the fits are far off."""
    outputs, (low, high) = samples.outputs[:, 1:], limits.T
    slacks = np.minimum(outputs - low, high - outputs) / np.sqrt(variances[1:] + 1e-200)
    safest = samples[np.argsort(-slacks.min(axis=1))[: math.ceil(_SAFEST * len(slacks))]]
    return np.asarray(safest.rows[np.argsort(safest.objective)[len(safest.rows) // 2]])


def is_unfit(log: ObservationLog, latest: int = _LATEST) -> bool:
    """Whether the latest calls meet a wall, or fail more often than at points that have worked."""
    samples = log.latest(latest)
    if not log.has_merit and len(values := samples.objective[np.isfinite(samples.objective)]):
        least, good = np.quantile(values, [0, 0.25])
        if values.max() - good > _WALL * (good - least) > 0:
            return True
    if not log.has_failed:
        return False
    failed, owners = samples.objective == np.inf, distinct(samples.rows)[1]
    others = np.bincount(owners, ~failed)[owners] - ~failed > 0
    return bool(failed.mean() > _FAILING + failed[others].sum() / (others.sum() + 1))
