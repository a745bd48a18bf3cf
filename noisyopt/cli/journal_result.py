"""A journal's replications in the form of a result, for ``report --plot``."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats, Ints, ranking
from noisyopt.core.interval import estimate
from noisyopt.core.pareto import non_dominated
from noisyopt.core.statistics import RunningStatistics
from noisyopt.sampling.journal.lines import Reader
from noisyopt.selection.procedures import STANDARD
from noisyopt.selection.result import Selection

_MOST_BLOCKS = 400
_SHORTEST_BLOCK = 5  # calls


def result_of(reader: Reader, summary: dict[str, Any]) -> Selection | dict[str, Any]:
    problem, result = summary["problem"], summary["result"] or {}
    objectives = None if problem.get("task") == "front" else 1
    rows, points = [], {}
    for number, entry in enumerate(reader.replications(summary["nfev"]), start=1):
        if "y" in entry:
            y = entry["y"] if isinstance(entry["y"], list) else [entry["y"]]
            rows.append((number, entry["owner"], *y[:objectives]))
            points[entry["owner"]] = entry["x"]
    if not rows:
        return {"history": []}
    table = np.array(rows, float)
    if "designs" in problem:
        return _selection(table[:, 1].astype(int), table[:, 2:], points, problem, result)
    blocks = np.array_split(table, min(math.ceil(len(table) / _SHORTEST_BLOCK), _MOST_BLOCKS))
    return result | {"history": list(map(_history_entry, blocks))}


def _history_entry(block: Floats) -> dict[str, float]:
    average = estimate(block[:, 2], 0.5, noisy=False)
    return {"nfev": block[-1, 0], "fun": average.mean, "stderr": average.stderr}


def _selection(
    owners: Ints,
    values: Floats,
    points: dict[int, Any],
    problem: dict[str, Any],
    result: dict[str, Any],
) -> Selection:
    """Of the designs that have a value. Until the job ends, its leaders count as selected."""
    numbers, owners = np.unique(owners, return_inverse=True)
    columns = [RunningStatistics(len(numbers)) for _ in values.T]
    for statistics, column in zip(columns, values.T, strict=True):
        statistics.add(owners, column)
    means = np.column_stack([statistics.means for statistics in columns])
    stderrs = np.column_stack([statistics.stderrs for statistics in columns])
    signed = np.where(np.ravel(problem.get("maximize", False))[: len(columns)], -means, means)
    if "selected" in result:
        chosen = result["selected"]
        if problem.get("procedure") in STANDARD:  # which is owner 0, and not among the designs
            chosen = [index + 1 for index in chosen] or [0]
        selected = np.flatnonzero(np.isin(numbers, chosen))
    elif len(columns) > 1:
        selected = np.flatnonzero(non_dominated(signed))
    else:
        selected = ranking(signed[:, 0])[: problem.get("m", 1)]
    return Selection(
        selected=selected.tolist(),
        best=None,
        designs=[points[number] for number in numbers.tolist()],
        means=means if len(columns) > 1 else means[:, 0],
        stderrs=stderrs if len(columns) > 1 else stderrs[:, 0],
        counts=columns[0].counts,
        nfev=len(owners),
        pcs=math.nan,
        eoc=math.nan,
        guarantee=None,
        message="",
        success=bool(result.get("success")),
        fun=result.get("fun"),
        ci=result.get("ci"),
    )
