"""SimOpt's integer, mixed and constrained problems, with their own starts and budgets.

The rivals are SimOpt's solvers with their defaults, which share streams, and R-SPLINE from PyMOSO.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint

from benchmarks.harness import Store, print_table
from benchmarks.simulations.problem import Floats
from benchmarks.simulations.simopt import problem_named, simulated
from benchmarks.whole_numbers.decisions import OURS, share_won

RANDOM, SPLINE = "RNDSRCH", "R-SPLINE"
SEEDS = range(1001, 1011)

_CLEAR = 0.7  # the share of pairs of runs from which a problem counts as won, or as lost


@dataclass(frozen=True)
class Case:
    """``judging`` replications judge an answer. ``box`` is DASSO's, where bounds are open."""

    judging: int
    rivals: tuple[str, ...] = ()
    whole: bool | Sequence[bool] = True
    constraints: LinearConstraint | None = None
    box: tuple[tuple[int, ...], tuple[int, ...]] | None = None


TUNED = {
    "HOTEL-1": Case(40, (SPLINE,)),
    "TABLEALLOCATION-1": Case(1000, (SPLINE,), constraints=LinearConstraint([2, 4, 6, 8], ub=80)),
    "RMITD-1": Case(30_000, (SPLINE,), constraints=LinearConstraint([[1, -1, 0], [0, 1, -1]], 0)),
    "EXAMPLE-2": Case(10, (SPLINE, "DASSO")),
    "CONTAM-1": Case(10_000),
    "FACSIZE-1": Case(20_000, ("FCSA",), whole=False),
    "SAN-2": Case(5000, ("FCSA",), whole=False),
    "IRONORE-1": Case(600, whole=[False, True, False, False]),
    "CONTAM-2": Case(10_000, ("FCSA",), whole=False),
}
UNTUNED = {
    "AMUSEMENTPARK-1": Case(25, (SPLINE,), constraints=LinearConstraint([1] * 7, ub=350)),
    "DUALSOURCING-1": Case(200, (SPLINE, "DASSO"), box=((40, 70), (60, 90))),
    "CHESS-1": Case(400, ("FCSA",), whole=False),
    "FACSIZE-2": Case(20_000, whole=False, constraints=LinearConstraint([1] * 3, ub=500)),
    "NETWORK-1": Case(200, whole=False, constraints=LinearConstraint([1] * 10, 1, 1)),
}
CASES = TUNED | UNTUNED


class Judged(NamedTuple):
    """Smaller is better. An answer is feasible if its ``excess`` over the limits is 0."""

    cost: float
    excess: float


def judged(scheme: str, name: str, seed: int) -> Judged:
    solve = _ours if scheme == OURS else _spline if scheme == SPLINE else _simopt
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        x = solve(scheme, name, seed)
    if x is None:
        return Judged(math.inf, math.inf)
    cost, *excesses = _outputs(name, x, [1], CASES[name].judging)
    return Judged(cost, max([0.0, *excesses]))


def _outputs(name: str, x: Any, entropy: list[int], replications: int) -> Floats:
    problem, wholes = problem_named(name), np.broadcast_to(CASES[name].whole, len(x))
    point = tuple(round(v) if whole else float(v) for v, whole in zip(x, wholes, strict=True))
    solution = simulated(problem, point, entropy, replications)
    excesses = solution.stoch_constraints_mean if problem.n_stochastic_constraints else []
    return np.append(-problem.minmax[0] * solution.objectives_mean[0], excesses)


def _ours(scheme: str, name: str, seed: int) -> Any:
    import noisyopt

    problem, case = problem_named(name), CASES[name]
    limits = [(None, 0)] * problem.n_stochastic_constraints
    optimizer = noisyopt.Optimizer(
        problem.factors["initial_solution"],
        bounds=list(zip(problem.lower_bounds, problem.upper_bounds, strict=True)),
        integrality=case.whole,
        constraints=case.constraints,
        noisy_constraints=limits or None,
        budget=problem.factors["budget"],
        crn=True,
        on_error="infeasible",  # CHESS-1 has no value at its lower bound
        rng=seed,
    )
    while not optimizer.done:
        calls = zip(optimizer.ask(), optimizer.seeds, strict=True)
        values = np.array([_outputs(name, x, [0, stream], 1) for x, stream in calls])
        optimizer.tell(values if limits else values[:, 0])
    return optimizer.result().x


