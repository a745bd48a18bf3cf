"""What a practitioner would do instead. Each peer searches the unit cube for its answer."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
from scipy import optimize

from benchmarks.simulations.problem import Floats, Problem

_SIMPLEX_STEPS = 25  # means for each vertex, which sets the size of Nelder-Mead's sample
_SAMPLE_GROWTH = 1.1  # a generation


class Calls:
    """Counts them. Unless streams are ``shared``, each call has a new seed whatever was asked."""

    def __init__(self, problem: Problem, budget: int, shared: bool, seed: int) -> None:
        self.problem, self.left, self.shared, self.seed = problem, budget, shared, seed
        self.dimension, self._rng = len(problem.bounds), np.random.default_rng([2, seed])

    def seeds(self, count: int) -> list[int]:
        return self._rng.integers(2**62, size=count).tolist()

    def means(self, points: Floats, sample: Sequence[int]) -> Floats:
        x = self.problem.from_cube(np.repeat(np.atleast_2d(points), len(sample), axis=0))
        seeds = np.resize(sample, len(x)).tolist() if self.shared else self.seeds(len(x))
        self.left -= len(x)
        return self.problem.costs(x, seeds).reshape(-1, len(sample)).mean(axis=1)


def nelder_mead(calls: Calls) -> Floats:
    """On one fixed sample. If it converges early, it starts again from there."""
    d, best = calls.dimension, np.full(calls.dimension, 0.5)
    sample = calls.seeds(max(calls.left // (_SIMPLEX_STEPS * (d + 1)), 1))
    while (steps := calls.left // len(sample)) > d + 1:
        simplex = best + np.vstack([np.zeros(d), np.diag(np.where(best > 0.5, -0.25, 0.25))])
        best = optimize.minimize(
            lambda x: calls.means(x, sample)[0],
            best,
            method="Nelder-Mead",
            bounds=[(0, 1)] * d,
            options={"maxfev": steps, "initial_simplex": simplex, "adaptive": d > 2},
        ).x
    return best


def pycma(calls: Calls) -> Floats:
    """Each generation is compared on a new sample, which is a tenth larger than the last."""
    import cma

    d, size = calls.dimension, 1.0
    options = {"bounds": [0, 1], "seed": calls.seed, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy([0.5] * max(d, 2), 0.2, options)  # it needs two variables
    while (count := min(round(size), calls.left // strategy.popsize)) > 0:
        points = strategy.ask()
        strategy.tell(points, calls.means(np.array(points)[:, :d], calls.seeds(count)).tolist())
        size *= _SAMPLE_GROWTH
    return strategy.result.xfavorite[:d]


def astro_df(calls: Calls) -> Floats:
    """SimOpt's solver with its defaults. No method is given gradients."""
    from simopt.experiment.run_solver import _run_mrep  # the public function has no seed
    from simopt.solvers.astrodf import ASTRODF

    budget, solver = calls.left, ASTRODF(fixed_factors={"crn_across_solns": calls.shared})
    history, _ = _run_mrep(solver, _as_simopt(calls), calls.seed)
    calls.left = budget - int(history["budget"].iloc[-1])  # it drops what it did beyond the budget
    return np.array(history["solution"].iloc[-1])


def _as_simopt(calls: Calls) -> Any:
    from simopt.models.example import ExampleProblem
    from simopt.problem import Objective, RepResult

    d = calls.dimension

    class InTheCube(ExampleProblem):
        gradient_available: ClassVar[bool] = False
        dim, lower_bounds, upper_bounds = d, (0.0,) * d, (1.0,) * d

        def before_replicate(self, rng_list: list[Any]) -> None:
            self.seed = math.floor(rng_list[0].random() * 2**32)

        def replicate(self, x: tuple[float, ...]) -> Any:
            return RepResult([Objective(calls.means(np.array(x), [self.seed])[0])])

        def get_random_solution(self, rng: Any) -> tuple[float, ...]:
            return tuple(rng.random() for _ in range(d))

    return InTheCube(fixed_factors={"initial_solution": (0.5,) * d, "budget": calls.left})


def pybads(calls: Calls) -> Floats:
    """It has no use for shared streams. It keeps no calls to measure its answer, though we do."""
    from pybads import BADS

    ones = np.ones(calls.dimension)
    options = {"uncertainty_handling": True, "noise_final_samples": 0, "display": "off"}
    options |= {"max_fun_evals": calls.left, "random_seed": calls.seed}
    box = 0 * ones, ones, 0.05 * ones, 0.95 * ones
    search = BADS(lambda x: calls.means(x, calls.seeds(1))[0], ones / 2, *box, options=options)
    return np.ravel(search.optimize()["x"])


PEERS: dict[str, Callable[[Calls], Floats]] = {
    "Nelder-Mead": nelder_mead,
    "pycma": pycma,
    "ASTRO-DF": astro_df,
    "PyBADS": pybads,
}
