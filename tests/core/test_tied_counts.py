"""Counts that happen to tie give intervals of some width."""

import numpy as np
import pytest

import noisyopt
from noisyopt.core.difference import independent_difference, paired_difference
from noisyopt.core.interval import estimate
from noisyopt.core.noise import count_unit


@pytest.mark.parametrize(
    ("values", "unit"),
    [([3, 120], 1), ([0.475, 0.5], 1 / 40), ([0.1 + 0.2, 0.5], 0.1), ([np.pi, 1], 0)],
)
def test_counts_and_their_shares_are_told_from_other_numbers(values, unit):
    assert count_unit(np.array(values, float)) == unit


@pytest.mark.parametrize("others", [None, np.array([117.0, 119, 120, 123, 126])])
def test_equal_values_have_a_width_that_falls_with_their_number(others):
    few, many = (estimate(np.full(n, 120.0), 0.95, others=others) for n in (4, 400))
    assert few.low < many.low < 120 < many.high < few.high


@pytest.mark.parametrize("difference", [paired_difference, independent_difference])
@pytest.mark.parametrize("second", [[0.475, 0.475, 0.475], [0.3, 0.55, 0.425]])
@pytest.mark.parametrize("gain", [0, 0.025])
def test_tied_scores_leave_their_gain_in_doubt(difference, second, gain):
    found = difference(np.array(second) + gain, np.array(second), 0.95, noisy=True)
    assert found.low < gain - 0.005 < gain + 0.005 < found.high


def test_noise_that_streams_cancel_still_gives_an_exact_gain():
    noise = np.random.default_rng(0).normal(size=5)
    found = paired_difference(noise + 2, noise, 0.95, noisy=True)
    assert found.high - found.low < 1e-12


def test_the_gain_of_a_rare_difference_is_covered():
    rng, runs = np.random.default_rng(0), 400
    scores, extra = rng.poisson(9, (runs, 6)) / 20, (rng.random((runs, 6)) < 0.1) / 20
    found = [
        paired_difference(a, b, 0.95, noisy=True)
        for a, b in zip(scores + extra, scores, strict=True)
    ]
    assert np.mean([each.low <= 0.005 <= each.high for each in found]) > 0.95 - 3 * 0.22 / runs**0.5


def test_a_few_equal_counts_do_not_pass_for_no_noise():
    few, many = (noisyopt.clean_up(lambda design: 7, ["a"], budget=budget) for budget in (3, 100))
    assert few.ci[0] < 7 < few.ci[1]
    assert many.ci == (7, 7)
