"""Asynchronous calls on real workers. ``busy`` needs a quiet machine."""

from __future__ import annotations

import json
import subprocess
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import noisyopt
from benchmarks.harness import print_table
from benchmarks.scaling.journal import kill_when
from benchmarks.scaling.sphere import BOUNDS, sleeping
from noisyopt.sampling.journal.lines import Reader

WORKERS = 8

_MODEL = """
import time
import numpy as np

def cost(x, seed):
    rng = np.random.default_rng(seed)
    time.sleep(0.1 * rng.lognormal(-0.5))
    with open({log!r}, "a") as log:
        log.write(str(seed) + "\\n")
    return x @ x + rng.standard_normal()
"""


def busy(budget: int = 600, seconds: float = 0.2) -> None:
    """The share of the whole run, its start included, that workers spend in a sleeping call."""

    def share(search: Callable[[Any], object], workers: int = WORKERS) -> str:
        with TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            log, started = Path(folder, "lengths"), time.perf_counter()
            search(partial(sleeping, seconds, log))
            return f"{np.loadtxt(log).sum() / workers / (time.perf_counter() - started):.0%}"

    def ours(workers: Any, **settings: Any) -> Callable[[Any], object]:
        settings = {"budget": budget, "crn": False, "rng": 1, **settings}
        return partial(noisyopt.minimize, bounds=BOUNDS, workers=workers, **settings)

    with ThreadPoolExecutor(WORKERS) as threads:
        rows = [
            [f"Threads, stages at step={step}", share(ours(threads, step=step))]
            for step in (1, WORKERS, 4 * WORKERS)
        ]
        rows.append(["Threads, asynchronous", share(ours(threads, asynchronous=True))])
    rows.append(["Processes, asynchronous", share(ours(WORKERS, asynchronous=True))])
    with _cluster(WORKERS) as cluster, cluster.get_client() as client:
        rows.append(["Dask, asynchronous", share(ours(client, asynchronous=True))])
    for sampler in ("TPESampler", "GPSampler"):
        trials = budget if sampler == "TPESampler" else budget // 6  # the other's time is cubic
        rows.append(
            [f"Optuna's {sampler}, {trials} calls", share(partial(_optuna, sampler, trials))]
        )
    with ThreadPoolExecutor(64) as threads:
        many = ours(threads, asynchronous=True, budget=10_000)
        rows.append(["64 threads, asynchronous, 10,000 calls", share(many, 64)])
    title = f"{WORKERS} workers, {budget} log-normal calls of {seconds:g} s on average"
    print_table(title, ["Workers", "Busy"], rows)


def kills(count: int = 20, budget: int = 1000, workers: int = 4, pause: float = 2.0) -> None:
    """Kill the command again and again while the cluster lives on, then let it end."""
    with TemporaryDirectory() as folder, _cluster(workers) as cluster:
        log, journal = Path(folder, "calls"), Path(folder, "journal")
        log.touch()
        Path(folder, "model.py").write_text(_MODEL.format(log=str(log)), "utf-8")
        command = [sys.executable, "-m", "noisyopt", "run", "model.py:cost", "--bounds=-5:5,-5:5"]
        command += [f"--budget={budget}", f"--scheduler={cluster.scheduler_address}", "--json"]
        command += ["--seed=1", "--no-crn", "--asynchronous", "--journal=journal"]

        def made() -> list[int]:
            return [int(line) for line in log.read_text("utf-8").split("\n")[:-1]]

        killed = 0
        for moment in np.sort(np.random.default_rng(0).integers(budget - 20, size=count)):
            moment = max(moment, len(made()) + 1)
            killed += kill_when(command, folder, lambda least=moment: len(made()) >= least)
            time.sleep(pause)
        result = json.loads(subprocess.check_output(command, cwd=folder))
        runs, seeds = Counter(made()), {entry["seed"] for entry in Reader(journal).replications()}
        rows = [
            ["Kills", killed],
            ["Calls in the result", result["nfev"]],
            ["Calls that the workers finished", runs.total()],
            ["Of those, not in the journal", len(runs.keys() - seeds)],
            ["Of those, made twice", runs.total() - len(runs)],
        ]
    print_table(f"SIGKILL, on {workers} Dask processes", ["", "Count"], rows)


def _cluster(workers: int) -> Any:
    from distributed import LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    return LocalCluster(n_workers=workers, **settings)


def _optuna(sampler: str, trials: int, cost: Callable[..., float]) -> None:
    import optuna

    def objective(trial: Any) -> float:
        x = [trial.suggest_float(f"x{i}", *limits) for i, limits in enumerate(BOUNDS)]
        return cost(np.array(x), np.random.default_rng(trial.number))

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=1))
    study.optimize(objective, n_trials=trials, n_jobs=WORKERS)
