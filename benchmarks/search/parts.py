"""The command line of a benchmark that has several parts, each with results that are kept."""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from benchmarks.harness import RESULTS, Store
from benchmarks.search.study import Study


def run_parts(
    package: str,
    description: str,
    parts: dict[str, tuple[str, str, str]],
    quick_parts: Sequence[str],
    seeds: range,
    stores: Callable[[str], tuple[str, str]],
) -> None:
    """``stores`` names the files of a part's results: ours, and the peers'."""
    parser = argparse.ArgumentParser(
        prog=f"python -m benchmarks.{package}", description=description
    )
    parser.add_argument("--only", nargs="+", choices=parts)
    parser.add_argument("--quick", action="store_true", help="two seeds of noisyopt, not kept")
    parser.add_argument("--fresh", action="store_true", help="run noisyopt again")
    parser.add_argument("--fresh-peers", action="store_true", help="run the peers again (hours)")
    parser.add_argument("--processes", type=int, default=1)
    arguments = parser.parse_args()
    quick = arguments.quick
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.only or (quick_parts if quick else parts):
            module, function, needed = parts[name]
            if find_spec(needed) is None:
                print(f"\nLeft out {name}, which needs the module {needed}.")
                continue
            folder = Path(scratch) if quick else RESULTS
            ours, peers = stores(name)
            study = Study(
                Store(ours, fresh=arguments.fresh, folder=folder),
                Store(peers, fresh=arguments.fresh_peers),
                seeds[:2] if quick else seeds,
                arguments.processes,
            )
            getattr(import_module(f"benchmarks.{package}.{module}"), function)(study)
