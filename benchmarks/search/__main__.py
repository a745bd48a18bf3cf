"""Print the tables of docs/benchmarks/formulas.md, and the overhead in speed.md."""

from __future__ import annotations

from benchmarks.search.parts import run_parts
from benchmarks.search.study import SEEDS

# Each part's module and function, and the package that it needs.
PARTS = {
    "standard": ("standard", "report", "cocoex"),
    "basins": ("basins", "report", "cocoex"),
    "many": ("many_variables", "report", "cocoex"),
    "noise-free": ("noise_free", "report", "cocoex"),
    "discrete": ("discrete", "report", "deap"),
    "overhead": ("overhead", "report", "cma"),
}
QUICK = ("noise-free", "discrete")


if __name__ == "__main__":
    run_parts(
        "search", __doc__, PARTS, QUICK, SEEDS, lambda part: (f"search-{part}", f"{part}-peers")
    )
