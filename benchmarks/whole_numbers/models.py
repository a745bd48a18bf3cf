"""Simulations of counts, each with a best answer that can be computed.

Most lose demand at several places, such as hours or wards, and each place's loss depends on its own
level alone. A table of those losses on the judging scenarios makes the optimum an integer program.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, optimize

from benchmarks.simulations.problem import Floats

Scenarios = Callable[[np.random.Generator, int], Floats]

_JUDGING = 20_000  # scenarios


def _scenarios_of(scenarios: Scenarios, seeds: Sequence[int]) -> Floats:
    different, which = np.unique(np.array(seeds, np.uint64), return_inverse=True)
    drawn = [scenarios(np.random.default_rng(seed), 1) for seed in different.tolist()]
    return np.concatenate(drawn)[which]


@dataclass(frozen=True)
class Places:
    """``cover`` turns the variables into each place's level, and ``weights`` has a row an output.

    ``losses`` takes levels (calls, places) and scenarios (calls, places, ...).
    """

    cover: Floats
    weights: Floats
    scenarios: Scenarios
    losses: Callable[[Floats, Floats], Floats]

    def calls(self, x: Floats, seeds: Sequence[int]) -> Floats:
        return self.losses(x @ self.cover.T, _scenarios_of(self.scenarios, seeds)) @ self.weights.T

    def means(self, x: Floats) -> Floats:
        levels = np.minimum(self.cover @ x, self.table.shape[1] - 1).astype(int)
        return np.asarray(self.weights @ self.table[np.arange(len(levels)), levels])

    def additive(self, limits: Floats) -> tuple[Floats, Floats]:
        """A table, and the limits that its weighted sums must keep."""
        return self.table, limits

    @cached_property
    def table(self) -> Floats:
        """Each place's mean loss at every level up to the one from which it no longer changes."""
        judging = self.scenarios(np.random.default_rng(0), _JUDGING)
        columns: list[Floats] = []
        while len(columns) < 2 or (columns[-1] != columns[-2]).any():
            levels = np.full((1, len(self.cover)), float(len(columns)))
            columns.append(self.losses(levels, judging).mean(axis=0))
        return np.column_stack(columns)

    def least(
        self, costs: Floats, top: int, sums: optimize.LinearConstraint, limits: Any
    ) -> Floats:
        """The x with the least ``costs`` that keeps the limits, or without any the least loss."""
        table, limits = self.additive(np.array(limits, float))
        (places, levels), d = table.shape, len(costs)

        def per_place(rows: Floats) -> Floats:
            return np.asarray(linalg.block_diag(*rows))

        def after_x(matrix: Floats) -> Floats:
            return np.hstack([np.zeros((len(matrix), d)), matrix])

        # A place's level may be above the table's last, but not below it.
        steps = np.tile(np.arange(levels, dtype=float), (places, 1))
        reached = np.hstack([self.cover, -per_place(steps)])
        steps[:, -1] = top * d
        losses = after_x(self.weights @ per_place(table))
        rules = [
            (after_x(per_place(np.ones(table.shape))), 1, 1),
            (reached, 0, np.inf),
            (np.hstack([self.cover, -per_place(steps)]), -np.inf, 0),
            (np.hstack([sums.A, np.zeros((len(sums.A), table.size))]), sums.lb, sums.ub),
            *([(1e3 * losses, -np.inf, 1e3 * limits)] if len(limits) else []),
        ]
        found = optimize.milp(
            np.append(costs, np.zeros(table.size)) if len(limits) else losses[0],
            integrality=1,
            bounds=optimize.Bounds(0, np.append(np.full(d, top), np.ones(table.size))),
            constraints=[optimize.LinearConstraint(*rule) for rule in rules],
            options={"mip_rel_gap": 0},
        )
        return np.asarray(found.x[:d].round())


