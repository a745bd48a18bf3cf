"""Searching for a quantile, a CVaR or a ratio, each of whose optima is far from the mean's."""

import math
import re

import numpy as np
import pytest
from scipy import stats

import noisyopt
from noisyopt import CVaR, Quantile, Ratio

Z = stats.norm.ppf(0.9)
LEADS = {Quantile(0.9): Z, CVaR(0.9): stats.norm.pdf(Z) / 0.1}  # over the mean, in deviations


def never_called(x):
    pytest.fail("a call was made")


def cost(x, rng):
    """With a lead of c deviations, the optimum is at c / 2."""
    return x[0] ** 2 + (2 - x[0]) * rng.normal()


@pytest.mark.parametrize("statistic", LEADS, ids=str)
@pytest.mark.parametrize("method", ["auto", "ce", "mras"])
def test_each_method_finds_the_optimum_of_a_tail(method, statistic):
    settings = {"bounds": [(-1, 1.9)], "budget": 900, "method": method, "rng": 1}
    result = noisyopt.minimize(cost, objective=statistic, baseline=[-1], **settings)
    [x], lead = result.x, LEADS[statistic]
    assert (x - lead / 2) ** 2 < 0.7 * (lead / 2) ** 2  # the regret of the mean's optimum
    truth = x**2 + (2 - x) * lead
    assert result.fun == pytest.approx(truth, abs=5 * result.stderr)
    gain = result.improvement
    assert gain["mean"] == pytest.approx(1 + 3 * lead - truth, abs=5 * gain["stderr"])
    assert str(statistic) in result.message


@pytest.mark.slow
def test_the_gaussian_process_does_too():
    settings = {"bounds": [(-1, 1.9)], "budget": 300, "method": "gp", "rng": 1}
    assert noisyopt.minimize(cost, objective=CVaR(0.8), **settings).x[0] > 0.3


@pytest.mark.parametrize(("ours", "turned"), [(CVaR(0.9),) * 2, (Quantile(0.75), Quantile(0.25))])
def test_maximising_mirrors_minimising(ours, turned):
    settings = {"bounds": [(-1, 1.9)], "budget": 200, "method": "ce", "rng": 2}
    low = noisyopt.minimize(cost, objective=ours, **settings)
    high = noisyopt.maximize(lambda x, rng: -cost(x, rng), objective=turned, **settings)
    assert (high.x, -high.fun, -high.ci[0]) == (low.x, low.fun, low.ci[1])


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_ratio_is_of_the_means_and_its_denominator_may_be_zero(asynchronous):
    def day(x, rng):
        return {"cost": 1 + x[0] ** 2, "served": rng.binomial(8, x[0] / 4)}

    settings = {"bounds": [(0, 4)], "budget": 600, "method": "ce", "asynchronous": asynchronous}
    result = noisyopt.minimize(day, objective=Ratio("cost", "served"), rng=1, **settings)
    assert result.x[0] == pytest.approx(1, abs=0.45)
    outputs = result.outputs
    assert result.fun == pytest.approx(outputs["cost"]["mean"] / outputs["served"]["mean"])


@pytest.mark.parametrize(("statistic", "rare"), [(Quantile(0.95), 50), (CVaR(0.9), -50)], ids=str)
def test_rare_values_that_a_statistic_leaves_out_do_not_lead_the_search(statistic, rare):
    def spiky(x, rng):
        return (x[0] - 0.5) ** 2 + rng.normal(0, 0.05) + rare * x[0] * (rng.random() < 0.01)

    settings = {"bounds": [(0, 1)], "budget": 900, "method": "ce", "rng": 1}
    assert noisyopt.minimize(spiky, objective=statistic, **settings).x == pytest.approx(
        0.5, abs=0.1
    )


def test_a_tail_under_a_noisy_constraint():
    def day(x, rng):
        return {"cost": cost(x, rng), "size": x[0] + rng.normal(0, 0.05)}

    settings = {"bounds": [(-1, 1.9)], "budget": 900, "method": "ce", "rng": 1}
    limits = {"size": (None, 0.5)}
    result = noisyopt.minimize(day, objective=CVaR(0.9), noisy_constraints=limits, **settings)
    assert 0.15 < result.x[0] < 0.5


def test_choices_alone_are_told_apart_by_their_tails():
    def wait(x, rng):
        return rng.normal(*{"erratic": (4, 3), "steady": (5, 0.5), "slow": (9, 0.5)}[x["rule"]])

    bounds = {"rule": noisyopt.Categorical(["erratic", "slow", "steady"])}
    result = noisyopt.minimize(wait, bounds=bounds, objective=CVaR(0.9), budget=900, rng=1)
    assert result.x == {"rule": "steady"}


@pytest.mark.parametrize("baseline", [None, [0]])
def test_a_budget_too_small_for_the_tail_is_refused_with_the_least_that_does(baseline):
    settings = {"bounds": [(-1, 1)], "objective": Quantile(0.95), "baseline": baseline}
    with pytest.raises(ValueError, match=r"too small for a search for the 0\.95 quantile") as error:
        noisyopt.minimize(never_called, budget=100, **settings)
    least = int(re.search(r"\d+$", str(error.value))[0])
    with pytest.raises(ValueError, match="too small"):
        noisyopt.minimize(never_called, budget=least - 1, **settings)
    result = noisyopt.minimize(cost, budget=least, method="ce", rng=1, **settings)
    assert result.success
    assert np.isfinite(result.ci).all()


def test_a_time_limit_that_leaves_too_few_calls_gives_no_interval():
    settings = {"bounds": [(-1, 1)], "time_limit": 0.05, "rng": 1}
    result = noisyopt.minimize(cost, objective=CVaR(1 - 1e-7), **settings)
    assert not result.success
    assert math.isnan(result.ci[0])
