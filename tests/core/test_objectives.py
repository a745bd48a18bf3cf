"""Statistics and strata: exact cases, and how often their intervals cover."""

import math

import numpy as np
import pytest
from scipy import stats

from noisyopt import CVaR, Quantile, Ratio
from noisyopt.core.estimand import Estimand
from noisyopt.core.strata import Strata

RUNS = 400
TOLERANCE = 4 * math.sqrt(0.95 * 0.05 / RUNS)
HUNDRED = np.random.default_rng(0).permutation(np.arange(1.0, 101))[:, None]


def value_of(statistic, sample):
    return Estimand(statistic).estimate(sample, np.arange(len(sample)), 0.95, noisy=True)


def test_values_worked_out_on_paper():
    assert value_of(Quantile(0.9), HUNDRED).mean == pytest.approx(90.9)  # rank 0.9 · 101
    assert value_of(CVaR(0.9), HUNDRED).mean == pytest.approx(95.5)
    assert value_of(CVaR(0.955), HUNDRED).mean == pytest.approx((394 + 0.5 * 96) / 4.5)
    assert value_of(Ratio("a", "b"), np.array([[1.0, 0], [2, 1], [9, 3]])).mean == pytest.approx(3)


@pytest.mark.parametrize("statistic", [Quantile(0.9), Quantile(0.3), CVaR(0.9)], ids=str)
def test_an_influence_value_foretells_what_one_more_call_does(statistic):
    sample = stats.expon.ppf((np.arange(20_000) + 0.5) / 20_000)[:, None]
    influence = statistic.linearised(sample)
    for added in np.array([[[0.05]], [[6.0]]]):
        more = np.vstack([sample, added.repeat(100, axis=0)])
        before, after = (value_of(statistic, each).mean for each in (sample, more))
        expected = (influence(added)[0] - before) * 100 / len(more)
        assert after - before == pytest.approx(expected, rel=0.07)


@pytest.mark.parametrize("statistic", [Quantile(0.95), Quantile(0.05), CVaR(0.95)], ids=str)
def test_a_wider_window_keeps_the_value_with_less_noise(statistic):
    sample = np.random.default_rng(1).normal(size=(4000, 1))
    exact, smooth = statistic.linearised(sample)(sample), statistic.smoothed(sample, 0.25)(sample)
    assert smooth.mean() == pytest.approx(exact.mean())
    assert smooth.std() < exact.std()


def test_a_denominator_that_is_always_zero_gives_no_value():
    assert math.isnan(value_of(Ratio("a", "b"), np.array([[1.0, 0], [2, 0], [3, 0]])).mean)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Quantile(95), "strictly between 0 and 1"),
        (lambda: CVaR(1), "strictly between 0 and 1"),
        (lambda: CVaR("wait"), "level must be a number"),
        (lambda: Quantile(0.5, of=1), "name of an output"),
        (lambda: Ratio("cost", None), "name of an output"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


@pytest.mark.parametrize(
    ("statistic", "of_exponential"),
    [(Quantile(0.9), math.log(10)), (CVaR(0.9), math.log(10) + 1), (Ratio("a", "b"), 0.5)],
    ids=str,
)
def test_the_intervals_of_a_value_and_of_a_gain_cover(statistic, of_exponential):
    rng, estimand, streams, hits = np.random.default_rng(2), Estimand(statistic), np.arange(150), []
    for _ in range(RUNS):
        ours = np.column_stack([rng.exponential(size=150), rng.poisson(2, 150)])
        theirs = ours * [2, 1]
        theirs[::3, 0] = rng.exponential(2, 50)
        ours, theirs = (each[:, : len(statistic.inputs)] for each in (ours, theirs))
        value = estimand.estimate(ours, streams, 0.95, noisy=True)
        gain = estimand.paired_gain(theirs, ours, streams, 0.95, noisy=True)
        hits.append([each.low <= of_exponential <= each.high for each in (value, gain)])
    assert np.mean(hits, axis=0) == pytest.approx(0.95, abs=TOLERANCE)


def test_the_gain_in_a_quantile_of_counts_covers():
    rng, streams, hits = np.random.default_rng(3), np.arange(240), 0
    truth = stats.poisson.ppf(0.95, 7) - stats.poisson.ppf(0.95, 6)
    for _ in range(RUNS):
        ours = rng.poisson(6, (240, 1)).astype(float)
        theirs = ours + rng.poisson(1, ours.shape)
        gain = Estimand(Quantile(0.95)).paired_gain(theirs, ours, streams, 0.95, noisy=True)
        hits += gain.low <= truth <= gain.high
    assert hits / RUNS > 0.95 - TOLERANCE


def test_strata_weigh_instances_alike_however_often_each_ran():
    streams, values = np.arange(5), np.array([1.0, 100, 3, 104, 5])
    evened = Strata(streams, 2).evened(values)
    assert evened.mean() == pytest.approx((3 + 102) / 2)
    assert stats.sem(evened) == pytest.approx(math.sqrt(4 / 3 + 8 / 2) / 2)


@pytest.mark.parametrize("calls", [101, 107, 113, 120])
def test_a_tail_over_exact_instances_is_exact_however_the_last_round_ends(calls):
    days, streams = np.random.default_rng(5).permutation(np.arange(1.0, 21)), np.arange(calls)
    for statistic, truth in {Quantile(0.88): 18, CVaR(0.88): (39 + 0.4 * 18) / 2.4}.items():
        found = Estimand(statistic, days).estimate(days[streams % 20], streams, 0.95, noisy=True)
        assert (found.low, found.high) == pytest.approx((truth, truth))


@pytest.mark.parametrize("decades", [0, 2])
def test_an_interval_over_instances_covers_and_leaves_out_their_differences(decades):
    rng, scales, hits, widths = np.random.default_rng(4), np.logspace(0, decades, 12), 0, []
    levels, streams = scales * rng.uniform(20, 60, 12), np.arange(41)
    for _ in range(RUNS):
        values = rng.normal(levels[streams % 12], scales[streams % 12])
        found = Estimand(order=np.arange(12)).estimate(values, streams, 0.95, noisy=True)
        hits += found.low <= levels.mean() <= found.high
        widths.append(found.stderr / stats.sem(values))
    assert hits / RUNS == pytest.approx(0.95, abs=TOLERANCE)
    assert np.mean(widths) < 0.15
