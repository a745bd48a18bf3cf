"""Reading and correcting pymoo's termination criteria."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.termination.default import DefaultTermination
from pymoo.termination.ftol import SingleObjectiveSpaceTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination

_LUCK = 3.0  # deviations of the noise, by which the best estimate may worsen as its luck runs out


class TwoSidedTolerance(SingleObjectiveSpaceTermination):  # type: ignore[misc]
    """An estimate that gets worse by more than luck explains has not converged.

    Pickles refer to this class by name.
    """

    deviation = 0.0

    def _delta(self, prev: float, current: float) -> float:
        if math.inf in (prev, current):
            return math.inf
        return max(prev - current, current - prev - _LUCK * self.deviation, 0.0)


def call_limit(termination: Any) -> float:
    """The ``n_eval`` at which this criterion is sure to end the run."""
    if isinstance(termination, MaximumFunctionCallTermination):
        return math.inf if termination.n_max_evals is None else float(termination.n_max_evals)
    combine = max if isinstance(termination, TerminateIfAll) else min
    return combine(map(call_limit, _parts(termination)), default=math.inf)


def make_two_sided(termination: Any, deviation: Callable[[], float]) -> None:
    if type(termination) in (SingleObjectiveSpaceTermination, TwoSidedTolerance):
        termination.__class__ = TwoSidedTolerance  # in place, since others hold references to it
        termination.deviation = deviation() or termination.deviation
    for part in _parts(termination):
        make_two_sided(part, deviation)


def has_run_dry(algorithm: Any) -> bool:
    """Whether mating found no new point, with calls left of an ``n_eval`` that the user set."""
    termination = algorithm.termination
    is_set = call_limit(termination) < math.inf and not isinstance(termination, DefaultTermination)
    return bool(is_set and termination.force_termination and algorithm.off is None)


def _parts(termination: Any) -> Iterator[Any]:
    yield from getattr(termination, "criteria", ())
    yield from getattr(termination, "terminations", ())
    if isinstance(getattr(termination, "termination", None), Termination):
        yield termination.termination
