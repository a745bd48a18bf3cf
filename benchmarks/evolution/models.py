"""Small simulations, whose noise comes from the model itself. Smaller is better.

A cost takes a row for each genome and a row for each scenario, and either may be a single row.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats

from benchmarks.evolution import trees
from benchmarks.simulations.problem import Floats


@dataclass(frozen=True)
class Model:
    """``scenario`` turns rows of so many uniform ``draws`` into what ``cost`` meets."""

    genes: str  # "bits", "integers" from 0 to ``most``, "reals" from 0 to 1, "order" or "tree"
    size: int
    draws: int
    scenario: Callable[[Floats], Floats]
    cost: Callable[[Any, Floats], Floats]
    most: int = 1
    objectives: int = 1
    judging: int = 2**12  # scenarios, on which every answer is judged

    def draw(self, rng: np.random.Generator) -> Floats:
        return rng.random(self.draws)

    def costs(self, genomes: Any, uniforms: Any) -> Floats:
        """A row of objectives for each call."""
        costs = self.cost(self._rows(genomes), self.scenario(np.array(uniforms)))
        return costs.reshape(len(genomes), self.objectives)

    def mean(self, genome: Any, thinned: int = 1) -> Floats:
        costs = self.cost(self._rows([genome]), self._judging[: self.judging // thinned])
        return costs.reshape(-1, self.objectives).mean(axis=0)

    def _rows(self, genomes: Any) -> Any:
        if self.genes == "tree":
            return genomes
        return np.array(genomes, float if self.genes == "reals" else int)

    @cached_property
    def _judging(self) -> Floats:
        return self.scenario(stats.qmc.Sobol(self.draws, seed=0).random(self.judging).clip(1e-12))


def _lognormal(spread: Any) -> Callable[[Floats], Floats]:
    return lambda u: np.exp(spread * special.ndtri(u) - spread**2 / 2)


def _exponential(u: Floats) -> Floats:
    return -np.log(u)


def _poisson(means: Floats) -> Callable[[Floats], Floats]:
    cumulative = stats.poisson.cdf(np.arange(4 * means.max() + 10), means[:, None])
    return lambda u: (u[..., None] > cumulative).sum(axis=-1).astype(float)


def _in_order(values: Floats, orders: Any) -> Floats:
    return np.take_along_axis(values, orders.reshape(*orders.shape, *[1] * (values.ndim - 2)), 1)


_DATA = np.random.default_rng(27)
_CLASSES, _FEATURES, _ROWS, _TRAINING, _TESTING = 5, 40, 200, 4, 6
_CENTRES = _DATA.normal(size=(_CLASSES, 1, _FEATURES)) * _DATA.uniform(0, 1.1, _FEATURES)
_TABLE = (_CENTRES + _DATA.normal(size=(_CLASSES, _ROWS, _FEATURES))).astype("f")


def _split(u: Floats) -> Floats:
    """Each feature's part of each test row's distance from each class's training mean."""
    rows = _TABLE[
        np.arange(_CLASSES)[:, None], (u * _ROWS).astype(int).reshape(len(u), _CLASSES, -1)
    ]
    tests = rows[:, :, _TRAINING:].reshape(len(u), -1, 1, _FEATURES)
    distances = (tests - rows[:, None, :, :_TRAINING].mean(axis=3)) ** 2
    return distances.reshape(len(u), -1, _FEATURES)


def _feature_selection(mask: Any, distances: Floats) -> Floats:
    """The percentage that the nearest centroid gets wrong, and a price for each feature."""
    nearest = (distances @ mask.astype("f")[..., None]).reshape(len(distances), -1, _CLASSES)
    wrong = nearest.argmin(axis=2) != np.arange(_CLASSES).repeat(_TESTING)
    return 100 * wrong.mean(axis=1) + 0.5 * mask.sum(axis=1)


_SHOP = _DATA.integers(1, 100, (12, 4))


def _completions(order: Any, factors: Floats) -> Floats:
    """When each job, in its turn, leaves the last machine of a flow shop."""
    times = _in_order(_SHOP * factors.reshape(-1, *_SHOP.shape), order)
    done = np.zeros(times.shape[:2])
    for machine in np.moveaxis(times, 2, 0):
        worked = machine.cumsum(axis=1)
        done = worked + np.maximum.accumulate(done - worked + machine, axis=1)
    return done


def _flow_shop(order: Any, factors: Floats) -> Floats:
    return _completions(order, factors).mean(axis=1)


_STATIONS, _PARTS = np.array([1, 0.7, 1.1, 0.8, 1.2, 0.6, 1, 0.9, 1.1]), 30


