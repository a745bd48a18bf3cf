"""Asynchronous calls and time limits, on simulated workers whose calls are log-normal in length.

Time is in mean lengths of a call. No problem or seed here was used for tuning.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from concurrent.futures import Future
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import noisyopt
from benchmarks.few_calls.peers import Calls, optunas_best, optunas_point
from benchmarks.few_calls.problems import UNTUNED, Point, instance
from benchmarks.harness import Store, median_and_wins, print_table
from benchmarks.scaling.simulated import SimulatedWorkers, log_normal
from benchmarks.search.study import Table, geometric

PROBLEMS = list(UNTUNED)[:6]  # those whose true regret is a formula
SEEDS = range(1001, 1011)
SCHEMES: dict[str, dict[str, Any]] = {
    "asynchronous": {"asynchronous": True},
    "stages": {},
    "stages of 4 waves": {"waves": 4},
}
_PEER_SEEDS = {"Optuna TPE": 10, "Optuna GP": 4}
_WORKERS = 8


class Run(NamedTuple):
    regret: float
    calls: int
    busy: float
    late: float = 0.0  # in lengths of the run's longest call
    confirmed: bool = True


class _Simulation:
    def __init__(self, name: str, seed: int, workers: int) -> None:
        self.problem, self.workers = instance(name, seed), SimulatedWorkers(workers)
        self._calls, self._rng = Calls(self.problem, seed), np.random.default_rng([4, seed])

    def __call__(self, x: Point) -> float:
        self.workers.sleep(log_normal(self._rng))
        return self._calls(x)

    def run(self, x: Point, time_limit: float = math.inf, confirmed: bool = True) -> Run:
        problem, workers = self.problem, self.workers
        late = max(workers.now - time_limit, 0) / max(workers.lengths)
        regret = max(problem.regret(x), problem.floor)
        return Run(regret, len(workers.lengths), workers.busy, late, confirmed)


def _ours(scheme: str, workers: int, limit: str, size: int, name: str, seed: int) -> Run:
    """``size`` is a budget; or, under a time limit, the calls of workers that are never idle."""
    simulation, settings = _Simulation(name, seed, workers), dict(SCHEMES[scheme])
    settings["step"] = max(workers * settings.pop("waves", 0), 1)
    settings[limit] = size if limit == "budget" else size / workers
    with simulation.workers.keeping_time() as pool, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* are idle")
        bounds = simulation.problem.bounds
        result = noisyopt.minimize(simulation, bounds=bounds, workers=pool, rng=seed, **settings)
    return simulation.run(result.x, settings.get("time_limit", math.inf), result.success)


def _optuna(peer: str, workers: int, size: int, name: str, seed: int) -> Run:
    """A free worker gets a trial until the time is up. Both samplers allow for running trials."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    study = optuna.create_study(sampler=getattr(optuna.samplers, f"{peer[7:]}Sampler")(seed=seed))
    simulation, running = _Simulation(name, seed, workers), dict[Future[Any], Any]()
    pool, bounds = simulation.workers, simulation.problem.bounds
    while running or pool.now < size / workers:
        while len(running) < workers and pool.now < size / workers:
            trial = study.ask()
            running[pool.submit(simulation, optunas_point(trial, bounds))] = trial
        pool.end_next_call()
        ended = next(future for future in running if future.done())
        study.tell(running.pop(ended), ended.result())
    optunas_point(study.ask(), bounds)  # which fits its model to all the trials
    return simulation.run(optunas_best(study), size / workers)


def _collect(store: Store, measure: Any, jobs: Sequence[tuple[Any, ...]]) -> dict[str, Table]:
    """Each field, with a row for each problem and a column for each seed."""
    fields = store.collect_fields(measure, jobs, Run._fields)
    return {name: np.reshape(values, (len(PROBLEMS), -1)) for name, values in fields.items()}


def _runs(store: Store, *case: Any) -> dict[str, Table]:
    return _collect(store, _ours, [(*case, *each) for each in product(PROBLEMS, SEEDS)])


def _over(ours: dict[str, Table], theirs: dict[str, Table]) -> list[str]:
    """The ratio of regrets, on the seeds that both have."""
    ratios = ours["regret"][:, : theirs["regret"].shape[1]] / theirs["regret"]
    return [geometric(np.log(ratios)), *median_and_wins(ratios)]


def equal_calls(store: Store) -> None:
    rows = []
    for calls in (60, 5000):
        ours = _runs(store, "asynchronous", _WORKERS, "budget", calls)
        serial = _runs(store, "stages", 1, "budget", calls)
        rows.append([calls, f"{ours['busy'].mean():.0%}", *_over(ours, serial)])
    header = ["Calls", "Busy", "Regret over a serial run's", "Median", "Wins"]
    print_table(f"Asynchronous on {_WORKERS} workers, at equal calls", header, rows)


def equal_time(store: Store) -> None:
    rows, limits = [], []
    for size in (200, 5000):
        runs = {scheme: _runs(store, scheme, _WORKERS, "time_limit", size) for scheme in SCHEMES}
        limits.append([size // _WORKERS, *_against_a_budget(store, runs["asynchronous"])])
        for peer, seeds in _PEER_SEEDS.items() if size <= 200 else ():
            jobs = [(peer, _WORKERS, size, *each) for each in product(PROBLEMS, SEEDS[:seeds])]
            runs[peer] = _collect(Store("scaling-peers"), _optuna, jobs)
        for scheme, run in runs.items():
            facts = f"{run['calls'].mean():,.0f}", f"{run['busy'].mean():.0%}"
            rows.append([size // _WORKERS, scheme, *facts, *_over(runs["asynchronous"], run)])
    header = ["Time", "Scheme", "Calls", "Busy", "Asynchronous regret over it", "Median", "Wins"]
    print_table(f"On {_WORKERS} workers, at equal wall time", header, rows)
    header = ["Time", "Confirmed", "Latest", "Regret over that with a budget", "Median", "Wins"]
    print_table("Asynchronous, under a time limit", header, limits)


def _against_a_budget(store: Store, timed: dict[str, Table]) -> list[str]:
    """Each run is held against one whose budget is the calls that it made."""
    made = zip(timed["calls"].ravel(), product(PROBLEMS, SEEDS), strict=True)
    jobs = [("asynchronous", _WORKERS, "budget", int(calls), *each) for calls, each in made]
    facts = f"{timed['confirmed'].mean():.0%}", f"{timed['late'].max():.2f}"
    return [*facts, *_over(timed, _collect(store, _ours, jobs))]
