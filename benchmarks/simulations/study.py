"""Which runs the benchmark makes, and their regrets as shares of a random point's."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from benchmarks.harness import Store
from benchmarks.releases import RELEASES
from benchmarks.simulations import simopt
from benchmarks.simulations.peers import PEERS
from benchmarks.simulations.runs import reference_cost, true_cost

OURS = "noisyopt"
RIVALS = (*PEERS, *RELEASES)
STREAMS = ("shared", "own")
BUDGETS = (60, 400, 4_000, 40_000)
FIRST_SEED = 1001  # the search was tuned on seeds below 100

_SIMOPT = simopt.TUNED | simopt.UNTUNED
FLOOR, _SIMOPT_FLOOR = 1e-4, 3e-3  # of a random point's regret: the judges cannot see less


class Run(NamedTuple):
    name: str
    streams: str
    budget: int
    seed: int


def count_seeds(scheme: str, name: str, budget: int) -> int:
    """Slow peers and slow problems have fewer."""
    if scheme == "PyBADS" and budget > 60:
        return 2 * (budget <= 400)
    if name in _SIMOPT:
        return 0 if budget > 4_000 else 1 if name in simopt.SLOW and budget > 400 else 3
    if budget > 4_000:
        return 1 if scheme == "ASTRO-DF" else 4
    return 4 if scheme == "ASTRO-DF" else 8


def runs_of(scheme: str, names: Iterable[str], budgets: Iterable[int]) -> list[Run]:
    return [
        Run(name, streams, budget, FIRST_SEED + turn)
        for budget in budgets
        for name in names
        for streams in STREAMS
        for turn in range(count_seeds(scheme, name, budget))
    ]


class Study:
    """The runs of this checkout go to ``ours``. Those of the rivals are kept."""

    def __init__(self, ours: Store, processes: int) -> None:
        self._ours, self._rivals, self._processes = ours, Store("simulations-rivals"), processes
        self._references = Store("simulations-references")

    def collect(self, measure: Callable[..., float], jobs: list[tuple[Any, ...]]) -> list[float]:
        return self._ours.collect(measure, jobs, self._processes)

    def costs(self, scheme: str, runs: list[Run]) -> list[float]:
        if scheme == "PyBADS":
            runs = [run._replace(streams="own") for run in runs]
        store = self._rivals if scheme in RIVALS else self._ours
        release = scheme if scheme in RELEASES else None
        return store.collect(true_cost, [(scheme, *run) for run in runs], self._processes, release)

    def regrets(self, scheme: str, runs: list[Run]) -> dict[Run, float]:
        costs = self.costs(scheme, runs)
        scales = {name: self.scale(name) for name in {run.name for run in runs}}
        regrets = {}
        for run, cost in zip(runs, costs, strict=True):
            best, random = scales[run.name]
            floor = _SIMOPT_FLOOR if run.name in _SIMOPT else FLOOR
            regrets[run] = max((cost - best) / (random - best), floor)
        return regrets

    def scale(self, name: str) -> tuple[float, float]:
        """The best cost that is known, and a random point's. SimOpt is too slow to be searched."""
        kinds = ("random",) if name in _SIMOPT else ("random", "best")
        random, *best = self._references.collect(reference_cost, [(kind, name) for kind in kinds])
        kept = self._rivals.kept | self._ours.kept
        answers = [
            cost for key, cost in kept.items() if key[0] in (OURS, *RIVALS) and key[1] == name
        ]
        return min([*best, *answers]), random
