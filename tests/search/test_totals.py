"""Linear constraints over whole numbers, and variables that move in steps."""

import itertools
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import noisyopt
from benchmarks.whole_numbers import decisions, models
from noisyopt import Categorical, Integer, Real
from noisyopt.search.space.bounds import make_space
from noisyopt.search.space.constraints import Constraints

SHIFTS = {name: Integer(0, 10) for name in ("early", "late", "night")}
BEST = np.array([0, 1, 2, 3, 4, 5, 8, 7, 0])


def repaired(bounds, constraints, rows):
    rows, violations = Constraints(constraints, make_space(bounds, None, None, True)).repair(rows)
    assert not violations.any()
    return rows


def never(x, rng):
    raise AssertionError("it was called")


@pytest.mark.parametrize(
    "method", ["auto", "ce", pytest.param("gp", marks=pytest.mark.slow), "mras"]
)
@pytest.mark.parametrize("form", ["exactly", "at most", "function"])
def test_every_method_moves_among_the_points_that_keep_a_total(method, form):
    seen = set()

    def cost(x, rng):
        assert x.sum() <= 30 if form == "at most" else x.sum() == 30
        assert np.array_equal(x, x.round().clip(0, 30))
        seen.add(tuple(x))
        return (x - BEST) @ (x - BEST) + rng.normal()

    total = LinearConstraint(np.ones(9), -np.inf if form == "at most" else 30, 30)
    given = {"type": "eq", "fun": lambda x: x.sum() - 30} if form == "function" else total
    settings = {"bounds": [(0, 30)] * 9, "integrality": True, "method": method, "rng": 1}
    result = noisyopt.minimize(cost, constraints=given, budget=60, **settings)
    assert result.success
    assert len(seen) > 20
    assert (result.x - BEST) @ (result.x - BEST) < 68  # that of equal shares


def test_a_total_is_shared_by_the_largest_remainders():
    wanted = np.array([[3.45, 3.3, 3.3], [0.75, 0.6, 8.7], [9.05, 6.0, 0.0]])
    rows = repaired([(0, 10)] * 3, LinearConstraint([1, 1, 1], 10, 10), wanted)
    assert rows.tolist() == [[4, 3, 3], [1, 0, 9], [7, 3, 0]]


def test_ties_favour_no_variable():
    rows = np.random.default_rng(0).integers(3, 8, (2000, 5)).astype(float)
    changes = repaired([(0, 10)] * 5, LinearConstraint(np.ones(5), 23, 23), rows) - rows
    spread = (changes - changes.mean(axis=1, keepdims=True)).std() / np.sqrt(len(rows))
    assert np.ptp(changes.mean(axis=0)) < 8 * spread


def test_a_set_is_refused_exactly_if_it_is_empty_and_is_else_reached(capfd):
    rng, points = np.random.default_rng(1), np.array(list(itertools.product(range(6), repeat=4)))
    refused = 0
    for _ in range(25):
        matrix, high = rng.integers(-2, 8, (2, 4)), rng.integers(0, 30, 2)
        low = np.where(rng.random(2) < 0.7, high, -np.inf)
        given, wanted = LinearConstraint(matrix, low, high), rng.uniform(0, 5, (2, 4))
        if ((points @ matrix.T >= low) & (points @ matrix.T <= high)).all(axis=1).any():
            sums = repaired([(0, 5)] * 4, given, wanted) @ matrix.T
            assert ((low <= sums) & (sums <= high)).all()
        else:
            refused += 1
            with pytest.raises(ValueError, match="nothing within the bounds and steps meets"):
                repaired([(0, 5)] * 4, given, wanted)
    assert 0 < refused < 25
    assert capfd.readouterr() == ("", "")


