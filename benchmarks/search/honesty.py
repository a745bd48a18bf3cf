"""The inventory model, what common random numbers do for it, and whether the intervals hold."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

import noisyopt
from benchmarks.harness import print_table
from benchmarks.search.study import SEEDS, Study, plain
from noisyopt.core.arrays import Floats
from noisyopt.testbed.inventory import inventory_cost

BEST_COST = 118.1
_JUDGING = 1000  # replications

Noisy = Callable[[float, Floats, np.random.Generator], float]

# Each adds noise to a known mean, some of it shared between points on one stream and some not.
NOISES: dict[str, Noisy] = {
    "normal": lambda mean, x, rng: mean + rng.normal(size=3) @ [1, *np.sin(3 * x)],
    "exponential": lambda mean, x, rng: mean * rng.exponential(),
    "0/1": lambda mean, x, rng: float(rng.random() < mean),
}


def _cost(x: Floats, rng: np.random.Generator) -> float:
    return inventory_cost(x[0], x[0] + x[1], rng)


def excess(scheme: str, case: str, seed: int) -> float:
    """In percent of the best cost."""
    crn = scheme == "noisyopt"
    x = noisyopt.minimize(_cost, bounds=[(0, 100)] * 2, budget=2000, crn=crn, rng=seed).x
    rng = np.random.default_rng([1, seed])
    return 100 * (np.mean([_cost(x, rng) for _ in range(_JUDGING)]) / BEST_COST - 1)


def _bowl(x: Floats) -> float:
    return 1 - 0.7 / (1 + float(x @ x))


@lru_cache(maxsize=1000)
def _search(noise: str, budget: int, seed: int) -> dict[str, float]:
    result = noisyopt.minimize(
        lambda x, rng: NOISES[noise](_bowl(x), x, rng),
        bounds=[(-1, 2)] * 2,
        budget=budget,
        rng=seed,
    )
    truth = _bowl(result.x)
    return {"error": result.fun - truth, "covered": result.ci[0] <= truth <= result.ci[1]}


def outcome(scheme: str, case: str, seed: int) -> float:
    noise, budget, field = case.split()
    return float(_search(noise, int(budget), seed)[field])


def report_inventory(study: Study) -> None:
    rows, seeds = [], study.first(100 * len(study.seeds) / len(SEEDS))
    for scheme in ("noisyopt", "noisyopt, crn=False"):
        [percent] = study.table(excess, scheme, ["inventory"], seeds)
        rows.append([scheme, f"{np.count_nonzero(percent < 1)} of {len(seeds)}", plain(percent)])
    print_table("The inventory model", ["", "Within 1%", "Mean excess, %"], rows)


def report_coverage(study: Study, budget: int = 500, runs: float | None = None) -> None:
    """``runs`` are those under normal noise. The other kinds get 40% as many."""
    rows, runs = [], runs or 1000 * len(study.seeds) / len(SEEDS)
    for noise in NOISES:
        seeds = study.first(runs * (1 if noise == "normal" else 0.4))
        cases = [f"{noise} {budget} {field}" for field in ("covered", "error")]
        covered, errors = study.table(outcome, "noisyopt", cases, seeds)
        rows.append([noise, len(seeds), f"{covered.mean():.1%}", plain(errors)])
    print_table("The 95% interval", ["Noise", "Runs", "Covers", "Bias"], rows)
