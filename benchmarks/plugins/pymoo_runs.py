"""One pymoo run: a (20 + 40) GA, or another algorithm on real variables."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.es import ES
from pymoo.algorithms.soo.nonconvex.ga import BGA, GA, FitnessSurvival
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ux import UX
from pymoo.optimize import minimize

from benchmarks.plugins.problems import PROBLEMS, REACH, Outcome, judge
from noisyopt_pymoo import OCBACallback

MU, LAMBDA = 20, 40

ALGORITHMS = {
    "DE": lambda: DE(pop_size=MU),
    "PSO": lambda: PSO(pop_size=MU),
    "ES": lambda: ES(n_offsprings=LAMBDA),
    "CMAES": lambda: CMAES(),
}


class Noisy(Problem):
    def __init__(self, name: str, level: int, repeats: int, seed: int) -> None:
        self.truth = PROBLEMS[name]
        low, high = (0, 1) if self.truth.binary else (-REACH, REACH)
        super().__init__(n_var=self.truth.size, xl=low, xu=high)
        self.deviation = self.truth.deviations[level] / repeats**0.5  # that of an average
        self.rng = np.random.default_rng([seed, 1])

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.rng.normal(self.truth.regret(x), self.deviation)


class RefreshingSurvival(FitnessSurvival):
    """Evaluates the parents again, beside their offspring."""

    def _do(self, problem: Any, pop: Any, *, algorithm: Any, **kwargs: Any) -> Any:
        algorithm.evaluator.eval(problem, algorithm.pop, skip_already_evaluated=False)
        return super()._do(problem, pop, **kwargs)


def run(name: str, level: int, scheme: str, seed: int, budget: int, kind: str = "GA") -> Outcome:
    """``scheme`` is "stock", "average-N", "refresh", or an allocation of the plugin."""
    repeats = int(scheme.removeprefix("average-")) if scheme.startswith("average-") else 1
    problem = Noisy(name, level, repeats, seed)
    survival = RefreshingSurvival() if scheme == "refresh" else FitnessSurvival()
    shape = {"pop_size": MU, "n_offsprings": LAMBDA, "survival": survival}
    if kind != "GA":
        algorithm = ALGORITHMS[kind]()
    else:
        algorithm = BGA(crossover=UX(), **shape) if problem.truth.binary else GA(**shape)
    plain = scheme in ("stock", "refresh") or repeats > 1
    hook = {} if plain else {"callback": OCBACallback(allocation=scheme)}
    result = minimize(problem, algorithm, ("n_eval", budget // repeats), seed=seed, **hook)
    regret = float(problem.truth.regret(result.X))
    if plain:
        return Outcome(regret, regret - result.F[0])
    assert result.algorithm.evaluator.n_eval <= budget
    return judge(regret, result.data["ocba"])
