"""What earlier calls gain, what misleading ones cost, and whether the interval still holds."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

import noisyopt
from benchmarks.few_calls.peers import Calls
from benchmarks.few_calls.problems import UNTUNED, Point, Problem, instance
from benchmarks.harness import Store, print_table
from benchmarks.search.honesty import NOISES
from benchmarks.search.study import Table, geometric, logs, plain
from noisyopt import Categorical, Integer
from noisyopt.core.arrays import Floats

EARLIER, BUDGET = 500, 50
SEEDS = range(1001, 1007)  # the defaults were tuned on seeds below 100, and on other problems
_MOVE = 0.15  # of each variable's range

Pairs = list[tuple[Any, float]]


def _uniform(problem: Problem, seed: int, move: float = 0.0) -> Pairs:
    """With a ``move``, each value is that of a point so far away along every numeric variable."""
    rng, model = np.random.default_rng([4, seed]), Calls(problem, seed + 10**6)
    numeric = [not isinstance(each, Categorical) for each in problem.bounds.values()]
    shares = rng.random((EARLIER, len(numeric)))
    step = move * rng.choice([-1, 1], len(numeric)) * numeric
    return [(model.point(each), model.in_cube(each + step)) for each in shares]


def _trail(problem: Problem, seed: int, move: float = 0.0) -> Pairs:
    """The calls of a cross-entropy run."""
    model, pairs = Calls(problem, seed + 10**6), []
    signs = np.random.default_rng([4, seed]).choice([-1, 1], len(problem.bounds))

    def recorded(x: Point) -> float:
        variables = zip(problem.bounds.items(), move * signs, strict=True)
        pairs.append((x, model({name: _moved(v, x[name], step) for (name, v), step in variables})))
        return pairs[-1][1]

    noisyopt.minimize(recorded, bounds=problem.bounds, budget=EARLIER, method="ce", rng=seed + 1)
    return pairs


def _moved(variable: Any, value: Any, share: float) -> Any:
    if isinstance(variable, Categorical) or not share:
        return value
    low, high = variable.low, variable.high
    value = value * (high / low) ** share if variable.log else value + share * (high - low)
    value = min(max(value, low), high)
    return round(value) if isinstance(variable, Integer) else value


def _changed(change: Callable[[Floats], Floats]) -> Callable[[Problem, int], Pairs]:
    def source(problem: Problem, seed: int) -> Pairs:
        points, values = zip(*_uniform(problem, seed), strict=True)
        return list(zip(points, change(np.array(values)), strict=True))

    return source


SOURCES: dict[str, Callable[[Problem, int], Pairs | None]] = {
    "none": lambda problem, seed: None,
    "uniform": _uniform,
    "trail": _trail,
    "offset": _changed(lambda values: values - 5 * values.std()),
    "scaled": _changed(lambda values: 3 * values),
    "moved": lambda problem, seed: _uniform(problem, seed, _MOVE),
    "moved trail": lambda problem, seed: _trail(problem, seed, _MOVE),
    "shuffled": _changed(lambda values: np.roll(values, 1)),
    "reversed": _changed(lambda values: -values),
}


@lru_cache(maxsize=1000)
def _earlier(source: str, name: str, seed: int) -> Pairs | None:
    return SOURCES[source](instance(name, seed), seed)


def true_regret(method: str, source: str, name: str, budget: int, seed: int) -> float:
    problem = instance(name, seed)
    result = noisyopt.minimize(
        Calls(problem, seed),
        bounds=problem.bounds,
        budget=budget,
        method=method,
        observations=_earlier(source, name, seed),
        rng=seed,
    )
    return max(problem.regret(result.x), problem.floor)
