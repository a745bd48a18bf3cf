"""Print our results beside the papers', which docs/benchmarks/selection.md sums up."""

from __future__ import annotations

import argparse

from benchmarks.harness import Store
from benchmarks.papers import branke, chen, chen_he_fu, kim, scale

PARTS = {
    "chen-he-fu": chen_he_fu.report,
    "chen": chen.report,
    "kim": kim.report,
    "branke": branke.report,
}


def main() -> None:
    names = [*PARTS, "scale"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--fresh", action="store_true", help="measure again what is kept")
    arguments = parser.parse_args()
    for name in arguments.only:
        if name == "scale":  # times are never kept
            scale.report()
        else:
            PARTS[name](Store(f"papers-{name}", fresh=arguments.fresh))


if __name__ == "__main__":
    main()
