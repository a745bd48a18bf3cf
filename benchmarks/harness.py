"""What every benchmark shares: kept results, summaries and Markdown tables."""

from __future__ import annotations

import csv
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike

from benchmarks.releases import run_with

RESULTS = Path(__file__).parent / "results"

Key = tuple[str, ...]


class Store:
    """Numbers kept in ``results/NAME.csv``, so that slow baselines run once."""

    def __init__(self, name: str, *, fresh: bool = False, folder: Path = RESULTS) -> None:
        self._path = folder / f"{name}.csv"
        self._values: dict[Key, float] = {}
        if fresh:
            self._path.unlink(missing_ok=True)
        if self._path.exists():
            with self._path.open(newline="", encoding="utf-8") as file:
                self._values = {tuple(row[:-1]): float(row[-1]) for row in csv.reader(file)}

    @property
    def kept(self) -> dict[Key, float]:
        return self._values

    def collect(
        self,
        measure: Callable[..., float],
        jobs: Sequence[tuple[Any, ...]],
        processes: int = 1,
        release: str | None = None,
    ) -> list[float]:
        """``measure(*job)`` for each job, running only those that are not kept yet."""
        keys = [tuple(map(str, job)) for job in jobs]
        missing = {key: job for key, job in zip(keys, jobs, strict=True) if key not in self._values}
        run = partial(run_with, release) if release else run_all
        for key, value in zip(missing, run(measure, missing.values(), processes), strict=True):
            self._keep(key, value)
        return [self._values[key] for key in keys]

    def collect_fields(
        self,
        measure: Callable[..., Any],
        jobs: Sequence[tuple[Any, ...]],
        fields: Sequence[str],
        processes: int = 1,
    ) -> dict[str, list[float]]:
        """The same where one run gives several numbers, as attributes of these names."""
        keys = [tuple(map(str, job)) for job in jobs]
        pairs = zip(keys, jobs, strict=True)
        missing = {key: job for key, job in pairs if (*key, fields[-1]) not in self._values}
        for key, run in zip(missing, run_all(measure, missing.values(), processes), strict=True):
            for field in fields:
                self._keep((*key, field), getattr(run, field))
        return {field: [self._values[(*key, field)] for key in keys] for field in fields}

    def _keep(self, key: Key, value: float) -> None:
        self._values[key] = float(f"{value:.8g}")
        with self._path.open("a", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerow([*key, self._values[key]])


def run_all(
    measure: Callable[..., Any], jobs: Iterable[tuple[Any, ...]], processes: int = 1
) -> Iterable[Any]:
    """``measure(*job)`` for each job, in order, as each becomes ready."""
    return Parallel(processes, return_as="generator")(delayed(measure)(*job) for job in jobs)


def geometric_mean(values: ArrayLike, floor: float = 0.0) -> float:
    return math.exp(np.log(np.maximum(values, floor)).mean())


def median_and_wins(ratios: ArrayLike) -> list[str]:
    """Of one regret over another, run by run. A tie counts as half a win."""
    values = np.asarray(ratios)
    return [f"{np.median(values):.2f}", f"{np.mean(1 - np.sign(values - 1)) / 2:.0%}"]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def line(cells: Iterable[object]) -> str:
        texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return f"| {' | '.join(texts)} |"

    lines = [line(header), line("---" for _ in header), *map(line, rows)]
    print(f"\n### {title}\n", *lines, sep="\n", flush=True)
