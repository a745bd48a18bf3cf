"""Print tables of docs/benchmarks/answers.md and selection.md."""

from __future__ import annotations

import argparse

from benchmarks.awkward import failures, streams
from benchmarks.harness import Store

PARTS = {"failures": failures.report, "streams": streams.report}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.awkward", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--fresh", action="store_true", help="run noisyopt again")
    parser.add_argument("--processes", type=int, default=1)
    arguments = parser.parse_args()
    for name in arguments.only:
        PARTS[name](Store(f"awkward-{name}", fresh=arguments.fresh), arguments.processes)
