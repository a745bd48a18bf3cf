"""The end of a population's search: its finalists, and the calls of their clean-up."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from noisyopt.sampling.batch import Budget
from noisyopt.sampling.errors import Interrupted
from noisyopt.selection.cleanup.goals import Best, BestFeasible, CleanupGoal, WholeFront
from noisyopt.selection.cleanup.plan import CleanupPlan, SafetyMargins
from noisyopt.selection.cleanup.run import Cleanup, Earlier
from noisyopt.selection.population.archive import Archive, Evaluate, Keys, distinct
from noisyopt.selection.population.resampling import Resampling
from noisyopt.selection.replicator import points_among
from noisyopt.selection.result import Conclusion, Selection
from noisyopt.selection.run import Designs

_SHARES = (0.01, 0.07)  # of all calls, at no noise and at the most
_LEAST_CALLS = 40
_CALLS_PER_FINALIST = 25
_LEAST_CALLS_PER_FINALIST = 6
_MOST_FINALISTS = 10
_CALLS_PER_POINT = 3  # of a front, if the budget allows; with fewer than 2 it is thinned
_PROBES = 4  # replications that tell whether constraints are noisy, if the search has not
_DEPTHS = (0.0, 0.5, 1.5)  # inside noisy limits, in deviations: the deeper, the easier to confirm


def cleanup_share(total: int, severity: float, points: int) -> int:
    share = float(np.interp(severity, (0, 1), _SHARES))
    least = max(_LEAST_CALLS, _CALLS_PER_POINT * points)
    return max(int(share * total), min(least, total // 4), 2)


def shortlist(
    archive: Archive, keys: Iterable[Hashable], size: int, caution: float = 1.0, depth: float = 0.0
) -> list[Any]:
    pool = distinct(archive.contenders(keys))
    if not pool:
        return []
    ranking = archive.ranking(pool).cautious(caution)
    best = ranking.order(size, depth) if ranking.objectives == 1 else ranking.spread(size)
    return [pool[index] for index in best[:size]]


def clean_up(
    archive: Archive, keys: Keys, evaluate: Evaluate, calls: int, plan: CleanupPlan
) -> Selection:
    """If every finalist fails, the next best start again on what is left."""
    if archive.outputs.objectives > 1 and plan.procedure != "ocba-ll":
        raise ValueError(f"the {plan.procedure!r} clean-up is for one objective: use 'ocba-ll'")
    start, conclusion = archive.nfev, None
    if len(archive.outputs.limits) and not archive.has_noisy_limits:
        archive.replicate(shortlist(archive, keys, 1) * min(_PROBES, calls // 10), evaluate)
    if archive.outputs.objectives > 1:
        _sharpen_front(archive, keys, evaluate, start + calls - archive.nfev)
    while (left := start + calls - archive.nfev) >= 2 and archive.contenders(keys):
        conclusion = _attempt(archive, keys, evaluate, left, plan)
        if conclusion.selection.selected:
            break
    if conclusion is None:
        raise ValueError(
            "the clean-up found no feasible candidate: each violates a constraint, or gave nothing "
            "but infinite values"
        )
    return replace(conclusion.selection, nfev=archive.nfev - start, **conclusion.ending.fields)


def _attempt(
    archive: Archive, keys: Keys, evaluate: Evaluate, calls: int, plan: CleanupPlan
) -> Conclusion:
    outputs, limited, note = archive.outputs, archive.outputs.constraints, ""
    goal: CleanupGoal
    if outputs.objectives > 1:
        whole = _front(archive, keys)
        finalists = [whole[index] for index in archive.ranking(whole).spread(calls // 2)]
        if len(finalists) < len(whole):
            note = f"The front was thinned from {len(whole)}, since the budget allows no more."
        goal = WholeFront(plan, limited, lambda: archive.ranking(finalists).p_feasible())
    elif limited and archive.has_noisy_limits:
        size = _finalists_for(calls // 2)
        lists = [shortlist(archive, keys, size, depth=depth) for depth in _DEPTHS]
        finalists = distinct(key for place in zip(*lists, strict=True) for key in place)[:size]
        margins = SafetyMargins(outputs.limits, calls, plan.confidence)
        goal = BestFeasible(plan, limited, margins, np.array(archive.pooled))
    else:
        finalists = shortlist(archive, keys, _finalists_for(calls))
        goal = Best(replace(plan, step=len(finalists)), limited)
    signs, budget = np.array(outputs.signs), Budget(calls)
    designs = Designs(finalists, points_among(finalists), signs, outputs.width)
    means = archive.statistics(distinct(archive.contenders(keys)))[0].means
    earlier = Earlier(archive.noisy[0] or None, archive.memory.has_failures, means)
    cleanup = Cleanup(designs, goal, budget, earlier)
    selection, ending = _run(cleanup, archive, evaluate, budget)
    for index, samples in cleanup.measured.items():
        archive.replace_samples(finalists[index], *samples)
    return Conclusion(selection, ending.noting(note))


def _run(cleanup: Cleanup, archive: Archive, evaluate: Evaluate, budget: Budget) -> Conclusion:
    algorithm = cleanup.run()
    while True:
        try:
            batch = next(algorithm)
        except StopIteration as finished:
            conclusion: Conclusion = finished.value
            return conclusion
        try:
            rows = archive.replicate(batch.points, evaluate)
        except KeyboardInterrupt:
            selection, ending = cleanup.so_far()
            raise Interrupted(replace(selection, **ending.fields)) from None
        batch.values[:] = np.where(np.isinf(rows).any(axis=1, keepdims=True), np.inf, rows)
        budget.spent += len(batch)


def _sharpen_front(archive: Archive, keys: Keys, evaluate: Evaluate, calls: int) -> None:
    """Spend on finding the front what its measurement can spare, up to half."""
    front, pool = _front(archive, keys), distinct(archive.contenders(keys))
    if front and (spare := min(calls - _CALLS_PER_POINT * len(front), calls // 2)) > 0:
        resampling = Resampling(archive, evaluate, archive.nfev + spare)
        # The luckiest lie far ahead, where the allocation rule would not look.
        doubtful = sorted(front, key=lambda key: archive.memory.records[key].size)
        archive.replicate(doubtful[: spare // 2], evaluate)
        resampling.at_front(resampling.at_limits(front, pool), 1)


def _front(archive: Archive, keys: Keys) -> list[Any]:
    """Of those that keep their margins; or, if none does, the one that comes nearest."""
    pool = distinct(archive.contenders(keys))
    if not pool or (ranking := archive.ranking(pool)).violations().all():
        return archive.ranked(pool, 1)
    return [pool[index] for index in np.flatnonzero(ranking.fronts(1) == 0).tolist()]


def _finalists_for(budget: int) -> int:
    affordable = max(budget // _LEAST_CALLS_PER_FINALIST, 1)
    return min(budget // _CALLS_PER_FINALIST + 2, _MOST_FINALISTS, affordable)
