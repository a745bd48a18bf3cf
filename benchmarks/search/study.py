"""What the parts of this benchmark share: seeds, kept results, and intervals over seeds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from benchmarks.harness import Store

SEEDS = range(1001, 1016)  # the defaults were tuned on seeds below 100
FLOOR = 1e-8  # a smaller regret counts as this

Table = NDArray[np.float64]


@dataclass(frozen=True)
class Study:
    ours: Store
    peers: Store
    seeds: range
    processes: int

    def first(self, count: float) -> range:
        """So many seeds, for a part that needs more than the others."""
        return range(self.seeds.start, self.seeds.start + round(count))

    def table(
        self,
        measure: Callable[..., float],
        scheme: str,
        cases: Sequence[Any],
        seeds: range | None = None,
    ) -> Table:
        """``measure(scheme, case, seed)``, with a row for each case and a column for each seed."""
        jobs = [(scheme, case, seed) for case in cases for seed in seeds or self.seeds]
        return np.reshape(self.collect(measure, jobs), (len(cases), -1))

    def collect(self, measure: Callable[..., float], jobs: Sequence[tuple[Any, ...]]) -> Table:
        """``measure(*job)`` for jobs of one scheme, which each names first."""
        store = self.ours if jobs[0][0].startswith("noisyopt") else self.peers
        return np.array(store.collect(measure, jobs, self.processes))


def logs(regrets: ArrayLike) -> Table:
    return np.log(np.maximum(regrets, FLOOR))


def interval(by_seed: ArrayLike) -> tuple[float, float, float]:
    """The mean, and its 95% interval."""
    values = np.asarray(by_seed)
    half = stats.sem(values) * stats.t.ppf(0.975, len(values) - 1)
    return values.mean(), values.mean() - half, values.mean() + half


def plain(by_seed: ArrayLike) -> str:
    mean, _, high = interval(by_seed)
    return f"{mean:.3g} ± {high - mean:.2g}"


def geometric(log_table: Table) -> str:
    """The geometric mean of a table of logarithms, with its interval over seeds."""
    if log_table.shape[-1] == 1:
        return f"{np.exp(log_table.mean()):.3g}"
    mean, low, high = np.exp(interval(np.atleast_2d(log_table).mean(axis=0)))
    return f"{mean:.3g} ({low:.3g} to {high:.3g})"
