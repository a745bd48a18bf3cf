import math

import numpy as np
import pytest
from scipy import special

import noisyopt
from noisyopt import testbed
from noisyopt.testbed import Configuration, curve, evaluate, mdm, sc
from noisyopt.testbed.configurations import INVENTORY_POLICIES


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [0, 0.6])
def test_two_designs_under_equal_allocation_have_a_closed_form(correlation):
    configuration = Configuration([0.3, 0], 1, correlation=correlation)
    found = evaluate(
        configuration, "equal", budget=20, step=3, delta=0.3, experiments=20_000, rng=1
    )
    pcs = special.ndtr(0.3 / math.sqrt(0.2 * (1 - correlation)))
    assert found.pcs == pytest.approx(pcs, abs=3 * found.pcs_stderr)
    assert found.pcs_stderr == pytest.approx(math.sqrt(pcs * (1 - pcs) / 20_000), rel=0.05)
    assert found.eoc == pytest.approx(0.3 * (1 - found.pcs))
    assert (found.pgs, found.samples, found.samples_stderr, found.unfinished) == (1, 20, 0, 0)


@pytest.mark.slow
def test_experiments_in_bulk_do_what_users_calls_do():
    settings = {"procedure": "ocba-ll", "stop": "pcs", "confidence": 0.9, "n0": 5, "step": 10}
    bulk = evaluate(sc(3), experiments=4000, rng=1, **settings)

    def fun(designs, rng):
        return rng.normal(designs)

    calls = [
        noisyopt.select_best(fun, [0, 0.5, 0.5], vectorized=True, rng=seed, **settings).nfev
        for seed in range(150)
    ]
    stderr = math.hypot(bulk.samples_stderr, np.std(calls) / 150**0.5)
    assert np.mean(calls) == pytest.approx(bulk.samples, abs=3 * stderr)


@pytest.mark.slow
def test_a_curves_points_are_those_of_separate_runs():
    settings = {"stop": "eoc", "n0": 6, "step": 5, "experiments": 3000}
    line = curve(mdm(), "equal", max_loss=[0.01, 0.1], rng=1, **settings)
    assert line.values == [0.1, 0.01]
    for value, point in zip(line.values, line.points, strict=True):
        alone = evaluate(mdm(), "equal", max_loss=value, rng=2, **settings)
        assert point.samples == pytest.approx(alone.samples, abs=4.3 * alone.samples_stderr)
    asked, achieved = line.target("eoc")
    assert (asked.tolist(), achieved[1]) == ([0.1, 0.01], line.points[1].eoc)


def test_an_efficiency_curve_is_read_on_a_logarithmic_scale():
    line = curve(sc(2), "equal", budget=[24, 60], experiments=2000, rng=1)
    samples, errors = line.efficiency()
    assert samples.tolist() == [24, 60]
    assert line.samples_at(math.sqrt(errors.prod())) == pytest.approx(42)
    assert math.isnan(line.samples_at(errors[1] / 2))
    with pytest.raises(ValueError, match="not of budget"):
        line.target()


def test_the_share_that_met_the_cap_is_reported():
    found = evaluate(sc(2), "kn++", delta=0.5, budget=30, experiments=500, rng=1)
    assert 0.3 < found.unfinished < 0.9
    assert found.samples <= 30


def test_a_users_rule_runs_like_one_of_ours():
    def own(means, variances, counts, extra, m):
        return noisyopt.allocate(means, variances, counts, extra[0], m=m, procedure="ocba-m")

    settings = {"budget": 400, "n0": 20, "step": 50, "experiments": 200, "rng": 1}
    example = testbed.chen_he_fu(1)
    assert evaluate(example, own, **settings) == evaluate(example, "ocba-m", **settings)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda means, *_: np.ones(3), "shape"),
        (lambda means, *_: np.full(means.shape, 0.8), "whole numbers"),
        (lambda means, *_: np.ones(means.shape), "add up to extra"),
    ],
)
def test_a_rule_that_breaks_the_contract_is_told_how(rule, message):
    with pytest.raises(ValueError, match=message):
        evaluate(mdm(), rule, budget=100, step=4, experiments=5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: evaluate(mdm(), "equal", buget=100), "Did you mean 'budget'"),
        (lambda: evaluate(mdm, "equal", budget=100), "configuration must be"),
        (lambda: evaluate(mdm(), "equal", budget=100, experiments=1), "experiments must be"),
        (lambda: curve(mdm(), "equal", budget=100), "give a list"),
        (lambda: Configuration([1, 2], [1, 2, 3]), "variances must be"),
        (lambda: Configuration([1], 1), "means must be"),
        (lambda: Configuration([1, 2], 1, correlation=2), "correlation must be"),
        (lambda: testbed.chen_he_fu(6), "example must be from 1 to 5"),
        (lambda: testbed.rpi(alpha=1), "alpha must be above 1"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_configurations_are_the_papers():
    assert sc(3, 0.5, 3).variances == pytest.approx([1.5, 0.5, 0.5])
    assert mdm(3, 0.5, 3).variances == pytest.approx([1.5, 0.5, 1 / 6])
    delta, configuration = 10**-0.5, testbed.kim(5, "mdm", "increasing")
    assert configuration.means / delta == pytest.approx([1, 0, 1, 2, 3, 4])
    assert configuration.variances == pytest.approx(1 + configuration.means)
    means, variances = testbed.rpi(5, eta=2, alpha=100).draw(4000, np.random.default_rng(1))
    assert (variances.mean(), means.var()) == pytest.approx((1, 0.5), rel=0.03)


def test_example_4_has_the_inventory_models_moments():
    rng = np.random.default_rng(1)
    for policy, (mean, deviation) in INVENTORY_POLICIES.items():
        costs = [testbed.inventory_cost(*policy, rng) for _ in range(200)]
        assert np.mean(costs) == pytest.approx(mean, abs=4 * deviation / 200**0.5)
        assert np.std(costs) == pytest.approx(deviation, rel=4 / 400**0.5)


def test_example_4_has_the_exact_means_of_the_models_markov_chain():
    levels, demands = np.arange(-150, 101), np.arange(120)
    sizes = np.fft.fft([0, 1 / 6, 1 / 3, 1 / 3, 1 / 6], 256)
    times = (np.arange(200) + 0.5) / 200  # within a month
    chances = np.fft.ifft(np.exp(10 * np.append(times, 1)[:, None] * (sizes - 1))).real[:, :120]
    stock = levels[:, None] - demands
    rates = chances[:-1] @ np.maximum(stock, -5 * stock).T
    arrived = np.clip(2 * times - 1, 0, 1)[:, None]
    for (s, S), (mean, _) in INVENTORY_POLICIES.items():
        after = np.where(levels < s, S, levels) - levels[0]
        costs = ((1 - arrived) * rates + arrived * rates[:, after]).mean(axis=0)
        costs += (levels < s) * (32 + 3 * (S - levels))
        moves = np.zeros((len(levels), len(levels)))
        np.put_along_axis(moves, after[:, None] - demands, chances[-1], axis=1)
        state, total = 1.0 * (levels == 60), 0.0
        for _ in range(120):
            state, total = state @ moves, total + state @ costs
        assert total / 120 == pytest.approx(mean, abs=1e-3)
