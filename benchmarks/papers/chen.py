"""E. J. Chen, Tables 1, 4 and 7: Rinott, ETSS and adjusted ETSS."""

from __future__ import annotations

from itertools import product
from typing import Any

from benchmarks.harness import Store, print_table
from benchmarks.papers import kept
from noisyopt import testbed

DELTA = 0.9
# The rows AT.5 and AT2 were run with offsets of 0.5 and 2, not with those multiples of delta.
ROWS: dict[str, tuple[str, dict[str, Any]]] = {
    "Rinott": ("rinott", {}),
    "ETSS": ("etss", {}),
    "AT.5": ("etss-adjusted", {"adjustment": 0.5 / DELTA}),
    "AT_S": ("etss-adjusted", {}),
    "AT2": ("etss-adjusted", {"adjustment": 2 / DELTA}),
    "AT_C": ("etss-adjusted", {}),
}
# By table, then n0 and row: P(CS) in per cent and samples at P* = 0.9, and the same at 0.95.
PAPER = {
    1: [
        (99.34, 5256, 99.74, 6669),
        (95.08, 1197, 95.73, 1502),
        (96.63, 1391, 97.63, 1763),
        (98.07, 1736, 98.79, 2174),
        (98.81, 2047, 99.51, 2578),
        (100.00, 1937, 100.00, 2441),
        (99.42, 5001, 99.76, 6316),
        (96.89, 1234, 97.66, 1497),
        (97.90, 1405, 98.60, 1738),
        (98.68, 1645, 99.42, 2040),
        (99.23, 2037, 99.65, 2556),
        (100.00, 1773, 100.00, 2199),
    ],
    4: [
        (99.30, 10224, 99.78, 13020),
        (93.73, 1518, 95.22, 1933),
        (95.89, 1835, 97.19, 2302),
        (97.96, 2420, 98.60, 3069),
        (98.50, 2922, 99.18, 3697),
        (100.00, 2507, 100.00, 3185),
        (99.47, 9757, 99.74, 12280),
        (96.39, 1489, 97.15, 1836),
        (97.60, 1763, 98.06, 2200),
        (98.87, 2172, 99.22, 2701),
        (99.22, 2821, 99.57, 3524),
        (100.00, 2178, 100.00, 2730),
    ],
    7: [
        (99.48, 2361, 99.66, 2989),
        (95.78, 1038, 96.69, 1279),
        (97.18, 1164, 97.82, 1431),
        (98.56, 1362, 98.84, 1695),
        (99.02, 1549, 99.54, 1948),
        (99.99, 1563, 99.97, 1957),
        (99.33, 2247, 99.66, 2830),
        (97.49, 1078, 97.92, 1302),
        (98.32, 1206, 98.86, 1473),
        (98.77, 1348, 99.37, 1653),
        (99.27, 1579, 99.64, 1954),
        (100.00, 1476, 100.00, 1816),
    ],
}


def report(store: Store) -> None:
    for experiment, (table, lines) in enumerate(PAPER.items(), start=1):
        rows, worst_samples, worst_pcs = [], 0.0, 0.0
        for (n0, name), line in zip(product((20, 30), ROWS), lines, strict=True):
            procedure, options = ROWS[name]
            crn = name == "AT_C"
            row = [f"{name}({n0})"]
            for confidence, pcs, samples in ((0.9, *line[:2]), (0.95, *line[2:])):
                found = kept.point(
                    store,
                    f"{experiment} {name} {n0} {confidence}",
                    testbed.chen(experiment, correlation=float(crn)),
                    procedure,
                    experiments=10_000 if crn else 100_000,
                    n0=n0,
                    delta=DELTA,
                    confidence=confidence,
                    **options,
                )
                row += [f"{pcs:.2f} / {100 * found.pcs:.2f}", f"{samples} / {found.samples:.0f}"]
                if not crn:
                    worst_samples = max(worst_samples, abs(found.samples / samples - 1))
                    worst_pcs = max(worst_pcs, abs(100 * found.pcs - pcs))
            rows.append(row)
        header = ("Procedure", "P(CS) %, P* = 0.9", "Samples", "P(CS) %, P* = 0.95", "Samples")
        print_table(f"E. J. Chen, Table {table}: paper / ours", header, rows)
        print(
            f"\nWithout CRN, samples are off by {worst_samples:.1%} at most, "
            f"and P(CS) by {worst_pcs:.2f} points."
        )
