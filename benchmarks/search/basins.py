"""How often the deepest of several basins is found."""

from __future__ import annotations

import numpy as np

from benchmarks.harness import print_table
from benchmarks.search.bbob import LIMIT, Problem, Vector
from benchmarks.search.landscapes import TUNED, UNTUNED
from benchmarks.search.regret import regret_on
from benchmarks.search.study import Study

_LANDSCAPES = TUNED | UNTUNED
_CALLS_A_VARIABLE, _SEEDS = 1_000, 20
_NOISES = (0.01, 0.05)  # deviations, as shares of the deepest value
_SCHEMES = ("noisyopt", "pycma, restarts", "pycma, 8d")


def finds_the_deepest(scheme: str, case: str, seed: int) -> float:
    name, noise = case.rsplit(" ", 1)
    landscape, rng = _LANDSCAPES[name], np.random.default_rng(seed)
    low, high = np.transpose(landscape.bounds)

    def regret(x: Vector) -> float:
        point = low + (high - low) * (x + LIMIT) / (2 * LIMIT)
        return landscape.function(point) - landscape.deepest

    deviation, d = float(noise) * abs(landscape.deepest), len(low)
    problem = Problem(regret, lambda f: rng.normal(f, deviation), d, _CALLS_A_VARIABLE * d)
    return float(regret_on(problem, scheme, seed) < landscape.second - landscape.deepest)


def report(study: Study) -> None:
    columns = [(scheme, noise) for noise in _NOISES for scheme in _SCHEMES]
    found = [
        study.table(
            finds_the_deepest, s, [f"{name} {noise}" for name in UNTUNED], study.first(_SEEDS)
        )
        for s, noise in columns
    ]
    rows = [[name, *(int(table[i].sum()) for table in found)] for i, name in enumerate(UNTUNED)]
    rows.append(["All", *(f"{table.mean():.0%}" for table in found)])
    header = ["", *(f"{scheme}; {noise:.0%}" for scheme, noise in columns)]
    print_table(f"Runs of {_SEEDS} in the deepest basin", header, rows)
