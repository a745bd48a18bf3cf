"""One pymoo run, of NSGA-II with its own operators."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from benchmarks.fronts import problems
from benchmarks.fronts.problems import DEVIATIONS, PROBLEMS, SIZE
from noisyopt_pymoo import OCBACallback


class Noisy(Problem):
    def __init__(self, name: str, deviation: float, seed: int) -> None:
        super().__init__(n_var=PROBLEMS[name].n_var, n_obj=PROBLEMS[name].n_obj, xl=0.0, xu=1.0)
        self.truth, self.deviation, self.rng = name, deviation, np.random.default_rng([seed, 1])

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.rng.normal(problems.true_values(self.truth, x), self.deviation)


def run(name: str, level: str, budget: int, scheme: str, seed: int) -> float:
    repeats = problems.repeats_of(scheme)
    problem = Noisy(name, DEVIATIONS[level] / max(repeats, 1) ** 0.5, seed)
    hook = {} if repeats else {"callback": OCBACallback()}
    stop = "n_eval", budget // max(repeats, 1)
    result = minimize(problem, NSGA2(SIZE), stop, seed=seed, **hook)
    assert repeats or result.algorithm.evaluator.n_eval <= budget
    return problems.judge(name, result.X)
