"""What a journal says about its job."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable
from typing import Any

from noisyopt.sampling.failures import INFEASIBLE
from noisyopt.sampling.journal.lines import Entry, Reader, failure_of

_LEADERS = 5
_RECENT_POINTS = 100_000  # bounds the memory; a search has long left older points behind


def summarise(reader: Reader) -> dict[str, Any]:
    problem = reader.header["problem"] if reader.header else {}
    last: Entry = {}
    count, failures = 0, []
    totals: dict[bytes, list[Any]] = {}  # for each point, its count, its sum and itself
    maximize = problem.get("maximize")
    sign = -1.0 if (maximize[:1] if isinstance(maximize, list) else [maximize]) == [True] else 1.0
    for line, entry in reader:
        if "event" in entry:
            last = entry
            continue
        count += 1
        if "y" not in entry:
            failures.append(failure_of(entry))
            if entry["action"] != INFEASIBLE:
                continue
        y = entry.get("y", sign * math.inf)
        point = line.rpartition(b',"owner":')[0]
        total = totals.pop(point, None) or [0, 0.0, entry["x"]]
        total[0] += 1
        total[1] += sign * (y[0] if isinstance(y, list) else y)
        totals[point] = total
        if len(totals) >= 2 * _RECENT_POINTS:
            totals = dict(list(totals.items())[_RECENT_POINTS:])
    result = last.get("result")
    return {
        "problem": problem,
        "state": {"finish": "finished", "stop": "stopped"}.get(last.get("event", ""), "unfinished"),
        "reason": last.get("reason"),
        "nfev": count,
        "budget": last.get("budget"),
        "result": result if isinstance(result, dict) else None,
        "leaders": _leaders(totals.values(), sign),
        "failures": failures,
    }


def _leaders(totals: Iterable[list[Any]], sign: float) -> list[dict[str, Any]]:
    feasible = (total for total in totals if total[1] < math.inf)
    best = heapq.nsmallest(_LEADERS, feasible, key=lambda total: total[1] / total[0])
    return [{"x": x, "mean": sign * total / count, "count": count} for count, total, x in best]
