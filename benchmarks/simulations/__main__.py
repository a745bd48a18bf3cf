"""Print the tables of docs/benchmarks/simulations.md."""

from __future__ import annotations

import argparse
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.harness import RESULTS, Store
from benchmarks.simulations.study import Study

# Each part's module. None is imported before it is needed, so that a process can take a release.
PARTS = {"rivals": "report", "allocation": "allocation", "parts": "ablations"}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.simulations", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--quick", action="store_true", help="against the last release, not kept")
    parser.add_argument("--fresh", action="store_true", help="run noisyopt again")
    parser.add_argument("--processes", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in ["rivals"] if arguments.quick else arguments.only:
            module = import_module(f"benchmarks.simulations.{PARTS[name]}")
            folder = Path(scratch) if arguments.quick else RESULTS
            ours = Store(f"simulations-{PARTS[name]}", fresh=arguments.fresh, folder=folder)
            report = module.report_quick if arguments.quick else module.report
            report(Study(ours, arguments.processes))


if __name__ == "__main__":
    main()
