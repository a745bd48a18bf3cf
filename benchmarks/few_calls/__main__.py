"""Print the tables on few calls in docs/benchmarks/simulations.md and speed.md."""

from __future__ import annotations

from benchmarks.search.parts import run_parts

SEEDS = range(1001, 1011)  # the defaults were tuned on seeds below 100

# Each part's module and function, and the package that it needs.
PARTS = {
    "regret": ("regret", "report", "simpy"),
    "time": ("own_time", "report", "pybads"),
}
QUICK = ("regret",)


def _stores(part: str) -> tuple[str, str]:
    return f"few-calls-{part}", "few-calls-peers" if part == "regret" else f"{part}-peers"


if __name__ == "__main__":
    run_parts("few_calls", __doc__, PARTS, QUICK, SEEDS, _stores)
