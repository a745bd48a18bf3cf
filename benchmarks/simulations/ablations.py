"""What each part of the search earns: untuned problems, with and without that part."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import nullcontext
from itertools import product
from typing import Any
from unittest.mock import PropertyMock, patch

import numpy as np

from benchmarks.harness import median_and_wins, print_table
from benchmarks.search import basins, bbob
from benchmarks.search.landscapes import UNTUNED
from benchmarks.search.regret import FLOOR, regret
from benchmarks.search.study import interval
from benchmarks.simulations import models
from benchmarks.simulations.runs import true_cost
from benchmarks.simulations.study import FIRST_SEED, OURS, STREAMS, Study
from noisyopt.models import surface
from noisyopt.search import automatic
from noisyopt.search.strategies import generational, phases, regime
from noisyopt.search.strategies.ce import surrogate
from noisyopt.search.strategies.ce.basins import Basins

_SEEDS = range(FIRST_SEED, FIRST_SEED + 4)
_BASIN_SEEDS = range(FIRST_SEED, FIRST_SEED + 8)
_SIZES = ((3, 3_000), (6, 1_200), (6, 6_000))


def _never(owner: Any, name: str) -> Callable[[], Any]:
    if isinstance(getattr(owner, name), property):
        return lambda: patch.object(owner, name, PropertyMock(return_value=False))
    return lambda: patch.object(owner, name, return_value=False)


def _skipping(step: str) -> Callable[[], Any]:
    return lambda: patch.object(Basins, step, lambda *_: iter(()))


# How each is taken out, and what it is measured on.
PARTS: dict[str, tuple[Callable[[], Any], str]] = {
    "The Gaussian process": (lambda: patch.object(automatic, "SWITCH", 0), "400"),
    "Values in place of ranks": (_never(generational.Generational, "follows_values"), "4000"),
    "The regression": (_never(generational.Generational, "may_model"), "4000"),
    "Weights for uneven noise": (
        lambda: patch.object(surface.Surface, "_variances", return_value=1.0),
        "4000",
    ),
    "The hand-over under much noise": (_never(phases, "is_too_noisy"), "400"),
    "The hand-over under next to none": (_never(phases, "is_too_clear"), "moderate Gaussian"),
    "Newton's steps under clear ranks": (
        lambda: patch.object(surrogate, "MOST_AXES", 0),
        "moderate Gaussian",
    ),
    "Trimming two-sided outliers": (_never(regime, "is_two_sided"), "severe Cauchy"),
    "Ranks under wild noise": (_never(regime, "spans_decades"), "severe uniform"),
    "The survey and its scouts": (_skipping("_survey"), "basins"),
    "The scan along the axes": (_skipping("_scan"), "basins"),
}


def _jobs(suite: str) -> tuple[Callable[..., float], list[tuple[Any, ...]]]:
    if suite.isdigit():
        return true_cost, [*product(models.UNTUNED, STREAMS, [int(suite)], _SEEDS)]
    if suite == "basins":
        return basins.finds_the_deepest, [(f"{n} 0.01", s) for n in UNTUNED for s in _BASIN_SEEDS]
    cases = [bbob.Case(f, d, suite, calls) for d, calls in _SIZES for f in bbob.UNTUNED_FUNCTIONS]
    return regret, [(case, _SEEDS[i % len(_SEEDS)]) for i, case in enumerate(cases)]


def measure(part: str, suite: str, index: int) -> float:
    function, jobs = _jobs(suite)
    with PARTS[part][0]() if part else nullcontext():
        return function(OURS, *jobs[index])


def report(study: Study) -> None:
    rows = []
    for part, (_, suite) in PARTS.items():
        jobs = _jobs(suite)[1]
        whole, without = (
            np.array(study.collect(measure, [(each, suite, i) for i in range(len(jobs))]))
            for each in ("", part)
        )
        if suite == "basins":
            found = f"Found in {without.mean():.0%} of runs, against {whole.mean():.0%}"
            rows.append([part, "Several basins", found, "", ""])
            continue
        if suite.isdigit():
            best, random = np.transpose([study.scale(job[0]) for job in jobs])
            whole, without = ((costs - best) / (random - best) for costs in (whole, without))
        ratios = np.maximum(whole, FLOOR) / np.maximum(without, FLOOR)
        mean, low, high = (f"{math.exp(each):.2f}" for each in interval(np.log(ratios)))
        where = f"Simulations, {int(suite):,} calls" if suite.isdigit() else f"BBOB, {suite}"
        rows.append([part, where, f"{mean} ({low} to {high})", *median_and_wins(ratios)])
    header = ["Part", "Measured on", "Ratio", "Median", "Wins"]
    print_table("The regret with each part, over that without it", header, rows)
