"""Totals and service levels, by each answer's excess over the known optimum."""

from __future__ import annotations

import itertools
import math
import warnings
from typing import Any

import numpy as np

from benchmarks.harness import Store, print_table
from benchmarks.simulations.problem import Floats
from benchmarks.whole_numbers import models

OURS, SHARES, RELEASE = "noisyopt", "rounded shares", "release 2"
DECISIONS = models.TOTALS | models.SERVICES
STREAMS = ("shared", "own")
SEEDS = range(1001, 1011)  # the search was tuned on seeds below 100

_TOTAL_CALLS, _SERVICE_CALLS = 300, 5000
_UNTUNED = models.TOTALS_UNTUNED | models.SERVICES_UNTUNED


def true_cost(scheme: str, name: str, streams: str, budget: int, seed: int) -> float:
    """Negative if the answer is not truly feasible, and NaN if there is none."""
    decision = DECISIONS[name]
    x = answer(decision, scheme == SHARES, budget=budget, crn=streams == "shared", rng=seed)
    return math.nan if x is None else decision.cost(x) * (1 if decision.is_feasible(x) else -1)


def answer(decision: models.Decision, by_shares: bool = False, **settings: Any) -> Floats | None:
    import noisyopt

    d = len(decision.prices)
    if by_shares:
        settings["bounds"] = [(0, 1)] * d
    else:
        settings |= {"bounds": [(0, decision.top)] * d, "integrality": True}
        if decision.limits:
            settings["noisy_constraints"] = [(None, limit) for limit in decision.limits]
        else:
            settings["constraints"] = decision.spending

    def counts(points: Floats) -> Floats:
        return np.array([_rounded(decision, row) for row in points]) if by_shares else points

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        optimizer = noisyopt.Optimizer(**settings)
        while not optimizer.done:
            optimizer.tell(decision.calls(counts(optimizer.ask()), optimizer.seeds))
    x = optimizer.result().x
    return None if x is None else counts(x[None])[0]


def _rounded(decision: models.Decision, shares: Floats) -> Floats:
    """Each gets its share of the total, and what is left goes by the largest remainders."""
    prices, total, shares = decision.prices, decision.total or 0, shares + 1e-9
    wanted = total * shares / shares.sum() / prices
    x = np.minimum(np.floor(wanted), decision.top)
    while (fits := (prices <= total - x @ prices) & (x < decision.top)).any():
        x[np.where(fits, wanted - x, -np.inf).argmax()] += 1
    return np.asarray(x)


def optimum(name: str) -> float:
    return DECISIONS[name].optimum()


def report(ours: Store, processes: int) -> None:
    rivals, optima = Store("whole-numbers-rivals"), Store("whole-numbers-optima")

    def excesses(scheme: str, name: str, streams: str, budget: int) -> tuple[Floats, Floats]:
        """In percent, and whether each answer is feasible."""
        jobs = [(scheme, name, streams, budget, seed) for seed in SEEDS]
        store, release = ours if scheme != RELEASE else rivals, RELEASE * (scheme == RELEASE)
        costs = np.array(store.collect(true_cost, jobs, processes, release))
        [best] = optima.collect(optimum, [(name,)])
        return np.nan_to_num(100 * (abs(costs) / best - 1), nan=np.inf, posinf=np.inf), costs > 0

    def label(name: str) -> str:
        return f"{name}, {len(DECISIONS[name].prices)}" + " (not tuned on)" * (name in _UNTUNED)

    rows: list[list[Any]] = []
    for name in models.TOTALS:
        for streams in STREAMS:
            runs = [excesses(each, name, streams, _TOTAL_CALLS) for each in (OURS, SHARES, RELEASE)]
            medians = [float(np.median(excess)) for excess, _ in runs]
            won = share_won(runs[0][0], runs[1][0])
            rows.append([label(name), streams, *medians, won, runs[0][1].sum(), runs[2][1].sum()])
    header = ["Model, variables", "Streams", OURS, SHARES, RELEASE, "Won against shares"]
    print_table("Totals: median excess, %", [*header, "Feasible", f"Feasible, {RELEASE}"], rows)

    rows = []
    for name in models.SERVICES:
        for streams in STREAMS:
            rows.append([label(name), streams])
            for scheme in (OURS, RELEASE):
                excess, feasible = excesses(scheme, name, streams, _SERVICE_CALLS)
                rows[-1] += [float(np.median(excess)), float(excess.max()), feasible.sum()]
    columns = [
        f"{what}, {who}" for who in (OURS, RELEASE) for what in ("Median", "Worst", "Feasible")
    ]
    print_table("Service levels: excess, %", [*header[:2], *columns], rows)

    rows = []
    for title, names, budget, schemes in (
        ("Totals", models.TOTALS, _TOTAL_CALLS, (OURS, SHARES)),
        ("Service levels", models.SERVICES, _SERVICE_CALLS, (OURS, RELEASE)),
    ):
        for scheme, among in itertools.product(schemes, (names, names.keys() & _UNTUNED)):
            ours_runs, runs = (
                [excesses(who, name, each, budget) for name in among for each in STREAMS]
                for who in (OURS, scheme)
            )
            won = np.mean([share_won(a[0], b[0]) for a, b in zip(ours_runs, runs, strict=True)])
            excess, feasible = np.hstack(runs)
            which = "all" if among is names else "not tuned on"
            figures = float(np.median(excess)), float(excess.max()), f"{feasible.mean():.1%}"
            rows.append([title, scheme, which, len(excess), *figures, f"{won:.0%}"])
    header = ["Kind", "Method", "Models", "Runs", "Median", "Worst", "Feasible", "We won"]
    print_table("All runs: excess, %", header, rows)


def share_won(ours: Floats, theirs: Floats) -> float:
    """Of all pairs of one run of each, where smaller is better and a tie counts as half."""
    return float(((ours[:, None] < theirs) + (ours[:, None] == theirs) / 2).mean())
