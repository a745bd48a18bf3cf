"""True regret at equal calls: ``python -m benchmarks.plugins [--fresh]``."""

from __future__ import annotations

import argparse
from functools import lru_cache

import numpy as np

from benchmarks.harness import Store, geometric_mean, print_table
from benchmarks.plugins import deap_runs, pymoo_runs
from benchmarks.plugins.problems import LEVELS, PROBLEMS, Outcome, floor_of

BUDGETS = {"deap": 4000, "pymoo": 2000}  # pymoo takes five times as long over a call
SEEDS = range(1, 31)
BASELINES = ("stock", "average-3", "average-5", "average-10", "refresh")
PLUGINS = {"deap": ("ocba-m", "equal", "ocba-m-ll"), "pymoo": ("ocba-m", "equal")}

Case = tuple[str, str, str]  # framework, problem, noise level

CASES = [
    (framework, name, level)
    for framework, names in (("deap", [*PROBLEMS, "regression"]), ("pymoo", [*PROBLEMS]))
    for name in names
    for level in LEVELS
]


@lru_cache(maxsize=len(SEEDS))
def _run(framework: str, name: str, level: str, scheme: str, seed: int) -> Outcome:
    """``framework`` may also name one of pymoo's other algorithms."""
    job = name, LEVELS.index(level), scheme, seed
    if framework == "deap":
        return deap_runs.run(*job, BUDGETS["deap"])
    return pymoo_runs.run(*job, BUDGETS["pymoo"], "GA" if framework == "pymoo" else framework)


def _measure(framework: str, name: str, level: str, scheme: str, seed: int, field: str) -> float:
    return float(getattr(_run(framework, name, level, scheme, seed), field))


class Results:
    """Baselines are kept apart, since a change to the plugins leaves them valid."""

    def __init__(self, fresh: bool) -> None:
        self._baselines = Store("plugins-baselines")
        self._plugins = Store("plugins", fresh=fresh)

    def values(self, case: Case, scheme: str, field: str) -> list[float]:
        store = self._baselines if scheme in BASELINES else self._plugins
        return store.collect(_measure, [(*case, scheme, seed, field) for seed in SEEDS])

    def summary(self, case: Case, scheme: str) -> dict[str, float]:
        """Each run's fields are collected together, so that it is made once."""
        fields = {"stock": ["flattery"], "ocba-m": ["flattery", "covered"]}.get(scheme, [])
        regret = geometric_mean(self.values(case, scheme, "regret"), floor_of(case[1]))
        means = {field: float(np.mean(self.values(case, scheme, field))) for field in fields}
        return {"regret": regret, **means}


def report(results: Results) -> None:
    table = {
        case: {scheme: results.summary(case, scheme) for scheme in BASELINES + PLUGINS[case[0]]}
        for case in CASES
    }
    ratios: dict[str, list[tuple[str, float]]] = {}
    for framework, plugins in PLUGINS.items():
        rows = []
        for case in (case for case in CASES if case[0] == framework):
            regrets = {scheme: summary["regret"] for scheme, summary in table[case].items()}
            stock, ours = table[case]["stock"], table[case]["ocba-m"]
            rows.append([*case[1:], *regrets.values(), stock["flattery"], ours["flattery"]])
            regrets["best baseline of each case"] = min(regrets[name] for name in BASELINES)
            for scheme, regret in regrets.items():
                ratios.setdefault(scheme, []).append((framework, ours["regret"] / regret))
        header = ["Problem", "Noise", *BASELINES, *plugins, "Bias, stock", "Bias, ocba-m"]
        print_table(framework, header, rows)

    def overall(pairs: list[tuple[str, float]], *frameworks: str) -> float | str:
        chosen = [ratio for framework, ratio in pairs if framework in frameworks]
        return geometric_mean(chosen) if chosen else "not run"

    print_table(
        "Regret of ocba-m over that of",
        ["Scheme", "All", "DEAP", "pymoo", "Worst case"],
        [
            [
                scheme,
                overall(pairs, *PLUGINS),
                *(overall(pairs, framework) for framework in PLUGINS),
                max(ratio for _, ratio in pairs),
            ]
            for scheme, pairs in ratios.items()
            if scheme != "ocba-m"
        ],
    )
    coverage = np.mean([table[case]["ocba-m"]["covered"] for case in CASES])
    print(f"\nThe 95% interval held in {coverage:.1%} of {len(CASES) * len(SEEDS)} runs.")


def report_other_algorithms(results: Results) -> None:
    schemes = ("stock", "average-3", "average-5", "ocba-m")
    rows = [
        [kind, *(results.summary((kind, "sphere", "high"), each)["regret"] for each in schemes)]
        for kind in pymoo_runs.ALGORITHMS
    ]
    print_table("Other pymoo algorithms: sphere, high noise", ["Algorithm", *schemes], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="The plugins against the usual remedies for noise")
    parser.add_argument("--fresh", action="store_true", help="run the plugins again")
    kept = Results(parser.parse_args().fresh)
    report(kept)
    report_other_algorithms(kept)
