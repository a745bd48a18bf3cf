"""A journal's replications in the form of a result, for plots and reports."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from noisyopt.core import feasibility
from noisyopt.core.arrays import Floats, Ints, ranking
from noisyopt.core.estimand import Estimand
from noisyopt.core.pareto import non_dominated
from noisyopt.core.statistics import OutputStatistics
from noisyopt.sampling.journal.lines import Reader
from noisyopt.sampling.journal.problem import limits_of, statistic_of
from noisyopt.selection.procedures.registry import STANDARD
from noisyopt.selection.result import Selection

_MOST_BLOCKS = 400
_SHORTEST_BLOCK = 5  # calls


def result_of(reader: Reader, summary: dict[str, Any]) -> Selection | dict[str, Any]:
    problem, result = summary["problem"], summary["result"] or {}
    rows, points = [], {}
    for number, entry in enumerate(reader.replications(summary["nfev"]), start=1):
        if "y" in entry:
            y = entry["y"] if isinstance(entry["y"], list) else [entry["y"]]
            rows.append((number, entry["owner"], *y))
            points[entry["owner"]] = entry["x"]
    if not rows:
        return {"history": []}
    table = np.array(rows, float)
    if "designs" in problem:
        return _selection(table[:, 1].astype(int), table[:, 2:], points, problem, result)
    sign = -1.0 if np.ravel(problem.get("maximize", False))[0] else 1.0
    estimand = Estimand.of(statistic_of(problem), sign < 0, np.empty(0, np.int64))
    count = math.ceil(len(table) / max(_SHORTEST_BLOCK, estimand.ranking_calls))
    table[:, 2] *= sign
    blocks = np.array_split(table, min(count, _MOST_BLOCKS))
    history = [_history_entry(block, estimand, sign) for block in blocks]
    return result | {"history": history, "confidence": problem.get("confidence", 0.95)}


def _history_entry(block: Floats, estimand: Estimand, sign: float) -> dict[str, float]:
    level = estimand.estimate(block[:, 2:], np.arange(len(block)), 0.5, noisy=False)
    return {"nfev": block[-1, 0], "fun": sign * level.mean, "stderr": level.stderr}


def _selection(
    owners: Ints,
    values: Floats,
    points: dict[int, Any],
    problem: dict[str, Any],
    result: dict[str, Any],
) -> Selection:
    """Of the designs that have a value. Until the job ends, its leaders count as selected."""
    numbers, owners = np.unique(owners, return_inverse=True)
    maximize = np.ravel(problem.get("maximize", False))
    if "output" in problem:  # a ratio's denominator is last
        values, maximize = (each[..., : 1 + len(limits_of(problem))] for each in (values, maximize))
    statistics = OutputStatistics(len(numbers), values.shape[1])
    statistics.add(owners, values)
    means, counts = statistics.means, statistics.counts
    signed = np.where(maximize, -means, means)
    is_front, chances = problem.get("task") == "front", None
    if limits := list(limits_of(problem).values()):
        arrays = signed, statistics.cautious_variances, counts, np.array(limits)
        chances = feasibility.p_feasible(*arrays)
        leaders = feasibility.choose(*arrays, problem.get("confidence", 0.95))
    elif is_front:
        leaders = np.flatnonzero(non_dominated(signed))
    else:
        leaders = ranking(signed[:, 0])[: problem.get("m", 1)]
    chosen = result.get("selected", numbers[leaders].tolist())
    if "selected" in result and problem.get("procedure") in STANDARD:
        chosen = [index + 1 for index in chosen] or [0]  # the standard is owner 0
    places = {number: place for place, number in enumerate(numbers.tolist())}
    selected = [number for number in chosen if number in places]
    return Selection(
        selected=[places[number] for number in selected],
        best=points[selected[0]] if selected else None,
        designs=[points[number] for number in places],
        means=means if is_front else means[:, 0],
        stderrs=statistics.stderrs if is_front else statistics.stderrs[:, 0],
        counts=counts,
        feasibilities=chances,
        nfev=len(owners),
        pcs=math.nan,
        eoc=math.nan,
        guarantee=None,
        message="",
        success=bool(result.get("success")),
        fun=result.get("fun"),
        ci=result.get("ci"),
    )
