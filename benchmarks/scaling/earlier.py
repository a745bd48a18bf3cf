"""What earlier calls gain, what misleading ones cost, and whether the interval still holds."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np

import noisyopt
from benchmarks.few_calls.peers import Calls
from benchmarks.few_calls.problems import UNTUNED, Problem, instance
from benchmarks.harness import Store, median_and_wins, print_table
from benchmarks.search.study import geometric
from noisyopt import Categorical
from noisyopt.core.arrays import Floats

EARLIER, BUDGET = 500, 50
SEEDS = range(1001, 1006)  # the defaults were tuned on seeds below 100, and on other problems
COVERAGE_SEEDS = range(1001, 1301)
_FOR_COVERAGE = 100  # earlier calls
_MOVE = 0.15  # of each variable's range

Pairs = list[tuple[Any, float]]


def _uniform(problem: Problem, seed: int, move: float) -> Pairs:
    """With a ``move``, each value is that of a point so far away along every numeric variable."""
    rng, model = np.random.default_rng([4, seed]), Calls(problem, seed + 10**6)
    numeric = [not isinstance(each, Categorical) for each in problem.bounds.values()]
    shares = rng.random((EARLIER, len(numeric)))
    step = move * rng.choice([-1, 1], len(numeric)) * numeric
    return [(model.point(each), model.in_cube(each + step)) for each in shares]


SOURCES = {"sound": 0.0, "moved": _MOVE, "shuffled": 0.0}  # how far each one's model was moved


def _earlier(source: str, name: str, seed: int) -> Pairs | None:
    if source == "none":
        return None
    points, values = zip(*_uniform(instance(name, seed), seed, SOURCES[source]), strict=True)
    return list(zip(points, np.roll(values, int(source == "shuffled")), strict=True))


def true_regret(source: str, name: str, seed: int) -> float:
    problem = instance(name, seed)
    result = noisyopt.minimize(
        Calls(problem, seed),
        bounds=problem.bounds,
        budget=BUDGET,
        observations=_earlier(source, name, seed),
        rng=seed,
    )
    return max(problem.regret(result.x), problem.floor)


def _noisy(mean: float, x: Floats, rng: np.random.Generator) -> float:
    """The noise is partly shared between points on one stream."""
    return mean + rng.normal(size=3) @ [1, *np.sin(3 * x)]


def _bowl(x: Floats) -> float:
    return 5 - 3.5 / (1 + float(x @ x))


def covers(_: str, seed: int) -> float:
    """The earlier model's optimum lay elsewhere, and looked better than the true one."""
    rng = np.random.default_rng([5, seed])
    points = rng.uniform(-1, 2, (_FOR_COVERAGE, 2))
    result = noisyopt.minimize(
        lambda x, rng: _noisy(_bowl(x), x, rng),
        bounds=[(-1, 2)] * 2,
        budget=BUDGET,
        observations=[(x, _noisy(2 * _bowl(x - 0.6) - 5, x, rng)) for x in points],
        rng=seed,
    )
    return float(result.ci[0] <= _bowl(result.x) <= result.ci[1])


def report(store: Store) -> None:
    def regrets(source: str) -> Floats:
        jobs = [*product([source], UNTUNED, SEEDS)]
        return np.reshape(store.collect(true_regret, jobs), (len(UNTUNED), -1))

    ratios = {source: regrets(source) / regrets("none") for source in SOURCES}
    rows = [
        [name, geometric(np.log(each)), *median_and_wins(each)] for name, each in ratios.items()
    ]
    title = f"True regret after {BUDGET} calls with {EARLIER} earlier ones, over that with none"
    print_table(title, ["Earlier calls", "Ratio", "Median", "Wins"], rows)
    covered = store.collect(covers, [("covers", seed) for seed in COVERAGE_SEEDS])
    print(f"\nAfter misleading calls, {np.mean(covered):.1%} of {len(covered)} intervals hold.")
