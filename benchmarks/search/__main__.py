"""Print the tables of docs/benchmarks/search.md."""

from __future__ import annotations

import argparse
import tempfile
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from benchmarks.harness import RESULTS, Store
from benchmarks.search.study import SEEDS, Study

# Each part's module and function, and the package that it needs.
PARTS = {
    "standard": ("standard", "report", "cocoex"),
    "basins": ("basins", "report", "cocoex"),
    "many": ("many_variables", "report", "cocoex"),
    "bbob": ("regret", "report", "cocoex"),
    "ablations": ("regret", "report_ablations", "cocoex"),
    "noise-free": ("noise_free", "report", "cocoex"),
    "simopt": ("simulations", "report", "simopt"),
    "discrete": ("discrete", "report", "deap"),
    "inventory": ("honesty", "report_inventory", "numpy"),
    "coverage": ("honesty", "report_coverage", "numpy"),
    "constraints": ("limits", "report", "numpy"),
    "overhead": ("overhead", "report", "cma"),
}
QUICK = ("bbob", "noise-free", "discrete", "inventory", "coverage")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.search", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS)
    parser.add_argument("--quick", action="store_true", help="two seeds of noisyopt, not kept")
    parser.add_argument("--fresh", action="store_true", help="run noisyopt again")
    parser.add_argument("--fresh-peers", action="store_true", help="run the peers again (hours)")
    parser.add_argument("--processes", type=int, default=1)
    arguments = parser.parse_args()
    quick = arguments.quick
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.only or (QUICK if quick else PARTS):
            module, function, needed = PARTS[name]
            if find_spec(needed) is None:
                print(f"\nLeft out {name}, which needs the module {needed}.")
                continue
            folder = Path(scratch) if quick else RESULTS
            study = Study(
                Store(f"search-{name}", fresh=arguments.fresh, folder=folder),
                Store(f"{name}-peers", fresh=arguments.fresh_peers),
                SEEDS[:2] if quick else SEEDS,
                arguments.processes,
            )
            getattr(import_module(f"benchmarks.search.{module}"), function)(study)


if __name__ == "__main__":
    main()
