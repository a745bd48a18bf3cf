"""Print the tables of docs/benchmarks/plugins.md that are about real simulations."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from benchmarks.evolution import report
from benchmarks.evolution.models import TUNED
from benchmarks.evolution.study import SEEDS, Study
from benchmarks.harness import RESULTS, Store

PARTS = {
    "remedies": report.against_remedies,
    "fronts": report.of_fronts,
    "release": report.against_release,
    "parts": report.of_parts,
    "coverage": report.of_coverage,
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
        if arguments.quick:
            report.against_release(study, TUNED)
        else:
            for name in arguments.only:
                PARTS[name](study)


if __name__ == "__main__":
    main()