def _production_line(buffers: Any, factors: Floats) -> Floats:
    """The time for a batch, where a full buffer blocks the station before it, and buffers' rent."""
    count, stations = len(factors), len(_STATIONS)
    times = (factors.reshape(count, _PARTS, stations) * _STATIONS).transpose(1, 2, 0)
    left, rows = np.zeros((_PARTS + 1, stations + 1, count)), np.arange(count)
    following = np.arange(1, stations)[:, None]
    for part in range(_PARTS):
        room = left[np.maximum(part - buffers.T, 0), following, rows]
        ready = np.maximum(left[part, :-1] + times[part], np.vstack([room, np.zeros(count)]))
        worked = times[part].cumsum(axis=0)
        left[part + 1, :-1] = worked + np.maximum.accumulate(ready - worked, axis=0)
    return left[-1, -2] + 0.4 * buffers.sum(axis=1)


_DEMANDS, _MARGINS = np.array([20, 35, 15, 40, 25, 30]), np.array([4, 1, 6, 0.7, 2, 3])


def _assortment(shares: Any, factors: Floats) -> Floats:
    """Newsvendors side by side. A third of the customers who find nothing try the next product."""
    stock, demand = 100 * shares, _DEMANDS * factors
    demand = demand + np.roll(np.maximum(demand - stock, 0), 1, axis=1) / 3
    return (stock - (1 + _MARGINS) * np.minimum(stock, demand)).sum(axis=1)


_BEARINGS = np.array([0.35, 0.6, 0.5, 0.3, 0.7])


def _assembly(settings: Any, errors: Floats) -> Floats:
    """1 if a product is rejected: a part is out of tolerance, or the parts together do not fit."""
    offsets = settings - _BEARINGS + 0.17 * errors
    return ((abs(offsets) > 0.35).any(axis=1) | (abs(offsets.sum(axis=1) - 0.3) > 0.6)).astype(
        float
    )


def _store(levels: Any, factors: Floats) -> Floats:
    """Stock that is held, and sales that are lost, over eight weeks of four products."""
    demands = (factors.reshape(-1, 8, 4) * (10, 20, 5, 15)).transpose(1, 0, 2)
    low = 60 * levels[:, :4]
    high = low + 40 * levels[:, 4:]
    stock, cost, lost = high + 0 * demands[0], 0.0, 0.0
    for demand in demands:
        ordered = np.where(stock <= low, high - stock, 0)
        lost = lost + np.maximum(demand - stock, 0) @ (2, 1, 4, 1)
        stock = np.maximum(stock - demand, 0)
        cost = cost + stock.sum(axis=1) + 15 * (ordered > 0).sum(axis=1)
        stock = stock + ordered
    return np.column_stack([cost, lost]) / 8


_STEPS = 60


def _cart_pole(weights: Any, normals: Floats) -> Floats:
    """Gymnasium's cart and pole under a linear policy, from a rough start and with noisy sensors.

    The cost is the steps that are lost by a fall, and the squared distance from the centre.
    """
    from gymnasium.envs.classic_control.cartpole import CartPoleVectorEnv

    count, gains = len(normals), (2 * weights - 1) * (1, 1, 10, 2)
    normals = normals.reshape(count, -1, 4).transpose(1, 0, 2)
    env = CartPoleVectorEnv(count)
    env.reset(seed=0)
    seen = normals[0] * (0.4, 0.4, 0.06, 0.4)
    env.state = seen.T.copy()
    cost, fallen = np.zeros(count), np.zeros(count, bool)
    for error in normals[1:] * (0.2, 0.2, 0.03, 0.2):
        seen, _, ended, _, _ = env.step((((seen + error) * gains).sum(axis=1) > 0).astype(int))
        fallen |= ended
        cost += np.where(fallen, 1.0, np.minimum(seen[:, 0] ** 2, 1) / 2)
    return cost


_SITES, _TOWNS = _DATA.random((2, 30, 2))
_TRIPS, _RENTS = np.linalg.norm(_SITES[:, None] - _TOWNS, axis=2), _DATA.uniform(0.2, 0.6, 30)


def _depots(built: Any, u: Floats) -> Floats:
    """Rent, and trips from the nearest depot that works. Each is down on one day in five."""
    closed = np.where((built > 0) & (u[:, :30] > 0.2), 0, 2).astype("f")
    trips = np.minimum((_TRIPS.astype("f") + closed[..., None]).min(axis=1), 1.5)
    return built @ _RENTS + (trips * _exponential(u[:, 30:])).sum(axis=1)


