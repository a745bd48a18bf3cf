"""Print the tables on fronts and limits in docs/benchmarks/selection.md."""

from __future__ import annotations

import argparse

from benchmarks.harness import Store
from benchmarks.pareto import constrained, fronts


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.pareto", description=__doc__)
    parser.add_argument("--fresh", action="store_true", help="measure again what is kept")
    store = Store("pareto", fresh=parser.parse_args().fresh)
    fronts.report(store)
    constrained.report(store)


if __name__ == "__main__":
    main()
