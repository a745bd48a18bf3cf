"""How far apart should a clinic book its patients? pymoo without the callback, and with it.

One doctor sees seven patients, for ten minutes each on average. Short gaps between appointments
make the patients wait, and long ones leave the doctor idle. The aim is the fewest minutes lost.
"""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

from noisyopt_pymoo import OCBACallback


def minutes_lost(gaps: Any, rng: np.random.Generator) -> float:
    behind = waiting = idle = 0.0
    for gap, visit in zip(gaps, rng.gamma(4, 2.5, len(gaps)), strict=True):
        behind += visit - gap
        idle += max(-behind, 0.0)
        behind = max(behind, 0.0)
        waiting += behind
    return waiting + idle


def true_loss(gaps: Any) -> float:
    rng = np.random.default_rng(0)
    return float(np.mean([minutes_lost(gaps, rng) for _ in range(2000)]))


class Clinic(ElementwiseProblem):
    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, rng: Any, **kwargs: Any) -> None:
        out["F"] = minutes_lost(x, rng)


class PlainClinic(ElementwiseProblem):
    """pymoo alone passes no ``rng``, so this problem keeps one."""

    rng = np.random.default_rng(1)

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = minutes_lost(x, self.rng)


space, stop = {"n_var": 6, "xl": 0, "xu": 30}, ("n_eval", 1000)
before = minimize(PlainClinic(**space), GA(pop_size=20), stop, seed=2)
after = minimize(Clinic(**space), GA(pop_size=20), stop, seed=2, callback=OCBACallback())

low, high = after.data["ocba"].ci
print(f"before: reports {before.F[0]:.1f}, truly {true_loss(before.X):.1f}")
print(f"after:  reports {after.F[0]:.1f} ({low:.1f} to {high:.1f}), truly {true_loss(after.X):.1f}")
