"""Noisy problems in 2 to 10 variables, whose true regret is known."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import special_ortho_group

from benchmarks.few_calls import simulations
from benchmarks.search.landscapes import hartmann, styblinski_tang
from noisyopt import Categorical, Integer, Real
from noisyopt.core.arrays import Floats

Point = dict[str, Any]
Rng = np.random.Generator

_FLOOR = 1e-3  # of the noise at the best point: a smaller regret counts as this


@dataclass(frozen=True)
class Problem:
    """``draw`` is one replication. A regret below ``floor`` counts as that."""

    bounds: dict[str, Any]
    draw: Callable[[Point, Rng], float]
    regret: Callable[[Point], float]
    floor: float


def _box(d: int, low: float = 0.0, high: float = 1.0) -> dict[str, Any]:
    return {f"x{i}": Real(low, high) for i in range(d)}


def _vector(x: Point) -> Floats:
    return np.array(list(x.values()), float)


def _additive(bounds: dict[str, Any], regret: Callable[[Floats], float], sd: float) -> Problem:
    """The level 10 is added, so that no method can count on the best value being 0."""
    return Problem(
        bounds,
        lambda x, rng: 10 + regret(_vector(x)) + rng.normal(0, sd),
        lambda x: regret(_vector(x)),
        _FLOOR * sd,
    )


def _turned(d: int, rng: Rng) -> Callable[[Floats], Floats]:
    """Offsets from a random best point, along random directions."""
    best, turn = rng.uniform(0.15, 0.85, d), special_ortho_group.rvs(d, random_state=rng)
    return lambda x: turn @ (x - best)


def _ellipsoid(rng: Rng) -> Problem:
    offsets = _turned(4, rng)
    return _additive(_box(4), lambda x: [3, 10, 30, 90] @ offsets(x) ** 2, 0.3)


def _outliers(rng: Rng) -> Problem:
    best, weights = rng.uniform(0.15, 0.85, 8), rng.permutation(np.geomspace(4, 40, 8))

    def regret(x: Point) -> float:
        return float(weights @ (_vector(x) - best) ** 2)

    return Problem(_box(8), lambda x, rng: 10 + regret(x) + 0.3 * rng.standard_t(2), regret, 3e-4)


def _absolute(rng: Rng) -> Problem:
    best = rng.uniform(0.15, 0.85, 5)
    return _additive(_box(5), lambda x: [2, 3, 5, 8, 12] @ abs(x - best), 0.3)


def _hartmann(rng: Rng) -> Problem:
    order = rng.permutation(6)
    return _additive(_box(6), lambda x: hartmann(x[order]) + 3.32237, 0.1)


def _queues(rng: Rng) -> Problem:
    """Three service rates cost money, and the waits explode as one nears the arrival rate."""
    prices = rng.uniform(1, 6, 3)

    def waits(x: Point) -> Floats:
        return 1 / (_vector(x) - 1)

    return Problem(
        _box(3, 1.02, 4),
        lambda x, rng: prices @ _vector(x) + waits(x) @ rng.gamma(16, 1 / 16, 3),
        lambda x: prices @ _vector(x) + waits(x).sum() - (prices + 2 * np.sqrt(prices)).sum(),
        _FLOOR * 0.8,
    )


def _training(rng: Rng) -> Problem:
    """Each solver has its own best rate."""
    solvers = rng.permutation(["a", "b", "c"]).tolist()
    depth, share = rng.integers(3, 11), rng.uniform(0.2, 0.8)
    bounds = {
        "rate": Real(1e-5, 1, log=True),
        "share": Real(0, 1),
        "depth": Integer(1, 12),
        "solver": Categorical(["a", "b", "c"]),
    }

    def regret(x: Point) -> float:
        rank = solvers.index(x["solver"])
        rate = np.log10(x["rate"]) + (3, 2.2, 3.5)[rank]
        rest = 6 * (x["share"] - share) ** 2 + 2 * np.log(x["depth"] / depth) ** 2
        return float((0, 0.4, 1)[rank] + 2 * np.log(np.cosh(rate)) + rest)

    return Problem(bounds, lambda x, rng: 10 + regret(x) + rng.normal(0, 0.2), regret, 2e-4)


def _log_cosh(rng: Rng) -> Problem:
    offsets, weights = _turned(10, rng), np.geomspace(1, 6, 10)
    return _additive(_box(10), lambda x: weights @ np.log(np.cosh(4 * offsets(x))), 0.3)


def _trid(_: Rng) -> Problem:
    return _additive(_box(6, -36, 36), lambda x: ((x - 1) ** 2).sum() - x[1:] @ x[:-1] + 50, 20)


def _largest_offset(rng: Rng) -> Problem:
    offsets = _turned(3, rng)
    return _additive(_box(3), lambda x: max([6, 10, 16] * abs(offsets(x))), 0.3)


def _styblinski_tang(_: Rng) -> Problem:
    return _additive(_box(3, -5, 5), lambda x: styblinski_tang(x) + 3 * 39.166166, 3)


def _exponential_wall(rng: Rng) -> Problem:
    best, sides = rng.uniform(0.3, 0.7, 5), rng.choice([-1, 1], 5)

    def regret(x: Point) -> float:
        z = 8 * sides * (_vector(x) - best)
        return float((np.exp(z) - z - 1).sum())

    return Problem(_box(5), lambda x, rng: (3 + regret(x)) * rng.normal(1, 0.1), regret, 3e-4)


def _plant(rng: Rng) -> Problem:
    """The best speed follows the number of machines, and the best heat follows the material."""
    materials = rng.permutation(["p", "q", "r", "s"]).tolist()
    machines, batch = rng.integers(4, 17), rng.integers(8, 200)
    bounds = {
        "speed": Real(0, 1),
        "heat": Real(100, 300),
        "machines": Integer(1, 20),
        "batch": Integer(1, 1000, log=True),
        "material": Categorical(["p", "q", "r", "s"]),
        "night": Categorical([False, True]),
    }

    def regret(x: Point) -> float:
        rank, spare = materials.index(x["material"]), (x["machines"] - machines) / 10
        heat = (x["heat"] - (170, 200, 150, 240)[rank]) / 100
        numeric = 12 * (x["speed"] - 0.6 + 0.3 * spare) ** 2 + 5 * spare**2 + 6 * heat**2
        batches = 0.4 * np.log(x["batch"] / batch) ** 2
        return float((0, 0.6, 1.2, 2)[rank] + 0.7 * (not x["night"]) + numeric + batches)

    return Problem(bounds, lambda x, rng: 10 + regret(x) + rng.normal(0, 0.3), regret, 3e-4)


def _simulation(name: str, _: Rng) -> Problem:
    model = simulations.MODELS[name]
    return Problem(model.bounds, model.draw, partial(simulations.regret, name), model.floor)


TUNED: dict[str, Callable[[Rng], Problem]] = {
    "Ellipsoid, 4-D": _ellipsoid,
    "Bowl with outliers, 8-D": _outliers,
    "Sum of kinks, 5-D": _absolute,
    "Hartmann, 6-D": _hartmann,
    "Queues, 3-D": _queues,
    "Training, 4 mixed": _training,
    "Inventory, 2-D": partial(_simulation, "inventory"),
}
UNTUNED: dict[str, Callable[[Rng], Problem]] = {
    "Log-cosh, 10-D": _log_cosh,
    "Trid, 6-D": _trid,
    "Largest offset, 3-D": _largest_offset,
    "Styblinski-Tang, 3-D": _styblinski_tang,
    "Exponential wall, 5-D": _exponential_wall,
    "Plant, 6 mixed": _plant,
    "Clinic, 2 whole": partial(_simulation, "clinic"),
    "SimOpt SSCONT, 2-D": partial(_simulation, "SSCONT-1"),
    "SimOpt PARAMESTI, 2-D": partial(_simulation, "PARAMESTI-1"),
}


def instance(name: str, seed: int) -> Problem:
    """The seed also moves and turns the problems that allow it."""
    return (TUNED | UNTUNED)[name](np.random.default_rng([2, seed]))
