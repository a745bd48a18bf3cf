"""Print the tables on whole numbers in docs/benchmarks/simulations.md."""

from __future__ import annotations

import argparse

from benchmarks.harness import Store
from benchmarks.whole_numbers import decisions, simopt

PARTS = {"decisions": decisions.report, "simopt": simopt.report}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.whole_numbers", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--fresh", action="store_true", help="run noisyopt again")
    parser.add_argument("--processes", type=int, default=1)
    arguments = parser.parse_args()
    for name in arguments.only:
        PARTS[name](Store(f"whole-numbers-{name}", fresh=arguments.fresh), arguments.processes)


if __name__ == "__main__":
    main()
