"""Standard problems with normal noise on each objective, judged by their true values."""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

# Few variables, so that heavy averaging too has the generations to get near the front.
PROBLEMS = {
    "zdt1": get_problem("zdt1", n_var=10),
    "zdt2": get_problem("zdt2", n_var=10),
    "zdt3": get_problem("zdt3", n_var=10),
    "dtlz2": get_problem("dtlz2", n_var=10, n_obj=3),
    "zdt6": get_problem("zdt6", n_var=5),
    "dtlz7": get_problem("dtlz7", n_var=10, n_obj=2),
}
HELD_OUT = ("zdt6", "dtlz7")
DEVIATIONS = {"low": 0.02, "medium": 0.1, "high": 0.3}
SIZE = 40  # parents, and offspring


class Outcome(NamedTuple):
    """``optimism`` is true minus reported values, on average, in deviations of the noise."""

    igd: float
    lost: float  # the returned points span under half of the true front, in the first objective
    optimism: float
    points: float


def true_values(name: str, x: Any) -> Any:
    out: dict[str, Any] = {}
    PROBLEMS[name]._evaluate(np.array(x, float), out)  # a fifth of the time of evaluate
    return np.column_stack(out["F"]) if isinstance(out["F"], list) else out["F"]


def directions(objectives: int, partitions: int) -> Any:
    return get_reference_directions("das-dennis", objectives, n_partitions=partitions)


def repeats_of(scheme: str) -> int:
    """0 for the plugin."""
    return int(scheme.removeprefix("average-")) if scheme.startswith("average-") else 0


def judge(name: str, level: str, front: Any, reported: Any) -> Outcome:
    truth, igd = true_values(name, front), _indicator(name)
    optimism = np.mean(truth - reported) / DEVIATIONS[level]
    lost = np.ptp(truth[:, 0]) < np.ptp(igd.pf[:, 0]) / 2
    return Outcome(igd(truth), float(lost), optimism, len(truth))


@cache
def _indicator(name: str) -> IGDPlus:
    if name == "dtlz7":  # pymoo would download this front
        line = true_values(name, np.linspace(0, 1, 200)[:, None] * np.eye(1, 10))
        return IGDPlus(line[line[:, 1] == np.minimum.accumulate(line[:, 1])])
    rays = [directions(3, 20)] if name == "dtlz2" else []
    return IGDPlus(PROBLEMS[name].pareto_front(*rays))
