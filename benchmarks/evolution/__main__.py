"""Print the tables of docs/benchmarks/plugins.md that are about real simulations."""

from __future__ import annotations

import argparse
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.evolution.study import SEEDS, Study
from benchmarks.harness import RESULTS, Store

# Each part's module and function. None is imported early, so that a process can take a release.
PARTS = {
    "remedies": ("report", "against_remedies"),
    "fronts": ("report", "of_fronts"),
    "release": ("report", "against_release"),
    "parts": ("report", "of_parts"),
    "coverage": ("coverage", "report"),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.evolution", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--quick", action="store_true", help="against the last release, not kept")
    parser.add_argument("--fresh", action="store_true", help="run the plugins again")
    parser.add_argument("--processes", type=int, default=2)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, seeds = (Path(scratch), SEEDS[:2]) if arguments.quick else (RESULTS, SEEDS)
        ours = Store("evolution", fresh=arguments.fresh, folder=folder)
        study = Study(ours, Store("evolution-rivals"), seeds, arguments.processes)
        for name in ["release"] if arguments.quick else arguments.only:
            module, function = PARTS[name]
            getattr(import_module(f"benchmarks.evolution.{module}"), function)(study)


if __name__ == "__main__":
    main()
