"""Chen, He and Fu: the budget at which P(CS) reaches 0.95, and `ocba-m-ll` beside it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from benchmarks.harness import Store, geometric_mean, median_and_wins, print_table
from benchmarks.papers import kept
from benchmarks.papers.ocbass import ocbass
from noisyopt import testbed

N0, STEP = 20, 50
EXAMPLES = (1, 2, 3, 4, 5)
PAPER = {
    "ocba-m": (800, 350, 1400, 500, 4050),
    "ocba": (3200, 750, 7900, 1200, 31050),
    "equal": (1950, 700, 3050, 1650, 27050),
    "ptv": (2000, 2250, 2200, 1350, 27200),
}
OCBASS_N0 = (5, 10, 20)


def report(store: Store) -> None:
    budgets = _the_papers_rules(store) | {"ocba-m-ll": _beyond_the_paper(store)}
    rows = []
    for rule in ("ocba-m", "ocba-m-ll"):
        ratios = np.divide(budgets[rule], budgets["equal"])
        rows.append([rule, *ratios.tolist(), geometric_mean(ratios), *median_and_wins(ratios)])
    header = ["Rule", *map(str, EXAMPLES), "Geometric mean", "Median", "Wins"]
    print_table("Each example's budget, over that of equal allocation", header, rows)


def _the_papers_rules(store: Store) -> dict[str, list[float]]:
    rows, found = [], {rule: list[float]() for rule in PAPER}
    for example in EXAMPLES:
        for rule, budgets in PAPER.items():
            paper = budgets[example - 1]
            steps = sorted({round(paper * x / STEP) for x in np.geomspace(0.65, 1.3, 8)})
            budget, stderr = _budget(
                store, example, rule, rule, [n * STEP for n in steps], n0=N0, step=STEP
            )
            found[rule].append(budget)
            ours = math.ceil(budget / STEP) * STEP
            rows.append(
                (example, rule, paper, f"{ours} ± {stderr:.0f}", f"{ours / paper - 1:+.0%}")
            )
    header = ("Example", "Rule", "Paper", "Ours", "Off the paper")
    print_table("Chen, He and Fu: the budget for P(CS) = 0.95", header, rows)
    return found


def _beyond_the_paper(store: Store) -> list[float]:
    rows, table = [], []
    for example, paper in zip(EXAMPLES, PAPER["ocba-m"], strict=True):
        k = testbed.chen_he_fu(example).k
        budgets = [round(paper * x) for x in np.geomspace(0.42, 1.3, 11)]
        enough = budgets[: 7 if example == 5 else 9]
        ours, stderr = _budget(store, example, "ocba-m-ll", "ocba-m-ll", enough)
        peers = [
            _budget(
                store, example, f"ocbass {n0}", ocbass, [b for b in budgets if b >= k * n0], n0=n0
            )[0]
            for n0 in OCBASS_N0
        ]
        table.append((paper, ours, min(peers)))
        shown = [f"{peer:.0f}" if peer < math.inf else f"over {budgets[-1]}" for peer in peers]
        rows.append([example, paper, f"{ours:.0f} ± {stderr:.0f}", *shown, *_ratios(*table[-1])])
    means = [geometric_mean(column) for column in zip(*table, strict=True)]
    rows.append(["Geometric mean", *(f"{x:.0f}" for x in means[:2]), "", "", "", *_ratios(*means)])
    header = [
        "Example",
        "Paper's OCBA-m",
        "ocba-m-ll",
        *(f"OCBAss, n0 = {n0}" for n0 in OCBASS_N0),
        "Paper / ours",
        "Best OCBAss / ours",
    ]
    print_table("Beyond the paper: the budget for P(CS) = 0.95", header, rows)
    return [ours for _, ours, _ in table]


def _ratios(paper: float, ours: float, peer: float) -> list[str]:
    return [f"{paper / ours:.2f}", f"{peer / ours:.2f}"]


def _budget(
    store: Store, example: int, name: str, procedure: Any, budgets: list[Any], **settings: Any
) -> tuple[float, float]:
    line = kept.curve(
        store,
        f"{example} {name}",
        "budget",
        budgets,
        testbed.chen_he_fu(example),
        procedure,
        experiments=4_000 if example == 5 else 20_000,
        **settings,
    )
    if line.points[-1].pcs < 0.95:
        return math.inf, math.nan
    return kept.samples_needed(line, 0.05)
