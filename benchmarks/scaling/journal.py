"""What the journal costs, and what it saves."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.harness import print_table
from benchmarks.scaling.sphere import BOUNDS, sphere
from noisyopt import minimize

_MODEL = """
import time

def cost(x, rng):
    with open("calls", "ab") as log:
        log.write(b".")
    time.sleep(0.01)
    return x @ x + rng.standard_normal()
"""


def overhead(budget: int = 20_000, repeats: int = 5) -> None:
    """The least of several runs, with and without a journal in turn."""
    with TemporaryDirectory() as folder:
        pairs = [
            [_timed(budget, None)[0], _timed(budget, Path(folder, str(repeat)))[0]]
            for repeat in range(repeats)
        ]
    without, journaled = np.min(pairs, axis=0) / budget * 1e6
    header, row = ["No journal", "Journal", "Added"], [without, journaled, journaled - without]
    print_table(f"µs of CPU a call, in 10-D at budget {budget:,}", header, [row])


def resume(budget: int = 1_000_000) -> None:
    with TemporaryDirectory() as folder:
        journal = Path(folder, "journal")
        _, first = _timed(budget, journal)
        size = journal.stat().st_size
        cpu, second = _timed(budget, journal)
        same = first.fun == second.fun and journal.stat().st_size == size
    header = ["Calls", "Size (MB)", "CPU (s)", "Same result"]
    print_table("A resume in 10-D", header, [[f"{second.nfev:,}", size // 10**6, cpu, same]])


def kills(count: int = 20, budget: int = 1000, workers: int = 2) -> None:
    """Kill the command again and again in one job, then let it end."""
    command = [sys.executable, "-m", "noisyopt", "run", "model.py:cost", "--bounds=-5:5,-5:5"]
    command += [f"--budget={budget}", f"--workers={workers}", "--seed=1", "--json"]
    with TemporaryDirectory() as folder:
        Path(folder, "model.py").write_text(_MODEL, "utf-8")
        expected, calls = subprocess.check_output(command, cwd=folder), Path(folder, "calls")
        calls.write_bytes(b"")
        command.append("--journal=journal")
        killed = 0
        for moment in np.sort(np.random.default_rng(0).integers(budget - 50, size=count)):
            moment = max(moment, calls.stat().st_size + 1)
            killed += _kill_when(
                command, folder, lambda least=moment: calls.stat().st_size >= least
            )
        result = subprocess.check_output(command, cwd=folder)
        repeated = calls.stat().st_size - json.loads(result)["nfev"]
    header = ["Kills", "Workers", "Calls repeated", "Same output"]
    print_table("SIGKILL", header, [[killed, workers, repeated, result == expected]])


def _kill_when(command: list[str], folder: str, due: Callable[..., bool]) -> bool:
    """Returns whether the command was still running."""
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet) as victim:
        while not due() and victim.poll() is None:
            time.sleep(0.007)
        victim.kill()
    return victim.returncode != 0


def _timed(budget: int, journal: Path | None) -> tuple[float, Any]:
    start = time.process_time()
    result = minimize(sphere, bounds=BOUNDS, budget=budget, journal=journal, rng=1)
    return time.process_time() - start, result