class Kit(Places):
    """A job is lost if any part is short. Parts are independent, so the logs of chances add up."""

    def calls(self, x: Floats, seeds: Sequence[int]) -> Floats:
        short = _scenarios_of(self.scenarios, seeds) > x[..., None]
        return np.asarray(short.any(axis=1).mean(axis=1, keepdims=True))

    def means(self, x: Floats) -> Floats:
        levels = np.minimum(x, self.table.shape[1] - 1).astype(int)
        return np.array([1 - np.prod(1 - self.table[np.arange(len(x)), levels])])

    def additive(self, limits: Floats) -> tuple[Floats, Floats]:
        return -np.log1p(-self.table), -np.log1p(-limits)


@dataclass(frozen=True)
class Line:
    """Stations in a row, which block when the next buffer is full. It gives the time a job."""

    services: Sequence[float]
    jobs: int = 40

    def calls(self, x: Floats, seeds: Sequence[int]) -> Floats:
        return self._paces(x, _scenarios_of(self._times, seeds))[:, None]

    def means(self, x: Floats, scenarios: int = _JUDGING) -> Floats:
        return np.array([self._paces(x[None], self._judging[:scenarios]).mean()])

    def least(
        self, costs: Floats, top: int, sums: optimize.LinearConstraint, limits: Any
    ) -> Floats:
        """Every way to share the total out is tried, and the better ones on more scenarios."""
        cuts = itertools.combinations(range(top + len(costs) - 1), len(costs) - 1)
        designs = np.array([np.diff((-1, *cut, top + len(costs) - 1)) - 1 for cut in cuts], float)
        for scenarios, kept in ((300, 100), (_JUDGING, 1)):
            designs = designs[np.argsort([self.means(x, scenarios)[0] for x in designs])[:kept]]
        return np.asarray(designs[0])

    def _times(self, rng: np.random.Generator, n: int) -> Floats:
        return rng.exponential(self.services, (n, self.jobs, len(self.services)))

    @cached_property
    def _judging(self) -> Floats:
        return np.asfortranarray(self._times(np.random.default_rng(0), _JUDGING))

    def _paces(self, x: Floats, times: Floats) -> Floats:
        buffers, calls = x.astype(int), np.arange(len(times))
        left = np.zeros((self.jobs + 1, len(self.services), len(times)))
        for job, station in itertools.product(range(self.jobs), range(len(self.services))):
            start = np.maximum(left[job, station], left[job + 1, station - 1])
            left[job + 1, station] = start + times[:, job, station]
            if station < x.shape[1]:
                room = left[np.maximum(job - buffers[:, station], 0), station + 1, calls]
                np.maximum(left[job + 1, station], room, out=left[job + 1, station])
        return np.asarray(left[-1, -1] / self.jobs)


@dataclass(frozen=True)
class Decision:
    """Each variable runs from 0 to ``top``, and a unit of it has a price.

    With a ``total`` to spend, the loss is to be least. Else the price is, under limits on losses.
    """

    model: Places | Line
    prices: Floats
    top: int
    total: float | None = None
    exactly: bool = True
    limits: tuple[float, ...] = ()

    @property
    def spending(self) -> optimize.LinearConstraint:
        most = np.inf if self.total is None else self.total
        return optimize.LinearConstraint(
            self.prices, most if self.total and self.exactly else 0, most
        )

    def calls(self, x: Floats, seeds: Sequence[int]) -> Floats:
        losses = self.model.calls(x, seeds)
        return np.column_stack([x @ self.prices, losses]) if self.limits else losses[:, 0]

    def cost(self, x: Floats) -> float:
        return float(x @ self.prices if self.limits else self.model.means(x)[0])

    def is_feasible(self, x: Floats) -> bool:
        if self.limits:
            return bool((self.model.means(x) <= self.limits).all())
        return bool(np.min(self.spending.residual(x)) >= 0)

    def optimum(self) -> float:
        return self.cost(self.model.least(self.prices, self.top, self.spending, self.limits))


