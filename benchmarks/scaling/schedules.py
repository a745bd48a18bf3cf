"""Asynchronous calls and time limits, on simulated workers whose calls are log-normal in length.

Time is in mean lengths of a call. No problem or seed here was used for tuning.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np

import noisyopt
from benchmarks.few_calls.peers import Calls, optunas_best, optunas_point
from benchmarks.few_calls.problems import UNTUNED, Point, instance
from benchmarks.harness import Store, print_table
from benchmarks.scaling.simulated import SimulatedWorkers, log_normal
from benchmarks.search.study import Table, geometric

PROBLEMS = list(UNTUNED)[:6]  # those whose true regret is a formula
FIRST_SEED = 1001
SCHEMES: dict[str, dict[str, Any]] = {
    "asynchronous": {"asynchronous": True},
    "stages": {},
    "stages of 1 wave": {"waves": 1},
    "stages of 4 waves": {"waves": 4},
}
_PEER_SEEDS = {"Optuna TPE": 10, "Optuna GP": 4}


class Case(NamedTuple):
    """``calls`` is a budget; or, under a time limit, what the workers could make if never idle."""

    method: str
    workers: int
    calls: int
    seeds: int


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


def _ours(
    scheme: str, method: str, workers: int, limit: str, size: int, name: str, seed: int
) -> Run:
    simulation, settings = _Simulation(name, seed, workers), dict(SCHEMES[scheme])
    settings["step"] = max(workers * settings.pop("waves", 0), 1)
    settings[limit] = size if limit == "budget" else size / workers
    with simulation.workers.keeping_time() as pool, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* are idle")
        bounds = simulation.problem.bounds
        result = noisyopt.minimize(
            simulation, bounds=bounds, method=method, workers=pool, rng=seed, **settings
        )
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


def _collect(store: str, measure: Any, jobs: Sequence[tuple[Any, ...]]) -> dict[str, Table]:
    """Each field, with a row for each problem and a column for each seed."""
    fields = Store(store).collect_fields(measure, jobs, Run._fields)
    return {name: np.reshape(values, (len(PROBLEMS), -1)) for name, values in fields.items()}


def _grid(seeds: int) -> list[tuple[str, int]]:
    return [(name, FIRST_SEED + seed) for name in PROBLEMS for seed in range(seeds)]


def _runs(store: str, scheme: str, case: Case, limit: str) -> dict[str, Table]:
    jobs = [(scheme, *case[:2], limit, case.calls, *each) for each in _grid(case.seeds)]
    return _collect(store, _ours, jobs)


def _over(ours: dict[str, Table], theirs: dict[str, Table]) -> str:
    """The ratio of regrets, on the seeds that both have."""
    seeds = theirs["regret"].shape[1]
    return geometric(np.log(ours["regret"][:, :seeds] / theirs["regret"]))


def equal_calls() -> None:
    cases = [
        *(Case("auto", 8, calls, 40) for calls in (60, 200, 500, 5000)),
        *(Case(method, 8, 2000, 120) for method in ("ce", "mras")),
        Case("auto", 64, 5000, 15),
        Case("auto", 64, 20_000, 5),
    ]
    rows = []
    for case in cases:
        ours = _runs("scaling-calls", "asynchronous", case, "budget")
        serial = _runs("scaling-calls", "stages", case._replace(workers=1), "budget")
        rows.append([*case, f"{ours['busy'].mean():.0%}", _over(ours, serial)])
    header = ["Method", "Workers", "Calls", "Seeds", "Busy", "Regret over a serial run's"]
    print_table("Asynchronous, at equal calls", header, rows)


def equal_time() -> None:
    rows = []
    for case in (Case("auto", 8, 200, 15), Case("auto", 8, 5000, 15), Case("auto", 64, 5000, 10)):
        runs = {scheme: _runs("scaling-time", scheme, case, "time_limit") for scheme in SCHEMES}
        for peer, seeds in _PEER_SEEDS.items() if case.calls <= 200 else ():
            jobs = [(peer, case.workers, case.calls, *each) for each in _grid(seeds)]
            runs[peer] = _collect("scaling-peers", _optuna, jobs)
        for scheme, run in runs.items():
            ratio = "" if scheme == "asynchronous" else _over(runs["asynchronous"], run)
            facts = f"{run['calls'].mean():,.0f}", f"{run['busy'].mean():.0%}"
            rows.append([case.workers, f"{case.calls / case.workers:.0f}", scheme, *facts, ratio])
    header = ["Workers", "Time", "Scheme", "Calls", "Busy", "Asynchronous regret over it"]
    print_table("At equal wall time", header, rows)


def time_limit() -> None:
    """Each run is held against one whose budget is the calls that it made."""
    cases = [
        *(("stages", Case("auto", 1, calls, 40)) for calls in (50, 200, 5000)),
        *(("stages", Case(method, 1, 2000, 120)) for method in ("ce", "mras")),
        ("asynchronous", Case("auto", 8, 200, 15)),
        ("asynchronous", Case("auto", 8, 5000, 15)),
        ("stages of 1 wave", Case("auto", 8, 5000, 15)),
    ]
    rows = []
    for scheme, case in cases:
        timed = _runs("scaling-time", scheme, case, "time_limit")
        made = zip(timed["calls"].ravel().astype(int), _grid(case.seeds), strict=True)
        jobs = [(scheme, *case[:2], "budget", int(calls), *each) for calls, each in made]
        ratio = _over(timed, _collect("scaling-time", _ours, jobs))
        facts = f"{timed['confirmed'].mean():.0%}", f"{timed['late'].max():.2f}"
        rows.append([*case[:2], scheme, f"{timed['calls'].mean():,.0f}", case.seeds, *facts, ratio])
    header = [
        "Method",
        "Workers",
        "Scheme",
        "Calls",
        "Seeds",
        "Confirmed",
        "Latest",
        "Regret ratio",
    ]
    print_table("Under a time limit", header, rows)
