"""The continuous problems of SimOpt, each as a box, so that every peer can take it.

A noisy constraint has a price, and a deterministic one is met by scaling the point. ERM-EXAMPLE-1
is missing, since its data are not in the package.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from benchmarks.simulations.problem import Floats, Problem

os.environ.setdefault("MRG32K3A_BACKEND", "rust")  # the same numbers, sooner


@dataclass(frozen=True)
class SimOpt(Problem):
    """``judging`` is the number of replications that judge an answer."""

    name: str
    judging: int
    price: float = 0.0
    scaled: Callable[[Floats], Floats] = np.asarray

    def costs(self, x: Floats, seeds: Sequence[int]) -> Floats:
        return np.array(
            [self.mean_of(row, [0, seed], 1) for row, seed in zip(x, seeds, strict=True)]
        )

    def mean(self, x: Floats, thinned: int = 1) -> float:
        return self.mean_of(x, [1], self.judging // thinned)

    def mean_of(self, x: Floats, entropy: list[int], replications: int) -> float:
        problem = problem_named(self.name)
        solution = simulated(problem, tuple(self.scaled(x).tolist()), entropy, replications)
        excess = solution.stoch_constraints_mean.sum() if self.price else 0.0
        return float(self.price * excess - problem.minmax[0] * solution.objectives_mean[0])


@cache
def problem_named(name: str) -> Any:
    from simopt.directory import problem_directory

    return problem_directory[name]()


def simulated(problem: Any, x: tuple[float, ...], entropy: list[int], replications: int) -> Any:
    """SimOpt's solution at x, with so many replications on the streams that the entropy gives."""
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Solution

    seeds = np.random.default_rng(entropy).integers(1, 2**31, (problem.model.n_rngs, 6))
    solution = Solution(x, problem)
    solution.attach_rngs([MRG32k3a(tuple(seed)) for seed in seeds.tolist()], copy=False)
    problem.simulate(solution, replications)
    return solution


def _by_name(*problems: SimOpt) -> dict[str, SimOpt]:
    return {problem.name: problem for problem in problems}


TUNED = _by_name(
    SimOpt([(0.001, 1)], "CNTNEWS-1", 10_000),
    SimOpt([(0.1, 10)] * 2, "PARAMESTI-1", 10_000),
    SimOpt([(0, 2000)] * 2, "SSCONT-1", 1500),
    SimOpt([(1, 10)], "MM1-1", 150),
    SimOpt([(0.1, 10)] * 13, "SAN-1", 4000),
    SimOpt([(0.1, 10)] * 13, "SAN-2", 4000, price=0.5),
    SimOpt([(-2, 6)] * 2, "EXAMPLE-1", 100),
    SimOpt([(0.1, 10)] * 13, "FIXEDSAN-1", 4000),
)
UNTUNED = _by_name(
    SimOpt([(0, 20)] * 4, "AMBULANCE-1", 150),
    SimOpt([(0, 20)] * 10, "DYNAMNEWS-1", 1000),
    SimOpt([(10, 600)], "CHESS-1", 250, price=10),
    SimOpt([(40, 140), (0, 100), (60, 160)], "IRONORECONT-1", 500),
    SimOpt([(0.01, 1)] * 10, "NETWORK-1", 150, scaled=lambda x: x / x.sum()),
    SimOpt([(0, 500)] * 3, "FACSIZE-1", 6000, price=1000),
    SimOpt([(1, 300)] * 3, "FACSIZE-2", 6000, scaled=lambda x: x * min(500 / x.sum(), 1)),
    SimOpt([(0, 1)] * 5, "CONTAM-2", 3000, price=3),
)
SLOW = ("MM1-1", "CHESS-1", "AMBULANCE-1", "NETWORK-1")  # milliseconds a call
