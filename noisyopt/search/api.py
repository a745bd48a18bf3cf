"""``minimize`` and ``maximize``."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from typing import Any, ParamSpec

from noisyopt.sampling.objective import Objective
from noisyopt.sampling.sampler import Sampler
from noisyopt.sampling.streams import RngLike
from noisyopt.search.loop import Search
from noisyopt.search.methods import Method
from noisyopt.search.result import Result
from noisyopt.search.settings import check_settings

P = ParamSpec("P")


def _optimiser(name: str, *, maximize: bool) -> Any:
    def optimise(
        fun: Callable[..., Any],
        x0: Any = None,
        *,
        bounds: Any = None,
        budget: int,
        args: Any = (),
        scale: Any = None,
        integrality: Any = None,
        constraints: Any = (),
        method: str | Method = "ce",
        allocation: str = "ocba-m",
        cleanup: str = "ocba-ll",
        delta: float | None = None,
        confidence: float = 0.95,
        crn: bool | None = None,
        step: int = 1,
        vectorized: bool = False,
        workers: Any = 1,
        rng: RngLike = None,
        callback: Callable[..., Any] | None = None,
        journal: str | os.PathLike[str] | None = None,
        on_error: str | int = "raise",
        progress: bool = False,
    ) -> Result:
        objective = Objective(fun, args, vectorized)
        crn = objective.follows_streams if crn is None else bool(crn)
        objective.require_streams(crn)
        settings = check_settings(
            x0=x0,
            bounds=bounds,
            budget=budget,
            scale=scale,
            integrality=integrality,
            constraints=constraints,
            method=method,
            allocation=allocation,
            cleanup=cleanup,
            delta=delta,
            confidence=confidence,
            crn=crn,
            step=step,
            callback=callback,
        )
        problem = {"bounds": settings.space.variables, "names": settings.space.names}
        sampler = Sampler(
            objective,
            settings.budget,
            maximize=maximize,
            rng=rng,
            progress=progress,
            workers=workers,
            journal=journal,
            on_error=on_error,
            problem=problem,
        )
        search = Search(settings, sampler.budget, sampler.key, sampler.sign)
        result = sampler.run(search.run(), search.so_far)
        result.failures = sampler.failures
        return result

    optimise.__name__ = optimise.__qualname__ = name
    return optimise


minimize = _optimiser("minimize", maximize=False)
maximize = _optimiser("maximize", maximize=True)
