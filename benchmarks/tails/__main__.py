"""Print the tables on statistics in docs/benchmarks/simulations.md and answers.md."""

from __future__ import annotations

import argparse

from benchmarks.harness import Store
from benchmarks.tails import coverage, regret

PARTS = {"regret": regret.report, "coverage": coverage.report}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tails", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--fresh", action="store_true", help="run the search by single calls again")
    parser.add_argument("--processes", type=int, default=1)
    arguments = parser.parse_args()
    for name in arguments.only:
        PARTS[name](Store(f"tails-{name}", fresh=arguments.fresh), arguments.processes)


if __name__ == "__main__":
    main()
