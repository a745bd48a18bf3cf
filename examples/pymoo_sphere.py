"""A noisy sphere in pymoo, before and after one added argument."""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from noisyopt_pymoo import OCBACallback


class NoisySphere(Problem):
    def __init__(self) -> None:
        super().__init__(n_var=10, xl=-5, xu=5)
        self.rng = np.random.default_rng(0)

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.rng.normal((x**2).sum(axis=1), 2.0)


stop = ("n_eval", 4000)
before = minimize(NoisySphere(), GA(pop_size=30), stop, seed=1)
after = minimize(NoisySphere(), GA(pop_size=30), stop, seed=1, callback=OCBACallback())

low, high = after.data["ocba"].ci
print(f"before: reports {before.F[0]:.2f}, truly {before.X @ before.X:.2f}")
print(f"after:  reports {after.F[0]:.2f} ({low:.2f} to {high:.2f}), truly {after.X @ after.X:.2f}")