def test_the_refusal_names_only_the_constraints_that_conflict():
    constraints = [
        {"sum": ["early", "late"], "low": 15, "name": "day"},
        {"sum": {"early": 1, "night": -1}, "high": 9, "name": "balance"},
        {"sum": list(SHIFTS), "equals": 12},
    ]
    with pytest.raises(ValueError, match="together") as refusal:
        noisyopt.minimize(never, bounds=SHIFTS, constraints=constraints, budget=50)
    assert str(refusal.value).endswith("day (early + late >= 15); early + late + night = 12")


def test_a_total_that_the_steps_cannot_reach_is_refused():
    packs = [Integer(0, None, step=5)] * 6
    with pytest.raises(ValueError, match=r"x\[5\] = 32"):
        noisyopt.Optimizer(
            [5] * 6, bounds=packs, constraints=LinearConstraint([1] * 6, 32, 32), budget=50
        )


def test_real_variables_alone_get_the_conflict_in_the_message():
    apart = LinearConstraint([1, 1], lb=3)
    result = noisyopt.minimize(never, bounds=[(0, 1)] * 2, constraints=apart, budget=50)
    assert not result.success
    assert "x[0] + x[1] >= 3" in result.message


@pytest.mark.parametrize(
    "total",
    [
        {"sum": {"staff": 2, "packs": 1, "hours": 1}, "equals": 20.5},
        LinearConstraint([2, 0, 1, 1], 20.5, 20.5),
        LinearConstraint([2, 1, 1], 20.5, 20.5),
    ],
)
def test_a_sum_over_named_variables_of_mixed_kinds(total):
    def cost(x, rng):
        assert 2 * x["staff"] + x["packs"] + x["hours"] == pytest.approx(20.5)
        return (x["staff"] - 4) ** 2 + (x["packs"] - 10) ** 2 / 25 + rng.normal(0, 0.01)

    space = {"staff": Integer(0, 9), "rule": Categorical(["a", "b"])}
    space |= {"packs": Integer(0, 20, step=5), "hours": Real(0, 4)}
    result = noisyopt.minimize(
        cost, bounds=space, constraints=total, budget=150, method="ce", rng=1
    )
    assert (result.x["staff"], result.x["packs"]) == (4, 10)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sum": ["early", "lat"], "high": 3}, "'lat', which is no variable. Did you mean 'late'"),
        ({"sum": "early", "high": 3}, "must list some variables"),
        ({"sum": ["early"]}, "needs either equals"),
        ({"sum": ["early"], "high": 3, "equals": 3}, "needs either equals"),
        ({"sum": ["early"], "low": 4, "high": 3}, "must not be above"),
        ({"sum": {"early": "2"}, "high": 3}, "weight of 'early' must be a number"),
        ({"sum": ["rule"], "high": 3}, "'rule' is no number"),
        (LinearConstraint([1, 1], ub=3), "2 columns for 4 variables"),
    ],
)
def test_a_mistake_in_a_sum_is_named(given, message):
    space = SHIFTS | {"rule": Categorical(["a", "b"])}
    with pytest.raises((TypeError, ValueError), match=message):
        noisyopt.minimize(never, bounds=space, constraints=given, budget=50)


def test_decimal_prices_may_use_up_a_total():
    assert repaired([(0, 9)], LinearConstraint([0.1], ub=0.3), np.array([[7.0]])) == 3


def test_a_choice_of_so_many_among_two_valued_variables():
    def cost(x, rng):
        assert x.sum() == 3
        return x @ np.arange(10) + rng.normal(0, 0.1)

    three = LinearConstraint(np.ones(10), 3, 3)
    settings = {"bounds": [(0, 1)] * 10, "integrality": True, "method": "ce", "rng": 1}
    assert noisyopt.minimize(cost, constraints=three, budget=400, **settings).x[:3].all()


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (Integer(0, 22, step=5), {0, 5, 10, 15, 20}),
        (Integer(3, 13, step=10), {3, 13}),
        (Integer(2, 40, log=True, step=8), {2, 10, 18, 26, 34}),
        (Real(0, 0.3, step=0.05), {0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3}),
        (Real(0, 1, step=1 / 3), {0, 1 / 3, 2 / 3, 1}),
        (Real(0.1, 0.7, step=2), {0.1}),
    ],
)
def test_a_step_gives_exactly_its_values(variable, values):
    seen = []

    def flat(x, rng):
        seen.append(x["a"])
        return rng.normal()

    method = noisyopt.CrossEntropy(population=300)
    noisyopt.minimize(flat, bounds={"a": variable}, budget=700, method=method, crn=False, rng=1)
    assert set(seen) == values
    assert {type(value) for value in seen} == {int if isinstance(variable, Integer) else float}


