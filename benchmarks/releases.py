"""Running a benchmark's jobs with an earlier release, which is taken from git."""

from __future__ import annotations

import io
import multiprocessing
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

RELEASES = {"release 1": "6748614", "release 2": "e86738c"}


def run_with(
    release: str, measure: Callable[..., Any], jobs: Iterable[tuple[Any, ...]], processes: int
) -> Iterator[Any]:
    """``measure(*job)`` for each job, in processes that import that release as noisyopt."""
    if not (jobs := list(jobs)):
        return
    command = ["git", "archive", RELEASES[release], "noisyopt", "plugins"]
    archive = subprocess.check_output(command, cwd=Path(__file__).parents[1])
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        spawning = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(processes, spawning, _import_from, (folder,)) as pool:
            yield from pool.map(measure, *zip(*jobs, strict=True))


def _import_from(folder: str) -> None:
    assert "noisyopt" not in sys.modules
    sys.path[:0] = folder, f"{folder}/plugins"
