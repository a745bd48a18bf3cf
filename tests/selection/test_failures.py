"""Selection when calls fail by chance. A design that always fails is in test_every_procedure."""

import numpy as np
import pytest
from scipy import stats

import noisyopt
from noisyopt.selection.procedures.registry import BEST

RUNS = 20


def flaky(design, rng, chance=0.05):
    return None if rng.random() < chance else design + rng.normal()


def with_second(design, rng):
    value = flaky(design, rng)
    return None if value is None else (value, rng.normal(-design))


@pytest.mark.slow
@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("procedure", BEST)
def test_chance_does_not_rule_out_the_best(procedure, crn):
    settings = {"procedure": procedure, "delta": 1, "budget": 250, "on_error": "infeasible"}
    for seed in range(4):
        result = noisyopt.select_best(flaky, [2, 0, 4], crn=crn, rng=seed, **settings)
        assert (result.success, result.best) == (True, 0)
        assert np.isfinite(result.means).all()


def test_chance_takes_no_design_from_a_top_set_or_a_front():
    for seed in range(5):
        settings = {"budget": 300, "on_error": "infeasible", "rng": seed}
        assert noisyopt.select_top(flaky, [4, 0, 6, 2], 2, **settings).selected == [1, 3]
        assert noisyopt.select_pareto(with_second, [4, 0, 2], **settings).selected == [1, 2, 0]


def test_a_design_that_mostly_fails_is_ruled_out_however_well_it_does_otherwise():
    def fun(design, rng):
        return flaky(design, rng, 0.9 if design < 0 else 0.02)

    result = noisyopt.clean_up(fun, [-5, 0, 1], budget=400, on_error="infeasible", rng=1)
    assert (result.success, result.best) == (True, 0)


@pytest.mark.slow
@pytest.mark.parametrize("crn", [False, True])
def test_a_winner_that_fails_now_and_then_is_still_measured(crn):
    runs, settings = 200, {"budget": 120, "on_error": "infeasible", "crn": crn}
    results = [noisyopt.clean_up(flaky, [3, 0], rng=s, **settings) for s in range(runs)]
    assert all(result.success and result.best == 0 for result in results)
    assert sum(r.ci[0] <= 0 <= r.ci[1] for r in results) >= stats.binom.ppf(0.001, runs, 0.95)
    rates = [result.failure_rate for result in results]
    assert abs(np.mean(rates) - 0.05) < 3.3 * stats.sem(rates)
    assert all("mean of the calls that succeed" in r.message for r in results if r.failure_rate)


@pytest.mark.parametrize("objectives", [1, 2])
def test_the_clean_up_of_a_population_measures_through_failures(objectives):
    rng = np.random.default_rng(1)

    def evaluate(keys):
        values = (with_second(key, rng) or (np.inf, np.inf) for key in keys)
        return [value if objectives > 1 else value[0] for value in values]

    for _ in range(RUNS):
        selector, keys = noisyopt.EliteSelector(), [0, 4, 8]
        for key in keys:
            selector.observe(key, (key, -key) if objectives > 1 else key)
        selector.refine(keys, 2, evaluate)
        result = selector.clean_up({key: key for key in keys}, evaluate, budget=150)
        assert result.success
        assert [result.designs[index] for index in result.selected] == keys[: 2 * objectives - 1]
        assert np.isfinite(result.means[result.selected]).all()
        assert 0 <= result.failure_rate < 0.2
