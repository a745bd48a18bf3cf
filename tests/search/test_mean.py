"""Real simulations, in which the point that wins most calls is not the one with the best mean."""

import sys
from collections import Counter

import numpy as np
import pytest

import noisyopt
from benchmarks.simulations.models import TUNED
from benchmarks.simulations.runs import answer
from noisyopt import Categorical, CrossEntropy, Integer

BEST_ORDER = 10 * np.log(3)  # the median profit peaks at 6.9 instead, and loses 1.0
each_kind_of_stream = pytest.mark.parametrize("crn", [True, False], ids=["shared", "own"])


def profit(order, rng):
    return 3 * min(order, rng.exponential(10)) - order


def loss_of(order):
    return 30 * (np.exp(-order / 10) - 1 / 3) + order - BEST_ORDER


@pytest.mark.slow
@each_kind_of_stream
@pytest.mark.parametrize(
    ("method", "budget", "most"), [("auto", 5000, 0.15), ("mras", 5000, 0.5), ("gp", 400, 0.6)]
)
def test_every_method_finds_the_newsvendors_best_mean(method, budget, most, crn):
    settings = {"method": method, "budget": budget, "crn": crn}
    orders = [answer(TUNED["newsvendor"], rng=seed, **settings)[0] for seed in range(5)]
    assert np.median(loss_of(np.array(orders))) < most


@pytest.mark.slow
@each_kind_of_stream
@pytest.mark.parametrize("method", ["ce", "mras"])
@pytest.mark.parametrize("kind", [Integer(0, 40), Categorical([3, 7, 11, 15, 25])], ids=type)
def test_so_do_the_discrete_distributions(kind, method, crn):
    settings = {"bounds": {"order": kind}, "method": method, "budget": 4000, "crn": crn}
    results = [
        noisyopt.maximize(lambda x, rng: profit(x["order"], rng), rng=seed, **settings)
        for seed in range(5)
    ]
    assert np.median([loss_of(result.x["order"]) for result in results]) < 0.5


@pytest.mark.slow
def test_choices_follow_a_rare_loss_that_most_calls_never_meet():
    def cost(x, rng):  # a part of each kind saves 1, and costs 3 on average
        return x.sum() * -1 + 30 * (rng.random(12) < 0.1 * x).sum()

    settings = {"bounds": [(0, 1)] * 12, "integrality": True, "budget": 4000, "crn": False}
    assert np.median([noisyopt.minimize(cost, rng=s, **settings).x.sum() for s in range(3)]) <= 1


@pytest.mark.slow
def test_the_mean_of_the_worst_days_is_found_from_single_days():
    problem = TUNED["worst days"]
    costs = [problem.mean(answer(problem, budget=20_000, crn=True, rng=s)) for s in range(3)]
    assert np.median(costs) < 1.1 * 675.2


def calls_of(cost, **settings):
    points = []

    def logged(x, rng):
        points.append(x.tobytes())
        return cost(x, rng)

    result = noisyopt.minimize(logged, rng=1, crn=False, **settings)
    return result, Counter(points)


def test_the_default_hardly_repeats_a_point_once_noise_limits_it():
    result, calls = calls_of(lambda x, rng: -profit(x[0], rng), bounds=[(0, 60)], budget=5000)
    del calls[result.x.tobytes()]
    assert calls.total() - len(calls) < 0.02 * 5000


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"method": CrossEntropy(replications=10)},
        {"method": "ce", "integrality": True},
        {"method": "gp", "integrality": True},
    ],
    ids=["replications", "discrete", "gp"],
)
def test_the_allocation_rule_places_the_repeats(settings):
    settings = {
        "bounds": [(-3, 3)] * 2,
        "budget": 150 if "gp" in settings.values() else 900,
    } | settings
    ocba, equal = (
        calls_of(lambda x, rng: x @ x + rng.normal(), allocation=rule, **settings)[1]
        for rule in ("ocba-m", "equal")
    )
    assert ocba != equal


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "gp", "ce", "mras"])
def test_without_noise_no_answer_is_worse_than_a_value_that_was_seen(method):
    def terrace(x):
        seen.append(0.1 if 0.5 <= x[0] <= 1.4 else 1.0 if x[0] < 0.5 else 1.1)
        return seen[-1]

    for seed in range(10, 14):
        seen, settings = [], {"budget": 90, "method": method, "rng": seed}
        assert noisyopt.minimize(terrace, [2, 0], bounds=[(-5, 5)] * 2, **settings).fun == min(seen)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["gp", "ce", "mras"])
@pytest.mark.parametrize("penalty", [1e9, sys.float_info.max])
def test_a_penalty_of_any_size_is_only_a_wall(method, penalty):
    def cost(x, rng):
        assert np.isfinite(x).all()
        return penalty if x[0] < 0 else ((x - 1) ** 2).sum() + rng.normal(0, 0.3)

    settings = {"bounds": [(-5, 5)] * 2, "budget": 100 if method == "gp" else 600, "method": method}
    points = [noisyopt.minimize(cost, rng=seed, **settings).x for seed in range(3)]
    assert np.median([((x - 1) ** 2).sum() for x in points]) < 0.5


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # they are too large for an interval
@pytest.mark.parametrize("method", ["gp", "ce", "mras"])
def test_values_too_large_to_square_are_searched_all_the_same(method):
    def cost(x, rng):
        assert np.isfinite(x).all()
        return 1e158 * (((x - 1) ** 2).sum() + rng.normal(0, 0.3))

    settings = {"bounds": [(-5, 5)] * 2, "budget": 100 if method == "gp" else 600, "method": method}
    assert ((noisyopt.minimize(cost, rng=1, **settings).x - 1) ** 2).sum() < 2


@pytest.mark.slow
def test_seeds_that_fail_at_every_point_do_not_rule_out_every_finalist():
    def cost(x, rng):
        value = ((x - 1) ** 2).sum() + rng.normal(0, 0.3)
        return None if rng.random() < 0.3 else value

    settings = {"bounds": [(-5, 5)] * 2, "integrality": True, "method": "ce", "budget": 200}
    for seed in range(40):
        assert noisyopt.minimize(cost, on_error="infeasible", rng=seed, **settings).status != 2


@pytest.mark.slow
@each_kind_of_stream
@pytest.mark.parametrize("method", ["ce", "mras"])
@pytest.mark.parametrize("capacity", [noisyopt.Real(0, 5000), Integer(0, 5000)], ids=type)
def test_a_model_does_not_lead_over_a_cliff_at_a_bound(capacity, method, crn):
    def cost(x, rng):
        """Less capacity is cheaper, but with none nothing can be sold."""
        sales = 3 * (x[0] > 1e-6) * (1 - (x[1] - 0.3) ** 2)
        return x[0] / 10_000 - sales + rng.normal(0, 0.2) + x[1] * rng.normal(0, 0.3)

    settings = {"bounds": [capacity, (0, 1)], "budget": 1500, "method": method, "crn": crn}
    found = [noisyopt.minimize(cost, rng=seed, **settings).x[0] for seed in range(3)]
    assert all(1e-6 < each < 2500 for each in found)
