"""What a journal says about its job."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from noisyopt.sampling.display import is_finite
from noisyopt.sampling.failures import INFEASIBLE
from noisyopt.sampling.journal.lines import Entry, Reader, failure_of
from noisyopt.sampling.journal.problem import limits_of

_LEADERS = 5
_RECENT_POINTS = 100_000  # bounds the memory; a search has long left older points behind


@dataclass(slots=True)
class _Tally:
    """One point's replications."""

    x: Any
    count: int = 0
    sums: list[float] | None = None  # of each output
    failures: int = 0

    def add(self, y: float | list[float]) -> None:
        ys = y if isinstance(y, list) else [y]
        self.sums = [a + b for a, b in zip(self.sums, ys, strict=False)] if self.sums else ys
        self.count += 1


def summarise(reader: Reader) -> dict[str, Any]:
    problem = reader.header["problem"] if reader.header else {}
    last: Entry = {}
    count, failures = 0, []
    tallies: dict[bytes, _Tally] = {}
    for line, entry in reader:
        if "event" in entry:
            last = entry
            continue
        count += 1
        point = line.rpartition(b',"owner":')[0]
        tally = tallies.pop(point) if point in tallies else _Tally(entry["x"])
        tallies[point] = tally  # now the most recent
        if "y" in entry:
            tally.add(entry["y"])
        else:
            failures.append(failure_of(entry))
            tally.failures += entry["action"] == INFEASIBLE
        if len(tallies) >= 2 * _RECENT_POINTS:
            tallies = dict(list(tallies.items())[_RECENT_POINTS:])
    result = last.get("result")
    return {
        "problem": problem,
        "state": {"finish": "finished", "stop": "stopped"}.get(last.get("event", ""), "unfinished"),
        "reason": last.get("reason"),
        "nfev": count,
        "budget": last.get("budget") or None,
        **{name: last[name] for name in ("time_limit", "elapsed") if is_finite(last.get(name))},
        "result": result if isinstance(result, dict) else None,
        "leaders": _leaders(tallies.values(), problem),
        "failures": failures,
    }


def _leaders(tallies: Iterable[_Tally], problem: dict[str, Any]) -> list[dict[str, Any]]:
    """The best means, of points that mostly work. Those that keep the noisy constraints lead."""
    maximize, limits = problem.get("maximize"), limits_of(problem)
    sign = -1.0 if (maximize[:1] if isinstance(maximize, list) else [maximize]) == [True] else 1.0

    def described(tally: _Tally) -> dict[str, Any]:
        mean, *others = (total / tally.count for total in tally.sums or [math.nan])
        constraints = dict(zip(limits, others, strict=False))
        return {"x": tally.x, "mean": mean, "count": tally.count, "constraints": constraints}

    def standing(leader: dict[str, Any]) -> tuple[float, float]:
        means = leader["constraints"].items()
        excess = sum(max(limits[name][0] - g, g - limits[name][1], 0) for name, g in means)
        return excess, sign * leader["mean"]

    measured = (described(tally) for tally in tallies if tally.count >= max(tally.failures, 1))
    return heapq.nsmallest(_LEADERS, measured, key=standing)
