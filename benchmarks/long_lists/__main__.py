"""Print the tables on long lists in docs/benchmarks/selection.md and speed.md."""

from __future__ import annotations

import argparse

from benchmarks.harness import Store
from benchmarks.long_lists import cost, regret

PARTS = ("regret", "cost")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.long_lists", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--fresh", action="store_true", help="run noisyopt again")
    parser.add_argument("--processes", type=int, default=1)
    arguments = parser.parse_args()
    if "regret" in arguments.only:
        regret.report(Store("long-lists", fresh=arguments.fresh), arguments.processes)
    if "cost" in arguments.only:
        cost.report()


if __name__ == "__main__":
    main()
