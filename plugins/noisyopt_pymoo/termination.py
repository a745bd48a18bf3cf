"""Reading and correcting pymoo's termination criteria."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.termination.ftol import SingleObjectiveSpaceTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination


class TwoSidedTolerance(SingleObjectiveSpaceTermination):  # type: ignore[misc]
    """An estimate that gets worse has not converged. Pickles refer to this class by name."""

    def _delta(self, prev: float, current: float) -> float:
        return math.inf if math.inf in (prev, current) else abs(prev - current)


def call_limit(termination: Any) -> float:
    """The ``n_eval`` at which this criterion is sure to end the run."""
    if isinstance(termination, MaximumFunctionCallTermination):
        return math.inf if termination.n_max_evals is None else float(termination.n_max_evals)
    combine = max if isinstance(termination, TerminateIfAll) else min
    return combine(map(call_limit, _parts(termination)), default=math.inf)


def make_two_sided(termination: Any) -> None:
    if type(termination) is SingleObjectiveSpaceTermination:
        termination.__class__ = TwoSidedTolerance  # in place, since others hold references to it
    for part in _parts(termination):
        make_two_sided(part)


def _parts(termination: Any) -> Iterator[Any]:
    yield from getattr(termination, "criteria", ())
    yield from getattr(termination, "terminations", ())
    if isinstance(getattr(termination, "termination", None), Termination):
        yield termination.termination
