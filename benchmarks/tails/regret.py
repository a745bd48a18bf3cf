"""The regret of a search for a tail, against that of the best size of batch."""

from __future__ import annotations

from itertools import product

import numpy as np

from benchmarks.harness import Store, geometric_mean, print_table
from benchmarks.tails.problems import PROBLEMS, STATISTICS, TUNED, best_value
from benchmarks.tails.runs import reached

BUDGETS, BATCHES, SEEDS = (2000, 8000), (20, 50, 100), range(100, 110)
_FLOOR = 0.01  # percent, which is about how well the best value is known

Case = tuple[str, str, int]


def regrets(store: Store, case: Case, batch: int, processes: int) -> np.ndarray:
    """In percent of the best value."""
    [best] = Store("tails-optima").collect(best_value, [case[:2]])
    values = store.collect(reached, [(*case, batch, seed) for seed in SEEDS], processes)
    return np.maximum(100 * (np.array(values) - best) / abs(best), _FLOOR)


def by_hand(case: Case, processes: int) -> tuple[int, np.ndarray]:
    """The size that turned out best on these very seeds, and its regrets."""
    each = {batch: regrets(Store("tails-batches"), case, batch, processes) for batch in BATCHES}
    return min(each.items(), key=lambda item: geometric_mean(item[1]))


def report(store: Store, processes: int) -> None:
    ratios, rows = {}, []
    for case in product(PROBLEMS, STATISTICS, BUDGETS):
        ours, (batch, theirs) = regrets(store, case, 1, processes), by_hand(case, processes)
        ratios[case] = ours / theirs
        rows.append([*case, geometric_mean(ours), geometric_mean(theirs), batch])
    header = ["Problem", "Statistic", "Calls", "Regret, %", "By hand, %", "Best batch"]
    print_table("Each case", header, rows)
    groups = {
        "All": list(ratios),
        "Tuned on": [case for case in ratios if case[0] in TUNED],
        "Never tuned on": [case for case in ratios if case[0] not in TUNED],
        **{str(part): [c for c in ratios if part in c] for part in (*STATISTICS, *BUDGETS)},
    }
    rows = []
    for name, cases in groups.items():
        runs = np.concatenate([ratios[case] for case in cases])
        won = sum(geometric_mean(ratios[case]) < 1 for case in cases)
        shares = f"{np.mean(runs < 1):.0%}", f"{won} of {len(cases)}"
        rows.append([name, geometric_mean(runs), float(np.median(runs)), *shares])
    header = ["Cases", "Geometric mean", "Median", "Runs won", "Cases won"]
    print_table("Our regret over that of the best batch", header, rows)
