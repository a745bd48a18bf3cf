"""The true regret of each scheme, at equal calls."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from benchmarks.harness import Store, print_table
from benchmarks.long_lists.lists import PROBLEMS, Ints, Listed
from benchmarks.long_lists.schemes import OURS, SCHEMES
from benchmarks.simulations.problem import Floats

SIZES = {1_000: 200, 10_000: 60, 100_000: 12}  # with the runs of each
CALLS, STREAMS = (1, 3, 10), ("shared", "own")
FIRST_SEED = 1001  # the screening was tuned on seeds below 100


@cache
def _listed(name: str, k: int, instance: int) -> Listed:
    return PROBLEMS[name](k, np.random.default_rng(instance))


def regret(scheme: str, name: str, k: int, each: int, streams: str, seed: int) -> float:
    """As a percentage of a random design's. The runs go through four lists in turn."""
    listed, rng = _listed(name, k, seed % 4), np.random.default_rng(seed)
    uniforms = rng.random(k * each + 1)

    def calls(which: Ints, numbers: Ints) -> Floats:
        return listed.values(
            which, uniforms[numbers] if streams == "shared" else rng.random(len(which))
        )

    choose = SCHEMES[scheme]
    means, chosen = listed.means, choose(calls, k, k * each, streams == "shared", rng)
    return float(100 * (means[chosen] - means.min()) / (means.mean() - means.min()))


def regrets(scheme: str, name: str, k: int, each: int, streams: str) -> Summary:
    seeds = range(FIRST_SEED, FIRST_SEED + SIZES[k])
    found = np.array([regret(scheme, name, k, each, streams, seed) for seed in seeds])
    return Summary(found.mean(), found.std(ddof=1) / math.sqrt(len(found)), float(np.median(found)))


@dataclass(frozen=True)
class Summary:
    mean: float
    stderr: float
    median: float


def report(ours: Store, processes: int) -> None:
    rivals, cases = (
        Store("long-lists-rivals"),
        list(itertools.product(PROBLEMS, SIZES, CALLS, STREAMS)),
    )
    found = {
        scheme: (ours if scheme == OURS else rivals).collect_fields(
            regrets, [(scheme, *case) for case in cases], ("mean", "stderr", "median"), processes
        )
        for scheme in SCHEMES
    }
    means, errors, medians = (
        np.array([each[field] for each in found.values()]) for field in ("mean", "stderr", "median")
    )
    places, rival = np.arange(len(cases)), 1 + means[1:].argmin(axis=0)
    leads = (means[rival, places] - means[0]) / (np.hypot(errors[0], errors[rival, places]) + 1e-12)
    rows, untuned = [], np.array(["not tuned on" in case[0] for case in cases])
    for column, values in enumerate((PROBLEMS, SIZES, CALLS, STREAMS)):
        for value in values:
            among = np.array([case[column] == value for case in cases])
            among &= untuned | (column == 0)
            label = {1: f"{value} designs", 2: f"{value} calls each", 3: f"{value} streams"}
            typical = zip(means[:, among].mean(1), np.median(medians[:, among], 1), strict=True)
            rows.append([label.get(column, value), *(f"{a:.2f} ({b:.2f})" for a, b in typical)])
            rows[-1] += [f"{(leads[among] >= 0).sum()} of {among.sum()}", (leads[among] < -2).sum()]
    title = "Regret, %: mean (median). Sizes, calls and streams have only the untuned lists"
    print_table(title, ["Cases", *found, "No higher", "Clearly higher"], rows)
    worst = [[*cases[i], *map(float, means[:, i]), float(leads[i])] for i in leads.argsort()[:6]]
    header = ["Problem", "Designs", "Calls each", "Streams", *found, "Lead, standard errors"]
    print_table("The worst cases", header, worst)
