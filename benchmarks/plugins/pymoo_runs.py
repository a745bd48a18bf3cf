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
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UX
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling, PermutationRandomSampling
from pymoo.optimize import minimize

from benchmarks.plugins.problems import MOST, PROBLEMS, REACH, Outcome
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
        bounds = {"bits": (0, 1), "reals": (-REACH, REACH)}
        low, high = bounds.get(self.truth.genes, (0, MOST))
        super().__init__(n_var=self.truth.size, xl=low, xu=high)
        self.deviation = self.truth.deviations[level] / repeats**0.5  # that of an average
        self.rng = np.random.default_rng([seed, 1])

    def regret(self, x: Any) -> Any:
        return self.truth.regret(x if self.truth.genes == "reals" else x.astype(int))

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.rng.normal(self.regret(x), self.deviation)


class RefreshingSurvival(FitnessSurvival):
    """Evaluates the parents again, beside their offspring."""

    def _do(self, problem: Any, pop: Any, *, algorithm: Any, **kwargs: Any) -> Any:
        algorithm.evaluator.eval(problem, algorithm.pop, skip_already_evaluated=False)
        return super()._do(problem, pop, **kwargs)


def _genetic_algorithm(genes: str, survival: Any) -> Any:
    """With the operators that pymoo's documentation gives for each kind of gene."""
    shape = {"pop_size": MU, "n_offsprings": LAMBDA, "survival": survival}
    if genes == "bits":
        return BGA(crossover=UX(), **shape)
    if genes == "order":
        operators = {"crossover": OrderCrossover(), "mutation": InversionMutation()}
        return GA(sampling=PermutationRandomSampling(), **operators, **shape)
    if genes == "integers":
        rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
        operators = {"crossover": SBX(**rounded), "mutation": PM(**rounded)}
        return GA(sampling=IntegerRandomSampling(), **operators, **shape)
    return GA(**shape)


def run(kind: str, name: str, level: int, budget: int, scheme: str, seed: int) -> Outcome:
    """``scheme`` is "stock", "average-N", "refresh", or "plugin"."""
    repeats = int(scheme.removeprefix("average-")) if scheme.startswith("average-") else 1
    problem = Noisy(name, level, repeats, seed)
    if kind in ALGORITHMS:
        algorithm = ALGORITHMS[kind]()
    else:
        survival = RefreshingSurvival() if scheme == "refresh" else FitnessSurvival()
        algorithm = _genetic_algorithm(problem.truth.genes, survival)
    plain = scheme != "plugin"
    hook = {} if plain else {"callback": OCBACallback()}
    result = minimize(problem, algorithm, ("n_eval", budget // repeats), seed=seed, **hook)
    assert plain or result.algorithm.evaluator.n_eval <= budget
    return Outcome(float(problem.regret(result.X)))