def _demands(means: Any, periods: int, swing: float) -> Scenarios:
    """Poisson in each period, and a busy day is busy everywhere."""

    def draw(rng: np.random.Generator, n: int) -> Floats:
        rates = rng.lognormal(-(swing**2) / 2, swing, (n, 1, 1)) * np.reshape(means, (-1, 1))
        return rng.poisson(rates, (n, len(means), periods)).astype(float)

    return draw


def _unmet(levels: Floats, demands: Floats) -> Floats:
    return np.asarray(np.maximum(demands - levels[..., None], 0).mean(axis=-1))


def _patients(arrivals: Any, days: int) -> Scenarios:
    """The whole part of each number is a day's arrivals, and its fraction rounds the discharges."""
    demands = _demands(arrivals, days, 0.1)
    return lambda rng, n: demands(rng, n) + rng.random((n, len(arrivals), days))


def _turned_away(beds: Floats, patients: Floats) -> Floats:
    """A quarter of a ward's patients go home each day."""
    inside, lost = np.zeros((2, *patients.shape[:2]))
    for arrivals, chance in zip(*np.divmod(np.moveaxis(patients, -1, 0), 1), strict=True):
        wanting = inside - np.floor(inside / 4 + chance) + arrivals
        inside = np.minimum(wanting, beds)
        lost += wanting - inside
    return np.asarray(lost / patients.shape[-1])


def _waiting(servers: Floats, arrivals: Floats) -> Floats:
    """The mean length of a queue from which each server takes one customer a period."""
    queue, total = np.zeros((2, *arrivals.shape[:2]))
    for arriving in np.moveaxis(arrivals, -1, 0):
        queue = np.maximum(queue + arriving - servers, 0)
        total += queue
    return np.asarray(total / arrivals.shape[-1])


def _riders(renting: Any, trips: int) -> Scenarios:
    chances = np.reshape(renting, (-1, 1))
    return lambda rng, n: np.where(rng.random((n, len(renting), trips)) < chances, -1.0, 1.0)


def _stranded(bikes: Floats, riders: Floats, docks: int = 20) -> Floats:
    """Those who find a station empty, or full."""
    standing, lost = np.minimum(bikes, docks) + np.zeros(riders.shape[:2]), 0.0
    for change in np.moveaxis(riders, -1, 0):
        standing, wanted = np.clip(standing + change, 0, docks), standing + change
        lost = lost + abs(wanted - standing)
    return np.asarray(lost)


def _shifts(hours: int, *shifts: tuple[int, int]) -> Floats:
    clock = np.arange(hours)
    return np.array([(clock - start) % hours < length for start, length in shifts], float).T


def _shares(means: Any) -> Floats:
    """Weights that turn the places' losses into one share of all demand."""
    return np.full((1, len(means)), 1 / np.sum(means))


def _separate(scenarios: Scenarios, losses: Any, weights: Any) -> Places:
    weights = np.atleast_2d(weights).astype(float)
    return Places(np.eye(weights.shape[1]), weights, scenarios, losses)


_SPARES = [0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 9, 12]
_WARDS = [1, 1.5, 2, 2.5, 3.5, 4, 5, 6]
_RENTING = 0.5 + 0.25 * np.sin(np.arange(20) * 2.4)
_GOODS, _PRICES = [3, 14, 6, 9, 2, 18, 5, 11, 4, 8], np.array([7.0, 2, 5, 3, 9, 1, 4, 2, 6, 3])
_CALLS = [3, 5, 9, 12, 11, 8, 7, 9, 11, 8, 5, 3]
_DAY = _shifts(12, *((start, 4) for start in range(9)), (0, 8), (2, 8), (4, 8))
_NEEDS = np.array([4, 3, 3, 6, 11, 13, 12, 10, 11, 9, 7, 5])  # by two hours, from midnight
_CLOCK = _shifts(12, *((start, 4) for start in (0, 2, 4, 6, 8, 10)), (3, 2), (7, 2))
_IS_NIGHT = np.isin(np.arange(12), (0, 1, 2, 11))
_COUNTERS = [0.7, 1.6, 2.5, 4.2, 6.5, 9.4]
_ZONES = [2.2, 0.9, 3.4, 1.5, 5.1, 0.6, 2.8, 1.9, 4.3]
_PARTS = 0.05 + 0.9 * (np.arange(15) * 0.618 % 1) ** 2

