"""What a search returns."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from noisyopt.core import checks
from noisyopt.core.arrays import Floats, Ints
from noisyopt.sampling.display import shown
from noisyopt.selection import display
from noisyopt.selection.result import Selection

_TABLES = ("history", "finalists", "constraints", "failures")
_LONGEST_HISTORY = 2000


class Status(IntEnum):
    CONFIRMED = 0
    UNCONFIRMED = 1
    INFEASIBLE = 2
    STOPPED = 99  # as in SciPy


class Result(OptimizeResult):  # type: ignore[misc]
    """A SciPy ``OptimizeResult`` that prints as a table."""

    def to_dict(self) -> dict[str, Any]:
        """Every field as plain dicts, lists, numbers and text."""
        return {name: display.as_plain(value) for name, value in self.items()}

    def to_pandas(self, table: str = "history") -> Any:
        """One of the lists "history", "finalists", "constraints" and "failures", as a DataFrame."""
        rows = self[checks.one_of("table", table, _TABLES)]
        return display.as_frame(
            {name: [row[name] for row in rows] for name in rows[:1] and rows[0]}
        )

    def __repr__(self) -> str:
        return display.as_text(self._parts())

    def _repr_html_(self) -> str:
        return display.as_html(self._parts())

    def _parts(self) -> list[display.Part]:
        named = isinstance(self.x, dict)
        point = (
            {f"x[{name!r}]": value for name, value in self.x.items()} if named else {"x": self.x}
        )
        facts = [(name, shown(display.as_plain(value))) for name, value in point.items()]
        facts += display.estimate_rows(self.fun, self.stderr, self.ci)
        facts.append(("Calls", f"{self.nfev:,}"))
        if self.failures:
            facts.append(("Failed calls", f"{len(self.failures):,}"))
        if self.guarantee:
            facts.append(("Guarantee", self.guarantee))
        limits = display.constraints_table(self.get("constraints", []))
        return [display.Table(None, facts), limits, self.message]


class History:
    """A dict for each generation; for every second, fourth and so on, once there are many."""

    def __init__(self) -> None:
        self.entries: list[dict[str, Any]] = []
        self.generations = 0
        self._stride = 1

    def add(
        self, nfev: int, x: Any, values: Floats, streams: Ints, population: int, noise: float
    ) -> None:
        """``values`` are the generation's first replications, in the objective's own sign."""
        if self.entries and self.entries[-1]["nit"] % self._stride:
            self.entries.pop()
        self.generations += 1
        finite = np.isfinite(values)
        values, streams = values[finite], streams[finite] - streams.min()
        n, independent = len(values), np.count_nonzero(np.bincount(streams))
        mean = float(values.sum()) / n if n else math.nan
        deviations = np.bincount(streams, values - mean)  # values on one stream err together
        stderr = math.nan
        if independent > 1:
            stderr = math.sqrt(deviations @ deviations * independent / (independent - 1)) / n
        self.entries.append(
            {
                "nit": self.generations,
                "nfev": nfev,
                "x": x,
                "fun": mean,
                "stderr": stderr,
                "population": population,
                "noise": noise,
            }
        )
        if len(self.entries) > _LONGEST_HISTORY:
            self._stride *= 2
            self.entries = self.entries[1:-1:2] + self.entries[-1:]


def make_result(
    status: Status, message: str, x: Any, fun: float, nfev: int, history: History
) -> Result:
    """A result with no error bar yet."""
    return Result(
        x=x,
        fun=fun,
        stderr=math.nan,
        ci=(math.nan, math.nan),
        success=status == Status.CONFIRMED,
        status=int(status),
        message=message,
        guarantee=None,
        nfev=nfev,
        nit=history.generations,
        history=list(history.entries),
        finalists=[],
        constraints=[],
        p_feasible=None,
        failures=[],
    )


def finalists_of(selection: Selection) -> list[dict[str, Any]]:
    columns = selection.means.tolist(), selection.stderrs.tolist(), selection.counts.tolist()
    return [
        {"x": x, "mean": mean, "stderr": stderr, "count": count, "selected": x is selection.best}
        for x, mean, stderr, count in zip(selection.designs, *columns, strict=True)
    ]
