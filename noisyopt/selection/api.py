"""``select_best``, ``select_top`` and ``clean_up``."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from noisyopt.core import checks
from noisyopt.core.stopping import Target
from noisyopt.sampling.objective import Objective
from noisyopt.sampling.sampler import Sampler
from noisyopt.sampling.streams import RngLike
from noisyopt.selection.candidates import Candidates, Points
from noisyopt.selection.cleanup import Cleanup, CleanupPlan, least_cleanup_budget
from noisyopt.selection.procedures import BEST, TOP, Procedure, look_up
from noisyopt.selection.result import Selection, summarise, unconfirmed
from noisyopt.selection.stages import Settings


def select_best(
    fun: Callable[..., Any],
    designs: Iterable[Any],
    *,
    procedure: str = "ocba-ll",
    budget: int | None = None,
    stop: str = "budget",
    n0: int | None = None,
    step: int | None = None,
    maximize: bool = False,
    delta: float | None = None,
    confidence: float = 0.95,
    max_loss: float | None = None,
    crn: bool = False,
    args: Any = (),
    vectorized: bool = False,
    rng: RngLike = None,
    progress: bool = False,
) -> Selection:
    """Find the design with the smallest expected value of ``fun(design, *args)``.

    Args:
        fun: Returns one number. If it has a parameter ``rng`` or ``seed``, it is given one.
        designs: Any objects.
        procedure: How replications are spent, such as "ocba-ll", "equal" or "kn++".
        budget: The most calls of ``fun``. It caps every rule for stopping.
        stop: "budget"; "pcs" or "pgs" on reaching ``confidence``; "eoc" on reaching ``max_loss``.
        n0: Replications of each design in the first stage.
        step: Replications in each later stage.
        maximize: Look for the largest value instead.
        delta: The smallest difference that matters.
        confidence: The probability of a right choice to aim for.
        max_loss: The expected loss to aim for.
        crn: Give all designs the same random numbers in their j-th replication.
        args: Further arguments of ``fun``.
        vectorized: ``fun`` takes a list of designs, with repeats, and returns a number for each.
        rng: A seed or a NumPy Generator. The same one gives the same result.
        progress: Show a progress bar on standard error.
    """
    listed, chosen = _listed(designs, least=2), look_up(procedure, BEST)
    target = Target(stop, confidence, delta, max_loss)
    settings, limit = chosen.configure(
        len(listed), m=1, budget=budget, n0=n0, step=step, target=target, crn=crn
    )
    objective = Objective(fun, args, vectorized)
    sampler = Sampler(objective, limit, maximize=maximize, rng=rng, progress=progress)
    return _select(listed, chosen, settings, sampler)


def select_top(
    fun: Callable[..., Any],
    designs: Iterable[Any],
    m: int,
    *,
    procedure: str = "ocba-m",
    budget: int | None = None,
    stop: str = "budget",
    n0: int | None = None,
    step: int | None = None,
    maximize: bool = False,
    delta: float | None = None,
    confidence: float = 0.95,
    max_loss: float | None = None,
    crn: bool = False,
    args: Any = (),
    vectorized: bool = False,
    rng: RngLike = None,
    progress: bool = False,
) -> Selection:
    """Find the ``m`` designs with the smallest expected values, as a set.

    No effort goes into their order among themselves. The keywords are those of ``select_best``.
    """
    listed, chosen = _listed(designs, least=2), look_up(procedure, TOP)
    target, m = Target(stop, confidence, delta, max_loss), checks.top_size(m, len(listed))
    settings, limit = chosen.configure(
        len(listed), m=m, budget=budget, n0=n0, step=step, target=target, crn=crn
    )
    objective = Objective(fun, args, vectorized)
    sampler = Sampler(objective, limit, maximize=maximize, rng=rng, progress=progress)
    return _select(listed, chosen, settings, sampler)


def clean_up(
    fun: Callable[..., Any],
    designs: Iterable[Any],
    *,
    budget: int,
    procedure: str = "ocba-ll",
    step: int = 1,
    maximize: bool = False,
    delta: float | None = None,
    confidence: float = 0.95,
    crn: bool = False,
    args: Any = (),
    vectorized: bool = False,
    rng: RngLike = None,
    progress: bool = False,
) -> Selection:
    """End any search honestly: choose among its finalists, then measure the winner afresh.

    ``procedure`` is "ocba-ll" or "kn++", and ``step`` is the least width of a stage. The result's
    ``fun``, ``stderr`` and ``ci`` come from replications that had no part in the choice.
    """
    listed = _listed(designs, least=1)
    k = len(listed)
    plan = CleanupPlan(procedure, delta, confidence, step, bool(crn))
    limit = checks.enough_budget(budget, least_cleanup_budget(k), f"a clean-up of {k} finalists")
    objective = Objective(fun, args, vectorized)
    sampler = Sampler(objective, limit, maximize=maximize, rng=rng, progress=progress)
    objective.require_streams(plan.crn)
    cleanup = Cleanup(listed, _points_among(listed), plan, sampler.budget, sign=sampler.sign)
    return sampler.run(cleanup.run(), cleanup.so_far)


def _select(
    designs: Sequence[Any], procedure: Procedure, settings: Settings, sampler: Sampler
) -> Selection:
    sampler.objective.require_streams(settings.crn)
    budget, sign = sampler.budget, sampler.sign
    candidates = Candidates(_points_among(designs), len(designs), crn=settings.crn)
    statistics = candidates.statistics
    outcome = sampler.run(
        candidates.run(procedure.run(statistics, settings, lambda: budget.remaining)),
        lambda: unconfirmed(designs, statistics, settings.m, sign=sign, nfev=budget.spent),
    )
    promise = procedure.promise(settings)
    if statistics.noise_free:
        message = "No design gave two different values, so the ranking is taken to be exact."
    elif outcome.finished:
        message = "The evidence is enough."
    elif promise is None:
        message = "The budget is spent."
    else:
        message = (
            f"The cap of {budget.limit:,} calls came before the evidence was enough, so the "
            "guarantee does not hold. The leaders may be tied: raise budget or delta."
        )
    guarantee = promise if outcome.finished else None
    return summarise(
        designs,
        statistics,
        outcome.selected,
        sign=sign,
        nfev=budget.spent,
        message=message,
        guarantee=guarantee,
    )


def _listed(designs: Iterable[Any], least: int) -> list[Any]:
    if isinstance(designs, Mapping) or not isinstance(designs, Iterable):
        raise TypeError(f"designs must be a sequence, not {type(designs).__name__}")
    listed = list(designs)
    if len(listed) < least:
        raise ValueError(f"designs must hold at least {least}, not {len(listed)}")
    return listed


def _points_among(designs: Sequence[Any]) -> Points:
    return lambda owners: [designs[owner] for owner in owners.tolist()]
