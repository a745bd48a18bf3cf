"""The end of a population's search: what the clean-up may spend, and on how many finalists."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.sampling.errors import ObjectiveError
from noisyopt.selection.api import clean_up
from noisyopt.selection.result import Selection

_SHARES = (0.01, 0.08)  # of all calls, at no noise and at the most
_LEAST_CALLS = 40
_CALLS_PER_FINALIST = 25
_LEAST_CALLS_PER_FINALIST = 6
_MOST_FINALISTS = 16


def share_of(total: int, severity: float) -> int:
    share = float(np.interp(severity, (0, 1), _SHARES))
    return max(int(share * total), min(_LEAST_CALLS, total // 4), 2)


def clean_up_shortlist(
    shortlist: Callable[[int], list[Hashable]],
    replicate: Callable[[list[Any]], Floats],
    budget: int,
    **options: Any,
) -> tuple[Selection, int]:
    """The result, and the replications behind its ``fun``.

    If a finalist proves infeasible, the others start again on what is left.
    """
    left, failures = budget, []

    def objective(keys: list[Any]) -> Floats:
        nonlocal left
        left -= len(keys)
        try:
            return replicate(keys)
        except Exception as failure:
            failures.append(failure)
            raise

    while left >= 2 and (finalists := shortlist(_finalists_for(left))):
        with suppress(ObjectiveError):
            selection = clean_up(
                objective, finalists, budget=left, step=len(finalists), vectorized=True, **options
            )
            count = selection.nfev - int(selection.counts.sum())
            return replace(selection, nfev=budget - left), count
        if failures:  # the caller's own error says more than one about keys and seeds
            raise failures[0]
    raise ValueError(
        "the clean-up found no feasible candidate: each violates a constraint, or gave an "
        "infinite value. If the objective fails at random, return a finite penalty instead"
    )


def _finalists_for(budget: int) -> int:
    affordable = max(budget // _LEAST_CALLS_PER_FINALIST, 1)
    return min(budget // _CALLS_PER_FINALIST + 2, _MOST_FINALISTS, affordable)