def _simopt(scheme: str, name: str, seed: int) -> Any:
    from simopt.directory import solver_directory
    from simopt.experiment.run_solver import _run_mrep

    problem = problem_named(name)
    if scheme == "DASSO" and (box := CASES[name].box):
        boxed = {"lower_bounds": box[0], "upper_bounds": box[1]}
        problem = type("Boxed", (type(problem),), boxed)()
    return _run_mrep(solver_directory[scheme](), problem, seed)[0]["solution"].iloc[-1]


class _BudgetSpent(BaseException):
    """PyMOSO would finish its iteration whatever that costs, and wraps ordinary exceptions."""


class _Oracle:
    """What R-SPLINE asks of a problem. All calls of one iteration share their streams."""

    num_obj = 1

    def __init__(self, name: str, seed: int) -> None:
        self._name, self._problem, self._entropy = name, problem_named(name), [2, seed, 0]
        self.dim, self._left = self._problem.dim, self._problem.factors["budget"]

    def hit(self, x: tuple[int, ...], m: int) -> tuple[bool, Any, Any]:
        problem = self._problem
        inside = np.array_equal(x, np.clip(x, problem.lower_bounds, problem.upper_bounds))
        if not (inside and problem.check_deterministic_constraints(x)):
            return False, [], []
        if (left := self._left - m) < 0:
            raise _BudgetSpent
        self._left = left
        return True, tuple(_outputs(self._name, x, self._entropy, m)), (0.0,)

    def crn_advance(self) -> None:
        self._entropy[-1] += 1

    def get_endseed(self) -> None:
        return None


def _spline(scheme: str, name: str, seed: int) -> Any:
    """The best point of the iteration in which the budget ends, which starts from the last's."""
    from pymoso.prng.mrg32k3a import MRG32k3a
    from pymoso.solvers.rspline import RSPLINE

    start = tuple(problem_named(name).factors["initial_solution"])
    seeds = tuple(np.random.default_rng(seed).integers(1, 2**31, 6).tolist())
    solver = RSPLINE(_Oracle(name, seed), sprn=MRG32k3a(seeds), x0=start)
    solver.nu, answers = 0, {0: {start}}
    with suppress(_BudgetSpent):
        solver.rasolve(answers, {}, math.inf)
    return min(solver.gbar, key=solver.gbar.get, default=min(answers[max(answers)]))


def report(ours: Store, processes: int) -> None:
    rivals, rows = Store("whole-numbers-simopt-rivals"), []

    def runs(scheme: str, name: str) -> tuple[Floats, Floats]:
        jobs, store = [(scheme, name, seed) for seed in SEEDS], ours if scheme == OURS else rivals
        found = store.collect_fields(judged, jobs, Judged._fields, processes)
        return np.array(found["cost"]), np.array(found["excess"])

    def shown(costs: Floats, excesses: Floats) -> str:
        infeasible = np.count_nonzero(excesses)
        return f"{np.median(costs):.5g}" + f" ({infeasible} infeasible)" * bool(infeasible)

    for name, case in CASES.items():
        found = {scheme: runs(scheme, name) for scheme in (OURS, RANDOM, *case.rivals)}
        # Any feasible answer beats every infeasible one.
        pairs = np.vstack([np.column_stack(each[::-1]) for each in found.values()])
        ranks = np.unique(pairs, axis=0, return_inverse=True)[1].reshape(len(found), -1)
        shares = {s: share_won(ranks[0], r) for s, r in zip(found, ranks, strict=True) if s != OURS}
        rival = min(shares, key=shares.__getitem__)
        won = shares[rival]
        verdict = "win" if won >= _CLEAR else "loss" if 1 - won >= _CLEAR else "tie"
        label = name + " (not tuned on)" * (name in UNTUNED)
        rows.append([label, shown(*found[OURS]), rival, shown(*found[rival]), won, verdict])
    header = ["Problem", OURS, "Strongest rival", "Its median", "Pairs won", "Verdict"]
    print_table("SimOpt: the median cost of the answers", header, rows)
