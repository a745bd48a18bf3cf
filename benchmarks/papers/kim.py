"""Kim, Tables 3 to 6: every FSP row, and Nelson-Goldsman without common random numbers."""

from __future__ import annotations

import math
from itertools import product

from benchmarks.harness import Store, print_table
from benchmarks.papers import kept
from noisyopt import testbed

COLUMNS = list(product(("mdm", "sc"), ("increasing", "decreasing")))
PROCEDURES = {"NG": "nelson-goldsman", "FSP": "fsp"}
# By table, then k, procedure and correlation: the mean samples in each column.
PAPER: dict[int, dict[tuple[int, str, float], tuple[int, ...]]] = {
    3: {
        (5, "NG", 0): (1918, 802, 1932, 795),
        (5, "FSP", 0): (419, 307, 673, 384),
        (100, "NG", 0): (772964, 5443, 774855, 5444),
        (100, "FSP", 0): (5726, 1751, 187093, 2881),
    },
    4: {
        (5, "NG", 0): (2279, 647, 2291, 644),
        (5, "FSP", 0): (322, 124, 1283, 365),
        (100, "NG", 0): (789504, 4984, 789973, 4976),
        (100, "FSP", 0): (5653, 1268, 318798, 2813),
    },
    5: {
        (5, "NG", 0): (4032, 1773, 4056, 1747),
        (5, "FSP", 0): (991, 711, 1225, 780),
        (5, "FSP", 0.02): (995, 716, 1245, 799),
        (5, "FSP", 0.25): (764, 545, 941, 603),
        (5, "FSP", 0.5): (517, 374, 620, 412),
        (5, "FSP", 0.75): (268, 196, 331, 209),
        (100, "NG", 0): (1257089, 9329, 1264627, 9338),
        (100, "FSP", 0): (7262, 2886, 191405, 3979),
        (100, "FSP", 0.02): (7240, 2875, 187881, 3959),
        (100, "FSP", 0.25): (5884, 2427, 156862, 3209),
        (100, "FSP", 0.5): (4413, 1911, 120698, 2375),
        (100, "FSP", 0.75): (2806, 1444, 74112, 1651),
    },
    6: {
        (5, "NG", 0): (4615, 1623, 4618, 1603),
        (5, "FSP", 0): (599, 360, 2239, 867),
        (5, "FSP", 0.02): (595, 347, 2229, 844),
        (5, "FSP", 0.25): (461, 270, 1696, 654),
        (5, "FSP", 0.5): (311, 184, 1153, 441),
        (5, "FSP", 0.75): (162, 104, 633, 244),
        (100, "NG", 0): (1279121, 8800, 1281718, 8788),
        (100, "FSP", 0): (6370, 1903, 346924, 4081),
        (100, "FSP", 0.02): (6346, 1884, 341809, 4004),
        (100, "FSP", 0.25): (5239, 1682, 267538, 3272),
        (100, "FSP", 0.5): (3931, 1425, 188194, 2481),
        (100, "FSP", 0.75): (2574, 1191, 104430, 1786),
    },
}


def report(store: Store) -> None:
    for table, lines in PAPER.items():
        rows, offs, shortfalls = [], [], []
        for (k, name, correlation), figures in lines.items():
            row, least_pcs = [f"{k}", f"{name} ({correlation:g})"], 1.0
            for (means, variances), paper in zip(COLUMNS, figures, strict=True):
                configuration = testbed.kim(
                    k,
                    means,
                    variances,
                    standard_is_best=table in (4, 6),
                    known_standard=table in (3, 4),
                    correlation=correlation,
                )
                experiments = _experiments(k, name, paper)
                found = kept.point(
                    store,
                    f"{table} {k} {name} {correlation} {means} {variances}",
                    configuration,
                    PROCEDURES[name],
                    experiments=experiments,
                    n0=10,
                    delta=10**-0.5,
                    budget=10**8,
                )
                offs.append(found.samples / paper - 1)
                shortfalls.append((0.95 - found.pcs) / math.sqrt(0.95 * 0.05 / experiments))
                least_pcs = min(least_pcs, found.pcs)
                row.append(f"{paper} / {found.samples:.0f} ({offs[-1]:+.1%})")
            rows.append([*row, f"{least_pcs:.3f}"])
        columns = (f"{means.upper()}, {variances}" for means, variances in COLUMNS)
        header = ("k", "Procedure (ρ)", *columns, "Least P(CS)")
        print_table(f"Kim, Table {table}: mean samples, paper / ours", header, rows)
        print(
            f"\n{sum(abs(off) <= 0.06 for off in offs)} of {len(offs)} cells are within 6%. "
            f"In {sum(z > 2 for z in shortfalls)}, P(CS) is over two standard errors below 0.95."
        )


def _experiments(k: int, name: str, samples: int) -> int:
    if name == "NG":
        return 10_000
    if k == 5:
        return 4_000
    return 100 if samples > 50_000 else 400
