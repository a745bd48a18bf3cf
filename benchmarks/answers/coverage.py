"""How often the 95% intervals of the answer and of its gain over a baseline hold."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmarks.answers.runs import NOISES, bowl, run
from benchmarks.harness import print_table
from benchmarks.search.study import Study

BLOCK = 50  # runs whose means are kept together, since single ones would fill megabytes
BLOCKS_A_SEED = 2
BUDGET = 500
BASELINES = {"worse": [1.0, 0.5], "best": [0.0, 0.0]}

_ENTRY_POINTS = ("minimize", "DEAP", "pymoo")
_GAINS = [
    *(("minimize", "normal", baseline) for baseline in BASELINES),
    ("minimize, shared streams", "log-normal", "worse"),
    ("DEAP", "log-normal", "worse"),
    ("pymoo", "normal", "worse"),
]


class Value(NamedTuple):
    covered: float
    width: float
    error: float
    warned: float


class Gain(NamedTuple):
    covered: float
    beaten: float
    kept: float


def _seeds(block: int) -> range:
    return range(BLOCK * block, BLOCK * (block + 1))


def values(entry_point: str, noise: str, budget: int, block: int) -> Value:
    rows = []
    for seed in _seeds(block):
        truth, result = run(entry_point, noise, budget, seed)
        (low, high), warned = result.ci, "too few for its tail" in result.message
        rows.append((low <= truth <= high, high - low, result.fun - truth, warned))
    return Value(*np.mean(rows, axis=0))


def gains(entry_point: str, noise: str, baseline: str, block: int) -> Gain:
    rows, today = [], BASELINES[baseline]
    for seed in _seeds(block):
        truth, result = run(entry_point, noise, BUDGET, seed, baseline=today)
        (low, high), gain = result.improvement["ci"], bowl(today) - truth
        rows.append((low <= gain <= high, low > 0, gain == 0))
    return Gain(*np.mean(rows, axis=0))


def _blocks(study: Study) -> int:
    return BLOCKS_A_SEED * len(study.seeds) // 3


def _means(study: Study, measure: Callable[..., Any], kind: Any, *case: Any) -> Any:
    jobs = [(*case, block) for block in study.first(_blocks(study))]
    kept = study.ours.collect_fields(measure, jobs, kind._fields, study.processes)
    return kind(*(float(np.mean(column)) for column in kept.values()))


def _runs(study: Study) -> str:
    return f"{BLOCK * _blocks(study):,} runs each"


def report_values(
    study: Study, budget: int = BUDGET, entry_points: Sequence[str] = ("minimize",)
) -> None:
    """At this budget the plugins' intervals are measured on real simulations instead."""
    rows = []
    for entry_point in entry_points:
        for noise in NOISES:
            value = _means(study, values, Value, entry_point, noise, budget)
            shares = f"{value.covered:.1%}", f"{value.warned:.1%}"
            rows.append([entry_point, noise, *shares, f"{value.width:.3f}", f"{value.error:+.3f}"])
    header = ["Entry point", "Noise", "Covers", "Warns", "Mean width", "Bias"]
    print_table(f"The interval at {budget} calls, {_runs(study)}", header, rows)


def report_few_calls(study: Study) -> None:
    report_values(study, 60, _ENTRY_POINTS)


def report_gains(study: Study) -> None:
    rows = [
        [*case, *(f"{share:.1%}" for share in _means(study, gains, Gain, *case))] for case in _GAINS
    ]
    header = ["Entry point", "Noise", "Baseline", "Covers", "Shown beaten", "Is the answer"]
    print_table(f"The gain at {BUDGET} calls, {_runs(study)}", header, rows)
