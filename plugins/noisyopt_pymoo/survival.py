"""``OCBASurvival``: re-evaluate at the cut, then let pymoo's own survival make it."""

from __future__ import annotations

from typing import Any

from pymoo.algorithms.soo.nonconvex.ga import FitnessSurvival
from pymoo.core.survival import Survival
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

from noisyopt_pymoo.resampler import Features, Resampler, checked_settings


class OCBASurvival(Survival):  # type: ignore[misc]
    """Sets each F to an estimate, with extra evaluations where survival is in doubt.

    On its own it makes no clean-up; `OCBACallback` adds that.

    Args:
        survival: The survival that then chooses. By default ``FitnessSurvival()``, or for several
            objectives ``RankAndCrowding()``. Its attributes can be read through this one.
        extra: The most extra evaluations in a generation. By default as many as pay.
        allocation: "ocba-m", "ocba-m-ll" or "equal".
        memory: The generations for which a sample counts, if the objective drifts slowly.
        features: From a point's X to the numbers or labels by which it is like others, whose
            values then help to estimate its own. By default X itself; False turns that off.
        crn: Common random numbers. If ``_evaluate`` needs a parameter ``rng`` or ``seed``, it is
            given streams that points share. True does so even where that has a default, and False
            gives each evaluation a stream of its own.
        step: Extra evaluations come in batches that are multiples of it, for that many workers.

    Example:
        >>> import numpy as np
        >>> from pymoo.algorithms.soo.nonconvex.ga import GA
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems.functional import FunctionalProblem
        >>> from noisyopt_pymoo import OCBASurvival
        >>> noise = np.random.default_rng(0)
        >>> problem = FunctionalProblem(2, lambda x: noise.normal(x @ x, 0.5), xl=-2, xu=2)
        >>> ga = GA(pop_size=10, survival=OCBASurvival(extra=5))
        >>> res = minimize(problem, ga, ("n_gen", 5), seed=1)
        >>> res.algorithm.evaluator.n_eval > 50  # the extra evaluations are counted
        True
    """

    def __init__(
        self,
        survival: Any = None,
        *,
        extra: int | None = None,
        allocation: str = "ocba-m",
        memory: int | None = None,
        features: Features = True,
        crn: bool | None = None,
        step: int = 1,
    ) -> None:
        super().__init__(filter_infeasible=False)
        if survival is not None and not isinstance(survival, Survival):
            raise TypeError(f"survival must be a pymoo Survival, not {survival!r}")
        self.survival = survival
        self.settings = checked_settings(
            features, extra=extra, allocation=allocation, memory=memory, crn=crn, step=step
        )
        self.resampler: Resampler | None = None

    def do(
        self, problem: Any, pop: Any, *args: Any, n_survive: int | None = None, **kwargs: Any
    ) -> Any:
        """Re-evaluate where survival is in doubt, and choose the survivors. pymoo calls this.

        Args:
            problem: The problem to evaluate.
            pop: The population to choose from.
            *args: Passed on to the wrapped survival.
            n_survive: How many survive. By default all do.
            **kwargs: Passed on too. Their ``algorithm`` tells which run this is.

        Returns:
            What the wrapped survival returns, which is normally the surviving population.
        """
        if len(pop):
            resampler = self.resampler_for(problem, kwargs.get("algorithm"))
            # BRKGA lets everyone survive, and makes its real cut at n_elites.
            cut = getattr(resampler.algorithm, "n_elites", None) or n_survive or len(pop)
            resampler.refine(pop, cut)
        survival = self.survival or (FitnessSurvival() if problem.n_obj == 1 else RankAndCrowding())
        return survival.do(problem, pop, *args, n_survive=n_survive, **kwargs)

    def __getattr__(self, name: str) -> Any:
        """NSGA3 reads its survival's ``opt``, and RVEA calls its ``adapt``."""
        wrapped = vars(self).get("survival")
        if wrapped is None or name.startswith("_"):
            raise AttributeError(f"'OCBASurvival' object has no attribute {name!r}")
        return getattr(wrapped, name)

    def resampler_for(self, problem: Any, algorithm: Any) -> Resampler:
        """Find this run's state, or start one for a new run. The plugin calls this itself.

        Args:
            problem: The run's problem.
            algorithm: The running algorithm, or None. ES names it only in its first call, so it is
                remembered.

        Returns:
            The internal object that holds the run's samples.
        """
        known = self.resampler
        if known is not None and algorithm is None:
            same_run = known.algorithm is not None or known.problem is problem
        else:
            same_run = known is not None and known.algorithm is algorithm
        if known is None or not same_run:
            known = self.resampler = Resampler(problem, algorithm, self.settings)
        known.follow(problem)
        return known
