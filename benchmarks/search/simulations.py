"""Five problems of SimOpt, with its starting points and budgets, against two of its solvers."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import noisyopt
from benchmarks.harness import print_table
from benchmarks.search.study import Study, interval, plain

PROBLEMS = ("SSCONT-1", "SAN-1", "CNTNEWS-1", "PARAMESTI-1", "MM1-1")
SOLVERS = {"ASTRO-DF": "ASTRODF", "Nelder-Mead": "NELDMD"}
_JUDGING = {"MM1-1": 100, "SSCONT-1": 500}  # replications, for the slow models; else 2,000


def simopt_problem(name: str) -> Any:
    from simopt.directory import problem_directory

    return problem_directory[name]()


def simopt_mean(problem: Any, x: ArrayLike, entropy: list[int], replications: int) -> float:
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Solution

    seeds = np.random.default_rng(entropy).integers(1, 2**31, (problem.model.n_rngs, 6))
    solution = Solution(tuple(np.asarray(x, float).tolist()), problem)
    solution.attach_rngs([MRG32k3a(tuple(seed)) for seed in seeds.tolist()], copy=False)
    problem.simulate(solution, replications)
    return float(solution.objectives_mean[0])


def _solve(scheme: str, problem: Any, run: int) -> ArrayLike:
    if scheme in SOLVERS:
        from simopt.directory import solver_directory
        from simopt.experiment.run_solver import _run_mrep  # the public function has no seed

        return _run_mrep(solver_directory[SOLVERS[scheme]](), problem, run)[0]["solution"].iloc[-1]
    search = noisyopt.maximize if problem.minmax[0] > 0 else noisyopt.minimize
    return search(
        lambda x, seed: simopt_mean(problem, x, [0, seed], 1),
        problem.factors["initial_solution"],
        bounds=list(zip(problem.lower_bounds, problem.upper_bounds, strict=True)),
        budget=problem.factors["budget"],
        rng=run,
    ).x


def cost(scheme: str, name: str, seed: int) -> float:
    """Smaller is better. Every scheme's answer is judged on the same fresh replications."""
    problem = simopt_problem(name)
    x = _solve(scheme, problem, seed)
    return -problem.minmax[0] * simopt_mean(problem, x, [1, seed], _JUDGING.get(name, 2000))


def _verdict(differences: ArrayLike) -> str:
    _, low, high = interval(differences)
    return f"{plain(differences)}, {'win' if high < 0 else 'loss' if low > 0 else 'tie'}"


def report(study: Study) -> None:
    ours, *peers = (study.table(cost, scheme, PROBLEMS) for scheme in ("noisyopt", *SOLVERS))
    rows = [
        [name, float(our.mean()), *(_verdict(our - their) for their in theirs)]
        for name, our, *theirs in zip(PROBLEMS, ours, *peers, strict=True)
    ]
    print_table("SimOpt", ["Problem", "Cost", *(f"Less that of {name}" for name in SOLVERS)], rows)
