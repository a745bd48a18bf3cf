"""One run, judged by the true means of its answer."""

from __future__ import annotations

import math
import random
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from pymoo.indicators.igd_plus import IGDPlus

from benchmarks.evolution import deap_runs, pymoo_runs, rolling_tide
from benchmarks.evolution.models import MODELS, Model
from benchmarks.evolution.remedies import REMEDIES, Scorer, is_undominated
from benchmarks.harness import RESULTS
from benchmarks.simulations.problem import Floats

ROLLING_TIDE = "rolling tide"
# After "shared" or "own", which say whether the simulation takes a stream.
VARIANTS: dict[str, dict[str, Any]] = {
    "": {},
    "release 2": {},
    "extra=0": {"extra": 0},
    "equal": {"allocation": "equal"},
    "alone": {"features": False},
}

_THINNED = 8  # a reference search sees one in so many of the judging scenarios
_REFERENCE_CALLS = 6000


class Outcome(NamedTuple):
    """The answer's true cost, or a front's IGD+; and whether its interval holds."""

    cost: float
    covered: float = math.nan


def run(loop: str, name: str, budget: int, scheme: str, seed: int) -> Outcome:
    model, framework = MODELS[name], deap_runs if loop in deap_runs.PARENTS else pymoo_runs
    if scheme == ROLLING_TIDE:
        answer = rolling_tide.run(Scorer(model, REMEDIES["stock"], seed), budget, seed)
    elif scheme in REMEDIES:
        answer = framework.with_remedy(loop, Scorer(model, REMEDIES[scheme], seed), budget, seed)
    else:
        streams, _, variant = scheme.partition(" ")
        options = VARIANTS[variant]
        selection = framework.with_plugin(loop, model, streams == "shared", budget, seed, **options)
        if model.objectives == 1:
            [cost], (low, high) = model.mean(selection.best), selection.ci
            return Outcome(float(cost), float(low <= cost <= high))
        answer = selection.designs
    means = np.array(list(map(model.mean, answer)))
    return Outcome(float(means[0, 0] if model.objectives == 1 else _indicator(name)(means)))


def true_cost(loop: str, name: str, budget: int, scheme: str, seed: int) -> float:
    return run(loop, name, budget, scheme, seed).cost


def reference_cost(kind: str, name: str) -> float:
    """The median of random genomes, or the best that searches without noise find."""
    model = MODELS[name]
    if kind == "best":
        return float(_without_noise(model).min())
    random.seed(0)
    toolbox = deap_runs.toolbox_for(model)
    return float(np.median([model.mean(toolbox.individual(), _THINNED) for _ in range(200)]))


class _ExactScorer(Scorer):
    """Its run-off keeps the whole population."""

    def scores(self, genomes: list[Any], repeats: int | None = None) -> Floats:
        self.calls += len(genomes)
        return np.array([self.model.mean(genome, _THINNED) for genome in genomes])

    def run_off(self, genomes: list[Any], scores: Any, budget: int) -> list[Any]:
        return genomes


def _without_noise(model: Model) -> Floats:
    loops = ("eaMuPlusLambda", "GA") if model.objectives == 1 else ("selNSGA2", "NSGA2") * 3
    genomes = []
    for seed, loop in enumerate(loops):
        scorer = _ExactScorer(model, REMEDIES["stock"], seed)
        framework = deap_runs if loop in deap_runs.PARENTS else pymoo_runs
        genomes += framework.with_remedy(loop, scorer, _REFERENCE_CALLS, seed)
    return np.array(list(map(model.mean, genomes)))


@cache
def _indicator(name: str) -> IGDPlus:
    """Against the front that searches without noise find, which is kept. Its spans are the unit."""
    if not (path := RESULTS / f"evolution-front-{name}.csv").exists():
        means = np.unique(_without_noise(MODELS[name]), axis=0)
        np.savetxt(path, means[is_undominated(means)], "%.6g", ",")
    return IGDPlus(np.loadtxt(path, delimiter=","), zero_to_one=True)
