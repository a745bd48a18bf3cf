"""The checked settings of one search."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from noisyopt.core import checks
from noisyopt.search.bounds import make_space
from noisyopt.search.constraints import Constraints
from noisyopt.search.methods import LEAST_POPULATION, METHODS, Method
from noisyopt.search.result import Result
from noisyopt.search.space import Space
from noisyopt.selection.cleanup import CleanupPlan, least_cleanup_budget
from noisyopt.selection.elite import ALLOCATIONS

Callback = Callable[[Result], bool]  # true to stop

_PROBES = 2


@dataclass(frozen=True)
class SearchSettings:
    space: Space
    constraints: Constraints
    budget: int
    method: Method
    allocation: str
    cleanup: CleanupPlan
    callback: Callback | None


def check_settings(
    *,
    x0: Any,
    bounds: Any,
    budget: int,
    scale: Any,
    integrality: Any,
    constraints: Any,
    method: str | Method,
    allocation: str,
    cleanup: str,
    delta: float | None,
    confidence: float,
    crn: bool,
    step: int,
    callback: Callable[..., Any] | None,
) -> SearchSettings:
    space = make_space(bounds, x0, scale, integrality)
    if not isinstance(method, Method):
        method = METHODS[checks.one_of("method", method, METHODS)]
    generation = (method.population or LEAST_POPULATION) * (method.replications or 1) + _PROBES
    least = generation + least_cleanup_budget(1)
    return SearchSettings(
        space,
        Constraints(constraints, space),
        checks.enough_budget(budget, least, "one generation and the clean-up"),
        method,
        checks.one_of("allocation", allocation, ALLOCATIONS),
        CleanupPlan(cleanup, delta, confidence, checks.whole("step", step), crn),
        None if callback is None else _as_in_scipy(callback),
    )


def _as_in_scipy(callback: Callable[..., Any]) -> Callback:
    """It gets a result if its parameter is ``intermediate_result``, and else the point alone."""
    if not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r}")
    try:
        wants_result = "intermediate_result" in inspect.signature(callback).parameters
    except ValueError:  # some built-ins have no signature
        wants_result = False

    def asks_to_stop(result: Result) -> bool:
        try:
            return bool(
                callback(intermediate_result=result) if wants_result else callback(result.x)
            )
        except StopIteration:
            return True

    return asks_to_stop