_LOADS, _FARES = _DATA.uniform(1, 10, (2, 40))


def _cargo(taken: Any, factors: Floats) -> Floats:
    """A knapsack whose weights show only after booking. Excess weight is dear."""
    return 4 * np.maximum((taken * _LOADS * factors).sum(axis=1) - 80, 0) - taken @ _FARES


_LENGTHS, _SPREADS = _DATA.uniform(0.5, 3, 12), _DATA.uniform(0.1, 0.9, 12)
_DUE, _URGENCIES = _DATA.uniform(2, 16, 12), _DATA.uniform(0.5, 3, 12)


def _surgery(order: Any, factors: Floats) -> Floats:
    """Weighted lateness of operations of uncertain length in one theatre."""
    ends = _in_order(_LENGTHS * factors, order).cumsum(axis=1)
    return (_URGENCIES[order] * np.maximum(ends - _DUE[order], 0)).sum(axis=1)


_CALLERS = np.array([4.0, 9, 14, 12, 8, 11, 16, 13, 7, 3])


def _queues(staff: Any, callers: Floats) -> Floats:
    """Callers who wait beyond each hour. An agent serves two an hour, and a fifth hang up."""
    waiting, total = 0.0, 0.0
    for agents, arrivals in zip(staff.T, callers.T, strict=True):
        waiting = np.maximum(0.8 * waiting + arrivals - 2 * agents, 0)
        total = total + waiting
    return total


def _call_centre(staff: Any, callers: Floats) -> Floats:
    return staff.sum(axis=1) + 2 * _queues(staff, callers)


_ARCS = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 4), (3, 4), (3, 5), (4, 5)]
_WORK = _DATA.uniform(2, 8, len(_ARCS))


def _project(efforts: Any, factors: Floats) -> Floats:
    """The length of a network of tasks, and the price of the crews that shorten them."""
    crews = 0.5 + 3 * efforts
    ends = np.zeros((6, len(factors)))
    for (start, end), duration in zip(_ARCS, (_WORK * factors / crews).T, strict=True):
        ends[end] = np.maximum(ends[end], ends[start] + duration)
    return ends[-1] + crews.sum(axis=1)


def _roster(staff: Any, callers: Floats) -> Floats:
    return np.column_stack(
        np.broadcast_arrays(staff.sum(axis=1), np.minimum(_queues(staff, callers), 60))
    )


def _deliveries(order: Any, factors: Floats) -> Floats:
    """In a flow shop, the mean time to finish a job, and the weighted lateness."""
    done = _completions(order, factors)
    late = _URGENCIES[order] * np.maximum(done - 50 * _DUE[order], 0)
    return np.column_stack([done.mean(axis=1), late.mean(axis=1)])


TUNED = {
    "feature selection": Model(
        "bits", _FEATURES, _CLASSES * (_TRAINING + _TESTING), _split, _feature_selection
    ),
    "flow shop": Model("order", 12, _SHOP.size, _lognormal(0.5), _flow_shop),
    "production line": Model(
        "integers", 8, _PARTS * len(_STATIONS), _exponential, _production_line, most=8
    ),
    "assortment": Model("reals", 6, 6, _lognormal(0.6), _assortment),
    "assembly": Model("reals", 5, 5, special.ndtri, _assembly, judging=2**16),
    "regression": Model("tree", 0, 2 * trees.BATCH, trees.mini_batch, trees.squared_error),
}
UNTUNED = {
    "cart and pole": Model("reals", 4, 4 * (_STEPS + 1), special.ndtri, _cart_pole),
    "depots": Model("bits", 30, 60, np.asarray, _depots),
    "cargo": Model("bits", 40, 40, _lognormal(0.6), _cargo),
    "surgery": Model("order", 12, 12, _lognormal(_SPREADS), _surgery),
    "call centre": Model("integers", 10, 10, _poisson(_CALLERS), _call_centre, most=14),
    "project": Model("reals", 8, 8, _exponential, _project),
}
TUNED_FRONTS = {
    "store": Model("reals", 8, 32, _lognormal(0.7), _store, objectives=2, judging=2**10)
}
UNTUNED_FRONTS = {
    "roster": Model("integers", 10, 10, _poisson(_CALLERS), _roster, most=14, objectives=2),
    "deliveries": Model(
        "order", 12, _SHOP.size, _lognormal(0.5), _deliveries, objectives=2, judging=2**10
    ),
}
MODELS = TUNED | UNTUNED | TUNED_FRONTS | UNTUNED_FRONTS
