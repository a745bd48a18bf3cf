"""Where the two methods cross, and so where ``method="auto"`` changes from one to the other."""

from __future__ import annotations

import numpy as np

from benchmarks.few_calls.regret import PROBLEMS, log_regrets
from benchmarks.harness import print_table
from benchmarks.search.study import Study, geometric
from noisyopt.search.automatic import SWITCH

_SLOW = ("Clinic", "SimOpt")
_BUDGETS = (500, 1000, SWITCH - 1, SWITCH, 2 * SWITCH)


def report(study: Study) -> None:
    names = [name for name in PROBLEMS if not name.startswith(_SLOW)]
    seeds = study.seeds[: len(study.seeds) // 2]
    auto, ce = (
        np.array([log_regrets(study, scheme, names, budget, seeds) for budget in _BUDGETS])
        for scheme in ("noisyopt", "noisyopt, ce")
    )
    rows = [
        [f"{budget:,}", float(np.exp(a.mean())), float(np.exp(c.mean())), geometric(a - c)]
        for budget, a, c in zip(_BUDGETS, auto, ce, strict=True)
    ]
    print_table("The default and cross-entropy", ["Calls", "auto", "ce", "auto over ce"], rows)
    step = auto[_BUDGETS.index(SWITCH)] - auto[_BUDGETS.index(SWITCH - 1)]
    ratios = zip(names, np.exp(step.mean(axis=1)).tolist(), strict=True)
    title = "The default's regret after the switch, over that before it"
    print_table(title, ["Problem", "Ratio"], [*ratios, ("All", geometric(step))])
