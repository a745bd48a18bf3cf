"""What a search returns."""

from __future__ import annotations

from enum import IntEnum

from scipy.optimize import OptimizeResult

_LISTS = {"history": "generations", "finalists": "finalists", "failures": "failures"}


class Status(IntEnum):
    CONFIRMED = 0
    UNCONFIRMED = 1
    INFEASIBLE = 2
    STOPPED = 99  # as in SciPy


class Result(OptimizeResult):  # type: ignore[misc]
    """A SciPy ``OptimizeResult``, whose long lists print as their lengths."""

    def __repr__(self) -> str:
        lengths = {key: f"{len(self[key])} {noun}" for key, noun in _LISTS.items() if key in self}
        return repr(OptimizeResult({**self, **lengths}))
