"""pymoo's GA with the optimum on a noisy constraint."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from benchmarks.harness import print_table
from benchmarks.search.study import Study
from noisyopt_pymoo import OCBACallback

BUDGET, RUNS_A_SEED = 3000, 6
DEVIATIONS = {"low": 0.05, "high": 0.5}  # of both F and G
SCHEMES = ("stock", "average-5", "penalty", "ocba-m")
PENALTY = 10.0  # five times the constraint's multiplier, so exact if there were no noise


class Outcome(NamedTuple):
    feasible: float
    claimed: float  # that it is feasible
    gap: float  # of the true F over the optimum's


class Limited(Problem):
    """A sphere in 4 variables whose sum must reach 2. The optimum is 1, where each is 0.5."""

    def __init__(self, deviation: float, penalised: bool, seed: int) -> None:
        super().__init__(n_var=4, n_ieq_constr=int(not penalised), xl=-2.0, xu=2.0)
        self.deviation, self.rng = deviation, np.random.default_rng([seed, 1])

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        value, excess = self.rng.normal(true_values(x), self.deviation)
        if self.n_ieq_constr:
            out["F"], out["G"] = value, excess
        else:
            out["F"] = value + PENALTY * np.maximum(excess, 0)


def true_values(x: Any) -> tuple[Any, Any]:
    return (x**2).sum(axis=-1), 1 - x.sum(axis=-1) / 2


def run(level: str, scheme: str, seed: int) -> Outcome:
    repeats = 5 if scheme == "average-5" else 1
    problem = Limited(DEVIATIONS[level] / repeats**0.5, scheme == "penalty", seed)
    hook = {"callback": OCBACallback()} if scheme == "ocba-m" else {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No design is feasible")  # counted as no claim
        stop = "n_eval", BUDGET // repeats
        result = minimize(problem, GA(30, return_least_infeasible=True), stop, seed=seed, **hook)
    value, excess = true_values(result.X)
    return Outcome(excess <= 0, result.data["ocba"].success if hook else True, value - 1)


def report(study: Study) -> None:
    rows, seeds = [], study.first(RUNS_A_SEED * len(study.seeds))
    for level in DEVIATIONS:
        for scheme in SCHEMES:
            store = study.ours if scheme == "ocba-m" else study.peers
            jobs = [(level, scheme, seed) for seed in seeds]
            kept = store.collect_fields(run, jobs, Outcome._fields, study.processes)
            feasible, claimed, gaps = kept.values()
            wrong = int(np.greater(claimed, feasible).sum())
            counts = [int(sum(feasible)), int(sum(claimed)), wrong]
            rows.append(
                [level, scheme, *counts, f"{np.mean(gaps):+.1%}", f"{np.median(gaps):+.1%}"]
            )
    header = ["Noise", "Scheme", "Feasible", "Said to be", "Wrongly", "Mean value over the best"]
    print_table(f"pymoo at a noisy limit, in {len(seeds)} runs", [*header, "Median"], rows)
