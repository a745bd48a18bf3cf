"""Where the two methods cross, and so where ``method="auto"`` changes from one to the other."""

from __future__ import annotations

import numpy as np

from benchmarks.few_calls.regret import PROBLEMS, log_regrets
from benchmarks.harness import print_table
from benchmarks.search.study import Study, geometric
from noisyopt.search.automatic import NO_MODEL, SWITCH

_SLOW = ("Clinic", "SimOpt")
_BUDGETS = (500, 1000, SWITCH - 1, SWITCH, NO_MODEL - 1, NO_MODEL, 2 * NO_MODEL)


def report(study: Study) -> None:
    names = [name for name in PROBLEMS if not name.startswith(_SLOW)]
    auto, ce = (
        np.array([log_regrets(study, scheme, names, budget, study.seeds) for budget in _BUDGETS])
        for scheme in ("noisyopt", "noisyopt, ce")
    )
    rows = [
        [f"{budget:,}", float(np.exp(a.mean())), float(np.exp(c.mean())), geometric(a - c)]
        for budget, a, c in zip(_BUDGETS, auto, ce, strict=True)
    ]
    print_table("The default and cross-entropy", ["Calls", "auto", "ce", "auto over ce"], rows)
    steps = [auto[_BUDGETS.index(at)] - auto[_BUDGETS.index(at - 1)] for at in (SWITCH, NO_MODEL)]
    ratios = zip(names, *np.exp(np.mean(steps, axis=2)).tolist(), strict=True)
    title = "The default's regret at each switch, over that with one call fewer"
    header = ["Problem", f"{SWITCH:,} calls", f"{NO_MODEL:,} calls"]
    print_table(title, header, [*ratios, ("All", *map(geometric, steps))])
