"""``OCBACallback``: installs re-evaluation, keeps the budget, and ends with the clean-up."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Sequence
from typing import Any

from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import FitnessSurvival
from pymoo.core.callback import Callback
from pymoo.core.population import Population

import noisyopt
from noisyopt_pymoo.baseline import as_point, is_within
from noisyopt_pymoo.individuals import key_of
from noisyopt_pymoo.resampler import Features, Resampler, checked_settings
from noisyopt_pymoo.routes import install
from noisyopt_pymoo.termination import has_run_dry, make_two_sided

_LEAST_COMPARING = 6  # calls: one to try the baseline, and the least that its clean-up takes
_LONGEST_CLEANUP = 100_000_000  # calls, as for noisyopt.clean_up
_SHORT_RUN = 1000  # calls: a shorter run without a cap is cleaned up as if it were this long


class OCBACallback(Callback):  # type: ignore[misc]
    """A pymoo callback that makes a run noise-aware.

    It re-evaluates points whose survival is in doubt, by optimal computing budget allocation
    (OCBA), and ends the run with a clean-up that measures the answer afresh.

    ``res.X`` and ``res.F`` are the clean-up's winner, and ``res.data["ocba"]`` is its
    `noisyopt.Selection`, with ``stderr`` and ``ci``. For several objectives they are the front,
    and it has ``stderrs``.

    Args:
        extra: The most extra evaluations in a generation. By default as many as pay.
        allocation: "ocba-m", "ocba-m-ll" or "equal".
        memory: The generations for which a sample counts, if the objective drifts slowly.
        cleanup: "ocba-ll", or for one objective "kn++" with ``delta``.
        cleanup_budget: Its evaluations. By default a few percent of the run's, counting a short
            run as 1,000, and more at a noisy limit; 0 leaves it out.
        delta: The smallest difference that matters.
        confidence: Of the interval, of feasibility under noise in G, and of KN++.
        features: From a point's X to the numbers or labels by which it is like others, whose
            values then help to estimate its own. By default X itself; False turns that off.
        baseline: The X in use today. It is a finalist, and the selection's ``improvement`` is the
            gain over it. One that lies outside the bounds or breaks a constraint is measured, but
            never chosen. For one objective only.
        crn: Common random numbers. If ``_evaluate`` needs a parameter ``rng`` or ``seed``, it is
            given streams that points share. True does so even where that has a default, and False
            gives each evaluation a stream of its own.
        step: Extra evaluations come in batches that are multiples of it, for that many workers.

    Example:
        >>> import numpy as np
        >>> from pymoo.algorithms.soo.nonconvex.ga import GA
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems.functional import FunctionalProblem
        >>> from noisyopt_pymoo import OCBACallback
        >>> noise = np.random.default_rng(0)
        >>> problem = FunctionalProblem(2, lambda x: noise.normal(x @ x, 0.1), xl=-2, xu=2)
        >>> ga = GA(pop_size=10)
        >>> res = minimize(problem, ga, ("n_eval", 200), seed=1, callback=OCBACallback())
        >>> res.algorithm.evaluator.n_eval <= 200
        True
        >>> low, high = res.data["ocba"].ci  # a 95% interval for the expected value at res.X
    """

    # For the checkpoints that lack them
    baseline: Any = None
    _history: Sequence[dict[str, Any]] = ()

    def __init__(
        self,
        *,
        extra: int | None = None,
        allocation: str = "ocba-m",
        memory: int | None = None,
        cleanup: str = "ocba-ll",
        cleanup_budget: int | None = None,
        delta: float | None = None,
        confidence: float = 0.95,
        features: Features = True,
        baseline: Any = None,
        crn: bool | None = None,
        step: int = 1,
    ) -> None:
        super().__init__()
        self.settings = checked_settings(
            features, extra=extra, allocation=allocation, memory=memory, crn=crn, step=step
        )
        self.plan: dict[str, Any] = {"procedure": cleanup, "delta": delta, "confidence": confidence}
        # A dry run refuses bad settings now, and not when the budget is spent.
        noisyopt.clean_up(float, [2], budget=2, **self.plan)
        if cleanup_budget is not None and not _is_budget(cleanup_budget):
            raise ValueError(
                "cleanup_budget must be 0 or a whole number of at least 2, and at most "
                f"{_LONGEST_CLEANUP:,}, not {cleanup_budget!r}"
            )
        self.cleanup_budget = None if cleanup_budget is None else int(cleanup_budget)
        if (
            baseline is not None
            and cleanup_budget is not None
            and cleanup_budget < _LEAST_COMPARING
        ):
            raise ValueError(f"a baseline needs a cleanup_budget of at least {_LEAST_COMPARING}")
        self.baseline = baseline

    @property
    def history(self) -> list[dict[str, Any]]:
        """A dict for each generation of the latest run.

        It has the generation ``nit``, the calls so far ``nfev``, and the leader's estimate ``fun``
        with its ``stderr`` and the ``count`` of its values. `noisyopt.plot.progress` draws it.
        """
        return list(self._history)

    def update(self, algorithm: Any) -> None:
        """End a generation, and run the clean-up after the last one. pymoo calls this itself.

        It is the one method that pymoo calls both directly and through a ``CallbackCollection``.

        Args:
            algorithm: The running algorithm.
        """
        # The state lives on the algorithm, so it is copied and pickled with it, and one callback
        # can serve many runs.
        if not hasattr(algorithm, "ocba_resampler"):
            if algorithm.problem.n_obj > 1 and self.plan["procedure"] != "ocba-ll":
                raise ValueError("cleanup='kn++' is for one objective: leave it out")
            if self.baseline is not None:
                if algorithm.problem.n_obj > 1:
                    raise ValueError("baseline is for one objective: a front has no single gain")
                as_point(self.baseline, algorithm.pop[0].X)  # refused now, and not at the end
            algorithm.ocba_resampler = install(algorithm, self.settings)
        resampler, termination = algorithm.ocba_resampler, algorithm.termination
        resampler.cleanup_budget = self.cleanup_budget
        resampler.has_baseline = self.baseline is not None
        resampler.follow(algorithm.problem)
        resampler.end_generation()
        self._history = resampler.history
        make_two_sided(termination, resampler.deviation)
        out_of_calls = self.cleanup_budget != 0 and resampler.spare() < resampler.generation_size
        if out_of_calls:
            termination.perc = 1.0
        if not termination.has_terminated():
            return
        if self.cleanup_budget == 0:
            resampler.write(resampler.read([*algorithm.opt, *algorithm.pop]))
            if isinstance(algorithm, DE):  # whose optimum goes by the ranks of the former values
                FitnessSurvival().do(algorithm.problem, algorithm.pop)
            algorithm._set_optimum()
        else:
            unspent = self.cleanup_budget is None and has_run_dry(algorithm)
            self._clean_up(resampler, out_of_calls or unspent)

    def _clean_up(self, resampler: Resampler, with_all_left: bool) -> None:
        algorithm, budget = resampler.algorithm, resampler.calls_left()
        if not with_all_left:
            total = max(algorithm.evaluator.n_eval, _SHORT_RUN)
            budget = min(budget, resampler.cleanup_share(total))
        entries, plan = resampler.read([*algorithm.opt, *algorithm.pop]), self.plan
        is_short = budget < (_LEAST_COMPARING if resampler.has_baseline else 2)
        designs, candidates = dict(entries), [key for key, _ in entries]
        if resampler.has_baseline and not is_short:
            key, today, allowed = self._tried_baseline(resampler)
            designs, budget = {key: today} | designs, budget - 1
            plan = plan | {"baseline": key, "baseline_allowed": allowed}
            entries, candidates = [*entries, (key, today)], candidates + [key] * allowed
        if not resampler.elite.shortlist(candidates, 1):
            return  # pymoo itself reports that nothing is feasible
        if is_short:
            warnings.warn(
                "n_eval left no room for the clean-up, so res.F is a lucky value: raise n_eval.",
                stacklevel=2,
            )
            return
        selection = resampler.elite.clean_up(
            designs, budget=int(budget), **resampler.access(designs, apart=True), **plan
        )
        resampler.write(entries)
        if selection.selected and algorithm.problem.n_obj == 1:
            selection.best.set("stderr", selection.stderr).set("ci", selection.ci)
            algorithm.opt = Population.create(selection.best)
        elif selection.selected:
            algorithm.opt = Population.create(*selection.designs).set("stderr", selection.stderrs)
        algorithm.data["ocba"] = selection
        if not selection.success:
            warnings.warn(selection.message, stacklevel=2)

    def _tried_baseline(self, resampler: Resampler) -> tuple[Hashable, Any, bool]:
        """Its key, an evaluated individual, and whether it may be chosen."""
        algorithm, like = resampler.algorithm, resampler.algorithm.pop[0].X
        [today] = tried = Population.empty(1)
        today.X = as_point(self.baseline, like)
        algorithm.evaluator.eval(resampler.problem, tried, algorithm=algorithm)
        is_hopeful = bool(resampler.read(tried))
        return key_of(today.X), today, is_hopeful and is_within(today.X, like, resampler.problem)


def _is_budget(value: Any) -> bool:
    try:
        return bool(value == int(value) and (value == 0 or 2 <= value <= _LONGEST_CLEANUP))
    except (TypeError, ValueError, OverflowError):
        return False