TOTALS_TUNED = {
    "spares": Decision(
        _separate(_demands(_SPARES, 4, 0.15), _unmet, [9, 2, 6, 1, 4, 8, 2, 5, 1, 3, 6, 2]),
        np.ones(12),
        60,
        60,
    ),
    "buffers": Decision(Line([0.9, 1.3, 1.2, 0.6, 0.7, 1.0]), np.ones(5), 14, 14),
    "bikes": Decision(
        _separate(_riders(_RENTING, 24), _stranded, np.ones(20)), np.ones(20), 20, 170
    ),
}
TOTALS_UNTUNED = {
    "beds": Decision(
        _separate(_patients(_WARDS, 14), _turned_away, [4, 1, 3, 1, 2, 1, 1, 2]), np.ones(8), 40, 95
    ),
    "purchases": Decision(
        _separate(_demands(_GOODS, 3, 0.2), _unmet, [9, 5, 12, 4, 20, 3, 5, 6, 7, 9]),
        _PRICES,
        30,
        240,
        exactly=False,
    ),
    "rota": Decision(
        Places(_CLOCK, np.ones((1, 12)), _demands(_NEEDS, 4, 0.1), _unmet), np.ones(8), 28, 28
    ),
}
SERVICES_TUNED = {
    "call centre": Decision(
        Places(_DAY, _shares(_CALLS), _demands(_CALLS, 6, 0.15), _unmet),
        np.array([100.0] * 9 + [185.0] * 3),
        12,
        limits=(0.1,),
    ),
    "fill rate": Decision(
        _separate(_demands(_GOODS, 2, 0.15), _unmet, _shares(_GOODS)), _PRICES, 40, limits=(0.05,)
    ),
    "counters": Decision(
        _separate(_demands(_COUNTERS, 60, 0.05), _waiting, _shares(_COUNTERS)),
        np.array([2.0, 3, 2, 5, 4, 3]),
        20,
        limits=(0.2,),
    ),
    "fleet": Decision(
        _separate(_riders(_RENTING, 24), _stranded, np.full(20, 1 / 480)),
        np.ones(20),
        20,
        limits=(0.06,),
    ),
}
SERVICES_UNTUNED = {
    "repair kit": Decision(
        Kit(
            np.eye(15),
            np.ones((1, 15)),
            _demands(_PARTS, 20, 0),
            lambda levels, needs: (needs > levels[..., None]).mean(axis=-1),
        ),
        1.0 + np.arange(15) * 7 % 10,
        8,
        limits=(0.15,),
    ),
    "wards": Decision(
        _separate(_patients(_WARDS[::-1][:5], 14), _turned_away, _shares(_WARDS[3:])),
        np.array([2.0, 3, 2, 5, 4]),
        50,
        limits=(0.04,),
    ),
    "repair crews": Decision(
        _separate(_demands(_ZONES, 30, 0.1), _waiting, _shares(_ZONES)),
        np.array([4.0, 5, 4, 6, 3, 5, 4, 4, 3]),
        12,
        limits=(0.3,),
    ),
    "nurses": Decision(
        Places(
            _CLOCK,
            np.array([part / (part @ _NEEDS) for part in (_IS_NIGHT, ~_IS_NIGHT)]),
            _demands(_NEEDS, 4, 0.1),
            _unmet,
        ),
        np.array([130.0, 115, 100, 100, 115, 130, 60, 60]),
        20,
        limits=(0.03, 0.08),
    ),
}
TOTALS, SERVICES = TOTALS_TUNED | TOTALS_UNTUNED, SERVICES_TUNED | SERVICES_UNTUNED
