"""Screening, and the evidence for a choice among very many designs."""

import collections
import math

import numpy as np
import pytest

import noisyopt
from benchmarks.long_lists import regret, schemes
from noisyopt.core import evidence

K = 2000


def graded(design, seed):
    """Design 0 is the best, by a fiftieth of the noise."""
    return design / 50 + hash((design, seed)) % 1000 / 290


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("budget", [K // 4, K, 3 * K])
def test_any_budget_is_spent_on_the_leaders(budget, crn):
    result = noisyopt.select_best(graded, range(K), budget=budget, crn=crn, rng=1)
    assert result.success
    assert result.nfev == result.counts.sum() == budget
    assert result.best < 40
    assert result.counts[result.best] >= 4
    untried = np.count_nonzero(result.counts == 0)
    assert bool(untried) == (budget <= K) == (f"{untried:,} of the 2,000 designs" in result.message)
    assert np.isnan(result.means).sum() == untried


def test_the_top_few_are_found_and_maximised():
    result = noisyopt.select_top(graded, range(K), 10, budget=4 * K, maximize=True, rng=1)
    assert len(set(result.selected)) == 10
    assert min(result.selected) > K - 60


def test_each_design_meets_the_shared_streams_in_one_order():
    seeds = collections.defaultdict(list)

    def noted(design, seed):
        seeds[design].append(seed)
        return graded(design, seed)

    noisyopt.select_best(noted, range(500), budget=1500, crn=True, rng=1)
    longest = max(seeds.values(), key=len)
    assert all(each == longest[: len(each)] for each in seeds.values())


def test_where_streams_cancel_the_noise_one_call_each_sees_nearly_all():
    def shifted(design, seed):
        return design + seed % 1000

    result = noisyopt.select_best(shifted, range(K), budget=K, crn=True, rng=1)
    assert np.count_nonzero(result.counts == 0) <= 8
    assert result.best <= 1
    quiet = noisyopt.select_best(float, range(K), budget=K // 2, rng=1)
    assert "of the 2,000 designs were never run" in quiet.message


def test_leaders_that_tie_on_their_first_call_are_told_apart():
    def wins(design, rng):
        return int(rng.random() < design / K)

    assert noisyopt.select_best(wins, range(K), budget=K, maximize=True, rng=1).best > 0.85 * K


def test_without_noise_it_stops_early():
    result = noisyopt.select_best(lambda design: abs(design - 77), range(K), budget=10 * K)
    assert result.best == 77
    assert result.nfev <= 2 * K


def test_designs_that_fail_are_passed_over():
    def failing(design, seed):
        return None if design % 3 == 0 else graded(design, seed)

    result = noisyopt.select_best(failing, range(300), budget=4000, on_error="infeasible", rng=1)
    assert result.success
    assert result.best % 3
    assert result.best < 30


@pytest.mark.parametrize("settings", [{"n0": 2}, {"procedure": "equal"}, {"procedure": "vip-ll"}])
def test_a_first_stage_or_another_procedure_is_as_published(settings):
    assert noisyopt.select_best(graded, range(200), budget=600, **settings).counts.min() >= 2


def test_a_journal_resumes_without_a_call(tmp_path):
    calls = []

    def counted(design, seed):
        calls.append(design)
        return graded(design, seed)

    first, again = (
        noisyopt.select_best(counted, range(300), budget=300, journal=tmp_path / "run")
        for _ in "ab"
    )
    assert len(calls) == 300
    assert np.array_equal(first.counts, again.counts)


@pytest.mark.parametrize("settings", [{}, {"crn": True}, {"n0": 2}, {"procedure": "equal"}])
def test_the_evidence_is_within_the_range_of_values_or_absent_with_a_reason(settings):
    def profit(stock, rng):
        return 5 * min(stock, rng.gamma(16, 6.25)) - stock

    stocks = np.linspace(40, 200, 300)
    result = noisyopt.select_best(profit, stocks, budget=900, maximize=True, rng=1, **settings)
    assert 0 < result.eoc < 1000
    assert result.pcs > 1e-3 or "no figure for the chance of a right choice" in result.message


def test_a_clear_winner_among_many_is_called_sure():
    def needle(design, rng):
        return rng.normal(-8 * (design == 5))

    result = noisyopt.select_best(needle, range(K), budget=3 * K, rng=1)
    assert result.best == 5
    assert result.pcs > 0.99
    assert result.eoc < 0.01


def test_the_expected_loss_bounds_that_of_the_posterior_and_not_by_much():
    rng, counts = np.random.default_rng(0), np.full(500, 50)
    means = np.sort(rng.normal(0, 0.05, 500))
    draws = means + rng.standard_t(49, (2000, 500)) / np.sqrt(50)
    losses = draws[:, 0] - draws.min(axis=1)
    _, bound = evidence.of_choice(means, np.ones(500), counts, np.array([0]))
    assert losses.mean() < bound < 2 * losses.mean() < evidence.eoc(means, np.ones(500), counts)


def test_two_values_each_give_no_infinite_loss():
    result = noisyopt.select_best(graded, range(3), budget=6, crn=True, rng=1)
    assert math.isnan(result.eoc)
    assert "no figure for the expected loss, since" in result.message


def test_kn_pairs_more_designs_than_it_could_keep_every_pair_of():
    def stepped(design, seed):
        return design + seed % 97 + hash((design, seed)) % 100 / 100

    result = noisyopt.select_best(stepped, range(2600), procedure="kn++", delta=1, crn=True, rng=1)
    assert result.best == 0
    assert result.guarantee
    assert result.nfev < 8 * 2600


@pytest.mark.slow
def test_at_one_call_each_it_loses_far_less_than_the_best_single_call():
    ours, theirs = (
        np.mean([regret.regret(each, "normal means", 1000, 1, "own", s) for s in range(12)])
        for each in (schemes.OURS, schemes.HALVING)
    )
    assert ours < theirs / 2
