"""``minimize`` and ``maximize``."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, ParamSpec

from noisyopt.core import checks
from noisyopt.core.objectives import Statistic
from noisyopt.programs.command import Command, with_conditions
from noisyopt.sampling.account import JournalLike
from noisyopt.sampling.clock import Clock
from noisyopt.sampling.journal.journal import recorded_problem
from noisyopt.sampling.streams import RngLike
from noisyopt.sampling.timing import Schedule
from noisyopt.sampling.workers import Workers
from noisyopt.search.methods import Method
from noisyopt.search.result import Result
from noisyopt.search.sampled import SampledSearch
from noisyopt.search.settings import SearchArguments
from noisyopt.selection.calls import Calls
from noisyopt.selection.constraints import ConstraintsLike, NoisyConstraints

P = ParamSpec("P")


def minimize(
    fun: Callable[..., Any],
    x0: Any = None,
    *,
    bounds: Any = None,
    budget: int | None = None,
    time_limit: float | None = None,
    objective: str | Statistic | None = None,
    instances: Iterable[Any] | None = None,
    observations: Any = None,
    baseline: Any = None,
    args: Any = (),
    scale: Any = None,
    integrality: Any = None,
    constraints: Any = (),
    noisy_constraints: ConstraintsLike = None,
    method: str | Method = "auto",
    allocation: str = "ocba-m",
    cleanup: str = "ocba-ll",
    delta: float | None = None,
    confidence: float = 0.95,
    crn: bool | None = None,
    step: int = 1,
    vectorized: bool = False,
    workers: Workers = 1,
    asynchronous: bool = False,
    rng: RngLike = None,
    callback: Callable[..., Any] | None = None,
    journal: JournalLike = None,
    on_error: str | int = "raise",
    progress: bool = False,
) -> Result:
    """Find the point with the smallest expected value of ``fun(x, *args)``, and measure it.

    The search spends most of the calls. The rest go to a clean-up, which chooses among the best
    points found and measures the winner on fresh replications. A replication is one call of
    ``fun``.

    Args:
        fun: Returns a number, or a dict of outputs by name. If it has a parameter ``rng`` or
            ``seed``, it is given one.
        x0: Where to start. It is needed for variables whose bounds are open.
        bounds: Pairs (low, high), a SciPy ``Bounds``, or a dict from names to ``Real``,
            ``Integer``, ``Categorical`` or ``Permutation``, in which case ``x`` is a dict.
        budget: The most calls of ``fun``, clean-up included.
        time_limit: Seconds for the whole run, clean-up included. Give this, a budget, or both.
        objective: The name of the output whose mean is wanted; or a `Quantile`, `CVaR` or `Ratio`,
            in place of a mean. The result's ``outputs`` has the mean of every output.
        instances: A list of days, files or problems, of which each call gets one as ``instance``.
            The answer is for the mean over all of them.
        observations: Earlier evaluations to start from: pairs (x, value); a table, such as a
            DataFrame or a list of dicts; or the file of a table or of a journal. They cost no
            budget, and never enter the interval.
        baseline: The design in use today, written as ``x0`` is. It is a finalist, and the result's
            ``improvement`` is the gain over it. One that lies outside the space or breaks a
            constraint is measured, but never chosen.
        args: Further arguments of ``fun``.
        scale: The first spread around ``x0``, for all variables or for each.
        integrality: Which variables are whole numbers.
        constraints: Deterministic ones, in SciPy's forms or as dicts such as
            ``{"sum": ["early", "late"], "equals": 30}``. The search calls no point that breaks one.
        noisy_constraints: Limits (low, high) on expected values, in a list or a dict by name.
            ``fun`` then returns its value followed by a number for each, or a dict that has them.
        method: "auto", "gp", "ce", "mras", or settings: ``GaussianProcess(...)``,
            ``CrossEntropy(...)`` or ``MRAS(...)``. With a small budget, "auto" begins with "gp" if
            it suits the space, and hands over to "ce" if noise is large or negligible. Otherwise
            it is "ce".
        allocation: Who gets a generation's extra replications: "ocba-m", "ocba-m-ll" or "equal".
            It never changes the method.
        cleanup: How the winner is chosen among the finalists: "ocba-ll", or "kn++" with ``delta``.
        delta: The smallest difference that matters.
        confidence: Of the interval, of the guarantee of KN++, and of feasibility.
        crn: Compare candidates on common random numbers. By default, whenever ``fun`` allows it.
        step: The least replications in a stage. Set it to the number of workers, or a multiple.
        vectorized: ``fun`` takes points as the columns of an array, and returns a number for each.
        workers: A number of processes, a map-like callable, an Executor or a Dask Client.
        asynchronous: A worker that finishes gets its next call at once. The result then depends on
            the order in which calls end.
        rng: A seed or a NumPy Generator. The same one gives the same result.
        callback: Called after each generation, as in SciPy. If it returns True or raises
            ``StopIteration``, the search goes straight to its clean-up.
        journal: A file that records each replication. Running the same call again resumes.
        on_error: If ``fun`` fails: "raise"; "retry" or a number of retries; or "infeasible", to go
            on without the value, and keep out of regions that fail too often for chance.
        progress: Show a progress bar on standard error.

    Returns:
        A `Result`, which is a SciPy ``OptimizeResult``. Its ``fun``, ``stderr`` and ``ci`` come
        from replications that had no part in choosing ``x``. Those that failed are left out, and
        give ``failure_rate``.

    Raises:
        ObjectiveError: ``fun`` failed, and ``on_error`` does not let the run go on.
        Interrupted: Ctrl-C stopped the run. Both exceptions carry the ``result`` so far.

    Example:
        >>> import noisyopt
        >>> def cost(x, rng):
        ...     return (x[0] - 1) ** 2 + rng.normal(0, 0.1)
        >>> result = noisyopt.minimize(cost, bounds=[(-5, 5)], budget=40, rng=1)
        >>> round(result.x[0])
        1
        >>> low, high = result.ci  # a 95% interval for the expected cost at result.x
    """
    search = SearchArguments(
        x0=x0,
        bounds=bounds,
        budget=budget,
        scale=scale,
        integrality=integrality,
        constraints=constraints,
        noisy_constraints=noisy_constraints,
        method=method,
        allocation=allocation,
        cleanup=cleanup,
        delta=delta,
        confidence=confidence,
        crn=crn,
        step=step,
        callback=callback,
        observations=observations,
        baseline=baseline,
        objective=objective,
        instances=instances,
    )
    calls = Calls(fun, args, vectorized, False, rng, workers, journal, on_error, progress)
    return _optimise(search, calls, time_limit, asynchronous)


def _like(original: Callable[P, Result]) -> Callable[[Callable[..., Result]], Callable[P, Result]]:
    def with_its_signature(twin: Any) -> Any:
        twin.__signature__ = inspect.signature(original)
        return twin

    return with_its_signature


@_like(minimize)
def maximize(*args: Any, **keywords: Any) -> Result:
    """Find the point with the largest expected value of ``fun(x, *args)``, and measure it.

    The arguments are those of `minimize`, and so are the exceptions.

    Returns:
        A `Result`. Its values have the sign that ``fun`` gave them.

    Example:
        >>> import noisyopt
        >>> def profit(x, rng):
        ...     return x["price"] * (10 - x["price"]) + rng.normal(0, 0.1)
        >>> space = {"price": noisyopt.Real(0, 10)}
        >>> result = noisyopt.maximize(profit, bounds=space, budget=40, rng=1)
        >>> round(result.x["price"])
        5
    """
    arguments = inspect.signature(minimize).bind(*args, **keywords)
    arguments.apply_defaults()
    keywords = arguments.arguments
    search = SearchArguments.taken_from(keywords)
    timing = keywords.pop("time_limit"), keywords.pop("asynchronous")
    return _optimise(search, Calls(maximize=True, **keywords), *timing)


def _optimise(
    arguments: SearchArguments, calls: Calls, time_limit: float | None, asynchronous: bool
) -> Result:
    if arguments.budget is None and time_limit is None:
        raise TypeError("give budget, the most calls of fun; or time_limit, in seconds; or both")
    clock = None if time_limit is None else Clock(checks.positive("time_limit", time_limit))
    limited = NoisyConstraints.parse(arguments.noisy_constraints)
    calls = calls.seeking(arguments.objective, arguments.instances, limited)
    crn = calls.objective.follows_streams if arguments.crn is None else arguments.crn
    # Either may be an iterator, which has now been read.
    arguments = replace(
        arguments, crn=crn, instances=calls.instances or None, noisy_constraints=limited
    )
    settings = arguments.checked(recorded_problem(calls.journal).get("method"))
    if isinstance(calls.fun, Command) and settings.space.conditions:
        calls = replace(calls, fun=with_conditions(calls.fun, settings.space.whens))
    limit = settings.most_calls if arguments.budget is None else settings.budget
    plan = settings.cleanup
    schedule = Schedule(bool(asynchronous), clock, settings.budget, plan.step, advises=True)
    sampler = calls.sampler(limit, plan.crn, settings.description, schedule)
    search = SampledSearch(settings, sampler, bool(asynchronous))
    sampler.setup["budget"] = arguments.budget and settings.budget
    return sampler.run(search.course(), search.so_far, search)
