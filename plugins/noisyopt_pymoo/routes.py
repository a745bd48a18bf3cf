"""Where each algorithm makes its choices, and so where re-evaluation goes."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.es import ES
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.mixed import MixedVariableGA

from noisyopt_pymoo.resampler import Resampler
from noisyopt_pymoo.survival import OCBASurvival

# Not RVEA, which turns n_eval into generations: replications would go far beyond its budget.
_FRONT_ALGORITHMS = ("NSGA2", "NSGA3", "SMSEMOA", "SPEA2", "AGEMOEA", "AGEMOEA2")


def install(algorithm: Any, settings: Mapping[str, Any]) -> Resampler:
    """Hook into a running algorithm, and return the state of its run."""
    survival = getattr(algorithm, "survival", None)
    if _truncates(algorithm) and not isinstance(survival, OCBASurvival):
        survival = algorithm.survival = OCBASurvival(survival, **settings)
    if isinstance(survival, OCBASurvival):
        return survival.resampler_for(algorithm.problem, algorithm)
    resampler = Resampler(algorithm.problem, algorithm, settings)
    batched = _is_a(algorithm, "CMAES") and algorithm.parallelize
    if algorithm.problem.n_obj == 1 and (batched or isinstance(algorithm, DE | PSO)):
        algorithm.advance = RefinedAdvance(resampler)
    else:
        warnings.warn(
            f"{type(algorithm).__name__} gets only the final clean-up from OCBACallback: its "
            "search still trusts single noisy values. GA, ES, BRKGA, DE, PSO, CMAES (with "
            "parallelize=True), NSGA2, NSGA3, SMSEMOA, SPEA2 and AGEMOEA are handled in full.",
            stacklevel=2,
        )
    return resampler


class RefinedAdvance:
    """``advance`` of an algorithm without a survival. Pickles refer to this class by name.

    Unlike the evaluator's callback, it is also reached by ``tell``, and not by our own calls.
    """

    def __init__(self, resampler: Resampler) -> None:
        self.resampler = resampler

    def __call__(self, infills: Any = None, **kwargs: Any) -> Any:
        algorithm = self.resampler.algorithm
        if infills is not None and len(infills):
            population = algorithm.pop
            if isinstance(algorithm, DE):
                self.resampler.refine_pairs(population[infills.get("index")], infills, population)
            elif isinstance(algorithm, PSO):
                self.resampler.refine_pairs(population, infills, population)
            else:
                # Favouring the least known, which lie far out, would inflate the step size.
                self.resampler.refine(infills, max(len(infills) // 2, 1), merits=False)
        return type(algorithm).advance(algorithm, infills, **kwargs)


def _truncates(algorithm: Any) -> bool:
    """Whether its survival alone decides who stays."""
    if isinstance(algorithm, GA | ES | BRKGA | MixedVariableGA):
        return not _is_a(algorithm, "NicheGA")
    return any(_is_a(algorithm, name) for name in _FRONT_ALGORITHMS)


def _is_a(algorithm: Any, name: str) -> bool:
    """By name, to spare importing what these algorithms need, such as cma and Matplotlib."""
    return any(kind.__name__ == name for kind in type(algorithm).__mro__)
