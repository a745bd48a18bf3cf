"""The peers for small budgets, each with the settings that its authors advise under noise.

Optuna is given the variables as they are. The others search the unit cube, in which logarithmic
variables are on their own scale, and whole numbers and choices are rounded.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np

from benchmarks.few_calls.problems import Point, Problem, instance
from noisyopt import Categorical, Integer
from noisyopt.core.arrays import Floats

Recommender = Callable[[], Point]


class Calls:
    """Counts them. The noise is private, so that no stream can cancel it."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.count = problem, 0
        self._rng = np.random.default_rng([3, seed])

    def __call__(self, x: Point) -> float:
        self.count += 1
        return float(self.problem.draw(x, self._rng))

    def point(self, unit: Floats) -> Point:
        bounds = self.problem.bounds
        return dict(zip(bounds, map(_value, bounds.values(), np.ravel(unit)), strict=True))

    def in_cube(self, unit: Floats) -> float:
        return self(self.point(unit))


def _value(variable: Any, share: float) -> Any:
    share = min(max(float(share), 0.0), 1 - 1e-12)
    if isinstance(variable, Categorical):
        return variable.choices[int(share * len(variable.choices))]
    half = 0.5 * isinstance(variable, Integer)
    low, high = variable.low - half, variable.high + half
    value = low * (high / low) ** share if variable.log else low + share * (high - low)
    return max(round(value), variable.low) if half else value


def _pybads(calls: Calls, budget: int, seed: int) -> Point:
    """It keeps no calls back to measure its answer, though we do."""
    from pybads import BADS

    ones = np.ones(len(calls.problem.bounds))
    options = {"uncertainty_handling": True, "noise_final_samples": 0, "display": "off"}
    options |= {"max_fun_evals": budget, "random_seed": seed}
    search = BADS(
        calls.in_cube, ones / 2, 0 * ones, ones, 0.05 * ones, 0.95 * ones, options=options
    )
    return calls.point(search.optimize()["x"])


def _bobyqa(calls: Calls, budget: int, seed: int) -> Point:
    import pybobyqa

    np.random.seed(seed)  # noqa: NPY002 (it has no other seed)
    ones = np.ones(len(calls.problem.bounds))
    settings = {"maxfun": budget, "rhobeg": 0.25, "objfun_has_noise": True, "do_logging": False}
    # Its default under noise, a full quadratic, would not leave half the budget to search with.
    if (len(ones) + 1) * (len(ones) + 2) > budget:
        settings["npt"] = 2 * len(ones) + 1
    found = pybobyqa.solve(calls.in_cube, ones / 2, bounds=(0 * ones, ones), **settings)
    return calls.point(found.x)


def _optuna(sampler: str, calls: Calls, seed: int) -> Iterator[Recommender]:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=seed))
    while True:
        trial = study.ask()
        study.tell(trial, calls(optunas_point(trial, calls.problem.bounds)))
        yield partial(optunas_best, study)


def optunas_point(trial: Any, bounds: dict[str, Any]) -> Point:
    def suggest(name: str, variable: Any) -> Any:
        if isinstance(variable, Categorical):
            return trial.suggest_categorical(name, variable.choices)
        number = trial.suggest_int if isinstance(variable, Integer) else trial.suggest_float
        return number(name, variable.low, variable.high, log=variable.log)

    return {name: suggest(name, variable) for name, variable in bounds.items()}


def optunas_best(study: Any) -> Point:
    """Its own answer is the luckiest trial. Where it has a model, we let that choose instead."""
    if not (models := getattr(study.sampler, "_gprs_cache_list", None)):
        return study.best_params
    means, _ = models[0].posterior(models[0]._X_train)  # of the trials in order, negated
    return study.trials[int(means.argmax())].params


def _botorch(calls: Calls, seed: int) -> Iterator[Recommender]:
    """It recommends the point of those tried that has the best posterior mean."""
    import torch
    from botorch.acquisition.logei import qLogNoisyExpectedImprovement
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.manual_seed(seed)
    d = len(calls.problem.bounds)
    cube = torch.tensor([[0.0] * d, [1.0] * d], dtype=torch.double)
    tried = torch.quasirandom.SobolEngine(d, scramble=True, seed=seed).draw(2 * d + 2).double()
    values = [[-calls.in_cube(x)] for x in tried.numpy()]
    while True:
        model = SingleTaskGP(tried, torch.tensor(values, dtype=torch.double))
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        best = tried[model.posterior(tried).mean.argmax()].numpy()
        yield partial(calls.point, best)
        draws = SobolQMCNormalSampler(torch.Size([128]))
        gain = qLogNoisyExpectedImprovement(model, tried, draws, prune_baseline=True)
        new, _ = optimize_acqf(gain, cube, q=1, num_restarts=5, raw_samples=256)
        tried = torch.cat([tried, new])
        values.append([-calls.in_cube(new.numpy())])


_PLANNED = {"PyBADS": _pybads, "Py-BOBYQA": _bobyqa}
_ANYTIME = {
    "Optuna TPE": partial(_optuna, "TPESampler"),
    "Optuna GP": partial(_optuna, "GPSampler"),
    "BoTorch": _botorch,
}
PEERS = (*_PLANNED, *_ANYTIME)


@lru_cache(maxsize=64)
def _under_way(peer: str, name: str, seed: int) -> tuple[Calls, Iterator[Recommender]]:
    """A peer that takes no budget goes on from where the run of a smaller one ended."""
    calls = Calls(instance(name, seed), seed)
    return calls, _ANYTIME[peer](calls, seed)


def run_peer(peer: str, name: str, budget: int, seed: int) -> Point:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if peer in _PLANNED:
            return _PLANNED[peer](Calls(instance(name, seed), seed), budget, seed)
        if _under_way(peer, name, seed)[0].count >= budget:
            _under_way.cache_clear()
        calls, steps = _under_way(peer, name, seed)
        return next(recommend for recommend in steps if calls.count >= budget)()