def test_a_start_is_rounded_and_a_baseline_between_steps_is_only_measured():
    space = {"price": Real(0, 1, step=0.05)}

    def cost(x, rng):
        return (x["price"] - 0.17) ** 2 + rng.normal(0, 1e-4)

    settings = {"bounds": space, "budget": 80, "method": "ce", "rng": 1}
    result = noisyopt.minimize(cost, {"price": 0.33}, baseline={"price": 0.17}, **settings)
    assert result.x == {"price": 0.15}
    assert "outside the space" in result.message
    on_a_step = noisyopt.minimize(cost, baseline={"price": 3 * 0.05}, **settings)
    assert "The baseline is the answer" in on_a_step.message


@pytest.mark.parametrize(
    ("kind", "step"), [(Integer, 2.5), (Integer, 0), (Real, -1), (Real, "1"), (Real, 1e-20)]
)
def test_a_bad_step_is_refused(kind, step):
    with pytest.raises((TypeError, ValueError), match="step"):
        kind(0, 10, step=step)


def test_a_journal_is_refused_under_another_step(tmp_path):
    def run(step):
        space = {"n": Integer(0, 20, step=step)}
        return noisyopt.minimize(lambda x: x["n"], bounds=space, budget=20, journal=tmp_path / "j")

    assert run(None).x == run(1).x
    with pytest.raises(ValueError, match="different problem"):
        run(2)


def test_an_optimizer_under_a_total_goes_on_alike_from_a_pickle():
    total = {"sum": list(SHIFTS), "equals": 12}
    optimizer = noisyopt.Optimizer(bounds=SHIFTS, constraints=total, budget=100, rng=1)
    rng = np.random.default_rng(0)
    for _ in range(4):
        optimizer.tell([x["early"] + rng.normal() for x in optimizer.ask()])
        optimizer.result()
    assert pickle.loads(pickle.dumps(optimizer)).ask() == optimizer.ask()


@pytest.mark.slow
def test_spares_are_shared_out_nearly_at_their_best():
    """Equal shares cost three times the optimum."""
    spares = models.TOTALS["spares"]
    costs = [decisions.true_cost("noisyopt", "spares", "shared", 300, seed) for seed in range(5)]
    assert 0 < np.median(costs) < 1.15 * spares.optimum()


@pytest.mark.slow
def test_few_calls_in_many_integers_beat_random_search():
    demands = np.linspace(40, 90, 56)

    def sales(x, rng):
        return np.minimum(x, rng.poisson(demands)).sum()

    rng, settings = np.random.default_rng(0), {"bounds": [(0, 100)] * 56, "integrality": True}
    at_random = np.minimum(rng.integers(0, 101, (100, 56)), demands).sum(axis=1).max()
    result = noisyopt.maximize(sales, np.zeros(56), budget=100, rng=1, **settings)
    assert np.minimum(result.x, demands).sum() > at_random


@pytest.mark.slow
def test_a_penalty_among_many_integers_does_not_mislead_the_search():
    def cost(x, rng):
        return 1e6 if x[0] > 8 else (x - 7) @ (x - 7) + rng.normal()

    settings = {"bounds": [(0, 15)] * 12, "integrality": True, "budget": 400}
    misses = [
        np.sum((noisyopt.minimize(cost, rng=seed, **settings).x - 7) ** 2) for seed in range(3)
    ]
    assert np.median(misses) <= 4
