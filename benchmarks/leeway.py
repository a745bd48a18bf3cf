"""Print the table of docs/benchmarks/answers.md on how far a report lets each variable move."""

from __future__ import annotations

import argparse

import numpy as np

import noisyopt
from benchmarks.harness import print_table, run_all
from benchmarks.simulations.models import TUNED, UNTUNED
from noisyopt.search.reporting import leeway_of

BUDGETS = 100, 400, 4000
SEEDS = 1001, 1002, 1003, 1004
THINNED = 8  # of the scenarios that judge a point, which all points share


def losses(name: str, budget: int, seed: int) -> list[tuple[float, bool]]:
    """At each end of each range: the true loss in margins, and whether the loss set that end."""
    model = (TUNED | UNTUNED)[name]

    def cost(x: np.ndarray, seed: int) -> float:
        return float(model.costs(x[None], [seed])[0])

    crn = bool(seed % 2)
    result = noisyopt.minimize(cost, bounds=model.bounds, budget=budget, crn=crn, rng=seed)
    findings, base, ends = result._findings(), model.mean(result.x, THINNED), []
    for axis, leeway in enumerate(leeway_of(findings, result._background)[0]):
        for end, stop in zip(leeway.values, leeway.stops, strict=True):
            x = np.where(np.arange(len(result.x)) == axis, end, result.x)
            if findings.margin:
                ends.append(((model.mean(x, THINNED) - base) / findings.margin, "lose" in stop))
    return ends


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.leeway", description=__doc__)
    parser.add_argument("--tuned", action="store_true", help="use the models that may be tuned on")
    models, rows = TUNED if parser.parse_args().tuned else UNTUNED, []
    for budget in BUDGETS:
        jobs = [(name, budget, seed) for name in models for seed in SEEDS]
        loss, is_by_loss = np.array([end for run in run_all(losses, jobs) for end in run]).T
        shares = (f"{np.mean(loss <= margins):.0%}" for margins in (1, 2))
        rows.append([budget, len(loss), *shares, float(np.median(loss[is_by_loss > 0]))])
    header = ["Calls", "Ends", "Within the margin", "Within twice", "Median, where loss set it"]
    print_table("The true loss at the ends of the ranges", header, rows)


if __name__ == "__main__":
    main()
