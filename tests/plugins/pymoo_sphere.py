"""A noisy sphere that records its values, and the algorithms that the callback handles."""

import numpy as np
from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.es import ES
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.isres import ISRES
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.algorithms.soo.nonconvex.sres import SRES
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from noisyopt_pymoo import OCBACallback

HANDLED = {
    "GA": lambda: GA(pop_size=20),
    "steady GA": lambda: GA(pop_size=20, n_offsprings=4),
    "ES": lambda: ES(n_offsprings=28),
    "SRES": lambda: SRES(n_offsprings=28),
    "ISRES": lambda: ISRES(n_offsprings=28),
    "BRKGA": lambda: BRKGA(n_elites=6, n_offsprings=20, n_mutants=4),
    "DE": lambda: DE(pop_size=20),
    "PSO": lambda: PSO(pop_size=20),
    "CMAES": lambda: CMAES(),
}


class Sphere(Problem):
    """Records every value. With ``limit_noise``, the first variable must be at least 0.5."""

    def __init__(self, deviation=0.3, limit_noise=None, n_var=3, xl=-2):
        super().__init__(n_var=n_var, xl=xl, xu=2, n_ieq_constr=int(limit_noise is not None))
        self.deviation, self.limit_noise = deviation, limit_noise
        self.rng, self.values, self.batches = np.random.default_rng(0), {}, []

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self.rng.normal((x**2).sum(axis=1), self.deviation)
        if self.limit_noise is not None:
            out["G"] = self.rng.normal(0.5 - x[:, 0], self.limit_noise)
        self.batches.append(len(x))
        for point, value in zip(x, out["F"], strict=True):
            self.values.setdefault(point.tobytes(), []).append(value)


def run(problem, algorithm, termination=("n_eval", 800), callback=None, **options):
    callback = callback or OCBACallback()
    return minimize(problem, algorithm, termination, callback=callback, seed=1, **options)


def assert_honest(result, truth):
    winner = result.data["ocba"]
    assert result.F[0] == winner.fun
    assert np.all(result.X == winner.best.X)
    assert result.opt[0].get("ci") == winner.ci
    assert abs(winner.fun - truth) < 4.5 * winner.stderr
