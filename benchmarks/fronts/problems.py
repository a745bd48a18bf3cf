"""Untuned standard problems with normal noise on each objective, judged without it."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.problems import get_problem

# Few variables, so that heavy averaging too has the generations to get near the front.
PROBLEMS = {
    "zdt6": get_problem("zdt6", n_var=5),
    "dtlz7": get_problem("dtlz7", n_var=10, n_obj=2),
}
DEVIATIONS = {"low": 0.02, "medium": 0.1, "high": 0.3}
SIZE = 40  # parents, and offspring


def true_values(name: str, x: Any) -> Any:
    out: dict[str, Any] = {}
    PROBLEMS[name]._evaluate(np.array(x, float), out)  # a fifth of the time of evaluate
    return np.column_stack(out["F"]) if isinstance(out["F"], list) else out["F"]


def repeats_of(scheme: str) -> int:
    """0 for the plugin."""
    return int(scheme.removeprefix("average-")) if scheme.startswith("average-") else 0


def judge(name: str, front: Any) -> float:
    return float(_indicator(name)(true_values(name, front)))


@cache
def _indicator(name: str) -> IGDPlus:
    if name == "dtlz7":  # pymoo would download this front
        line = true_values(name, np.linspace(0, 1, 200)[:, None] * np.eye(1, 10))
        return IGDPlus(line[line[:, 1] == np.minimum.accumulate(line[:, 1])])
    return IGDPlus(PROBLEMS[name].pareto_front())
