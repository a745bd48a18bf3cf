"""Calls that fail by chance, by region, or both."""

import numpy as np
import pytest

import noisyopt
from noisyopt import CrossEntropy

GOING_ON = {"on_error": "infeasible"}
UNIT = [(0, 1)] * 2
each_method = pytest.mark.parametrize(
    ("method", "runs", "least_right"), [("ce", 20, 18), ("gp", 2, 2)]
)


def cost(x):
    return (x[0] - 0.8) ** 2 + (x[1] - 0.9) ** 2


def model(chance=0.0, works=lambda x: True, deviation=0.01):
    def simulate(x, rng):
        if rng.random() < chance or not works(x):
            raise RuntimeError("no result")
        return cost(x) + rng.normal(0, deviation)

    return simulate


def in_corner(x):
    """8% of the unit square."""
    return 0.7 <= x[0] <= 1 and 0.72 <= x[1] <= 1


@pytest.mark.slow
@each_method
@pytest.mark.parametrize("crn", [False, True])
def test_chance_does_not_condemn_the_best_of_a_discrete_space(crn, method, runs, least_right):
    def simulate(x, rng):
        if rng.random() < 0.05:
            raise RuntimeError("no licence")
        return (x[0] - 7) ** 2 + (x[1] - 3) ** 2 + rng.normal(0, 0.5)

    settings = {"bounds": [(0, 10)] * 2, "integrality": True, "budget": 600, "crn": crn}
    settings["method"] = method
    results = [noisyopt.minimize(simulate, rng=s, **settings, **GOING_ON) for s in range(runs)]
    assert sum(r.success and r.x.tolist() == [7, 3] for r in results) >= least_right


@pytest.mark.slow
@each_method
@pytest.mark.parametrize("chance", [0, 0.05])
@pytest.mark.parametrize(
    "space",
    [
        {"bounds": UNIT},
        {"bounds": UNIT, "x0": [0.1, 0.1], "scale": 1e-3},
        {"x0": [0.5, 0.5], "scale": 0.05},
    ],
    ids=["box", "narrow start", "open"],
)
def test_a_failed_start_widens_the_search(space, chance, method, runs, least_right):
    settings = {"budget": 800 if method == "ce" else 400, "method": method, **space, **GOING_ON}
    results = [
        noisyopt.minimize(model(chance, in_corner), rng=seed, **settings) for seed in range(runs)
    ]
    assert sum(r.success and in_corner(r.x) and cost(r.x) < 0.01 for r in results) >= least_right


@pytest.mark.parametrize("method", ["ce", "mras", CrossEntropy(textbook=True)])
def test_an_optimum_beyond_the_edge_gives_a_point_that_works(method):
    fun = model(0.05, lambda x: x[0] <= 0.6)
    result = noisyopt.minimize(fun, bounds=UNIT, budget=2000, method=method, rng=1, **GOING_ON)
    assert result.success
    assert 0.5 < result.x[0] <= 0.6


@pytest.mark.parametrize("on_error", ["infeasible", 20])
@pytest.mark.parametrize("deviation", [0, 0.01])
def test_the_result_gives_the_failure_rate_and_the_mean_of_the_rest(on_error, deviation):
    fun = model(0.2, deviation=deviation)
    result = noisyopt.minimize(fun, bounds=UNIT, budget=4000, on_error=on_error, rng=1)
    calls = 130  # at the answer, at least: half of the clean-up's
    assert abs(result.failure_rate - 0.2) < 3.3 * np.sqrt(0.2 * 0.8 / calls)
    assert abs(result.fun - cost(result.x)) <= 3.3 * result.stderr
    assert "its value is the mean of the calls that succeed" in result.message
    assert "Failure rate" in str(result)


def test_with_no_failure_nothing_is_said_of_them():
    result = noisyopt.minimize(model(), bounds=UNIT, budget=100, rng=1, **GOING_ON)
    assert result.failure_rate == 0
    assert "fail" not in str(result).lower()


def test_if_nothing_works_there_is_no_success():
    result = noisyopt.minimize(model(1), bounds=UNIT, budget=300, rng=1, **GOING_ON)
    assert (result.success, result.status) == (False, 2)
    assert len(result.failures) == result.nfev <= 300


@pytest.mark.slow
def test_noisy_constraints_are_still_shown_to_hold():
    def outputs(x, rng):
        return model(0.05, in_corner)(x, rng), x[0] + rng.normal(0, 0.01)

    limits = {"noisy_constraints": [(0.9, None)]}
    result = noisyopt.minimize(outputs, bounds=UNIT, budget=1500, rng=1, **limits, **GOING_ON)
    assert result.success
    assert 0.9 < result.x[0] < 0.93
    assert 0 < result.failure_rate < 0.1
