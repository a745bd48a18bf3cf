"""Fronts and feasibility: formulas against SciPy, and what must hold of both rules."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from noisyopt.core import feasibility, pareto
from noisyopt.core.statistics import OutputStatistics

quick = settings(max_examples=30, deadline=None, derandomize=True, database=None)
AT_MOST_0 = np.array([[-np.inf, 0.0]])


def front_rule(means, variances, counts, extra, limits):
    return pareto.pareto_ll(means, variances, counts, extra)


def feasible_rule(means, variances, counts, extra, limits):
    return feasibility.feasible_ll(means, variances, counts, extra, limits, 0.9)


both_rules = pytest.mark.parametrize("rule", [front_rule, feasible_rule])


def stage(seed, shape=(7,)):
    rng = np.random.default_rng(seed)
    means, variances = rng.normal(size=(*shape, 3)), rng.uniform(0.5, 4, (*shape, 3))
    return means, variances, rng.integers(3, 60, shape), np.array([[-np.inf, 0.5], [-1.0, 1.0]])


@both_rules
@quick
@given(data=st.data(), extra=st.integers(0, 5) | st.integers(0, 10**7))
def test_the_answer_is_whole_not_negative_and_adds_up(rule, data, extra):
    mean = st.sampled_from([0.0, 1.0, 1e-18, -1e18]) | st.floats(-5, 5)
    variance = st.sampled_from([0.0, 1.0, 1e-36, 1e36])
    design = st.tuples(
        st.tuples(mean, mean), st.tuples(variance, variance), st.integers(1, 10**7), st.booleans()
    )
    designs = data.draw(st.lists(design, min_size=1, max_size=6))
    means, variances, counts, failed = map(np.array, zip(*designs, strict=True))
    failed[0] = False
    means[failed] = np.inf
    answer = rule(means, variances, counts, extra, AT_MOST_0)
    assert (answer.dtype, answer.sum()) == (np.int64, extra)
    assert answer.min() >= 0
    assert not answer[failed].any()


@both_rules
@quick
@given(seed=st.integers(0, 2**32), powers=st.tuples(*[st.integers(-60, 60)] * 3))
def test_each_output_may_be_shifted_and_scaled_and_the_designs_reordered(rule, seed, powers):
    means, variances, counts, limits = stage(seed)
    scales, order = 2.0 ** np.array(powers), np.random.default_rng(seed).permutation(7)
    moved = (means[order] + 100) * scales, variances[order] * scales**2, counts[order]
    answer = rule(*moved, 50, (limits + 100) * scales[1:, None])
    assert answer.tolist() == rule(means, variances, counts, 50, limits)[order].tolist()


@both_rules
def test_many_experiments_at_once_get_what_each_would_alone(rule):
    *arrays, limits = stage(1, (3, 4, 6))
    together = rule(*arrays, np.full((3, 4), 40), limits)
    for index in np.ndindex(3, 4):
        alone = rule(*(array[index] for array in arrays), 40, limits)
        assert together[index].tolist() == alone.tolist()


def test_equal_designs_share_the_front_and_a_tie_in_one_objective_does_not():
    means = np.array([[1, 5], [1, 5], [1, 6], [2, 2], [3, 2], [np.inf, np.inf]])
    assert pareto.non_dominated(means).tolist() == [True, True, False, True, False, False]


def test_the_bound_on_a_front_adds_the_doubts_of_its_claims():
    means, counts = np.array([[0.0, 3.0], [2.0, 0.0], [3.0, 1.5]]), np.full(3, 8)
    # The first two each lead the other, by 2 and 3. The third trails the second by 1 and 1.5.
    doubts = stats.t.sf(np.array([2, 3, 1, 1.5]) / np.sqrt(2 / 8), 14)
    assert pareto.pcs(means, np.ones((3, 2)), counts) == pytest.approx(1 - doubts.sum())
    widened = stats.t.sf(np.array([2.5, 3.1, 1.5, 1.6]) / np.sqrt(2 / 8), 14)
    bound = pareto.pcs(means, np.ones((3, 2)), counts, np.array([0.5, 0.1]))
    assert bound == pytest.approx(1 - widened.sum())


def test_leaving_out_far_rivals_only_loosens_the_bound(monkeypatch):
    arrays = np.outer(np.arange(8.0), [1, -1]), np.ones((8, 2)), np.full(8, 30)
    whole = pareto.pcs(*arrays)
    monkeypatch.setattr(pareto, "_MOST_RIVALS", 2)
    assert 0.95 < pareto.pcs(*arrays) < whole


@pytest.mark.parametrize("seed", range(4))
def test_the_bounds_lie_below_the_posterior_probabilities_and_near_them(seed):
    means, variances, counts, limits = stage(seed)
    counts, draws = counts * 8, 4_000
    noise = np.random.default_rng(seed).standard_t(counts[:, None] - 1, (draws, 7, 3))
    truths = means + noise * np.sqrt(variances / counts[:, None])
    same_front = (pareto.non_dominated(truths) == pareto.non_dominated(means)).all(axis=1)
    feasible = ((truths[..., 1:] >= limits[:, 0]) & (truths[..., 1:] <= limits[:, 1])).all(axis=-1)
    best = np.where(feasible, truths[..., 0], np.inf).argmin(axis=1)
    chosen = feasibility.choose(means, variances, counts, limits, 0.9)[0]
    for bound, share in [
        (pareto.pcs(means, variances, counts), same_front.mean()),
        (
            feasibility.pcs(means, variances, counts, limits, 0.9),
            ((best == chosen) & feasible[:, chosen]).mean(),
        ),
    ]:
        assert 1 - 3 * (1 - share) - 0.01 <= bound <= share + 3 * 0.5 / draws**0.5


def test_one_value_each_with_a_pooled_variance_is_enough_to_find_the_doubt():
    means = np.array([[0, 20], [10, 10], [10.3, 10.4], [20, 0], [25, 25]])
    extra = pareto.pareto_ll(means, np.ones((5, 2)), np.ones(5, int), 6)
    assert extra.tolist() == [0, 3, 3, 0, 0]


def test_a_tie_in_an_objective_with_no_noise_leaves_the_other_to_decide():
    means, variances = np.array([[1, 5], [1, 5.5], [2, 0]]), np.tile([0.0, 1.0], (3, 1))
    counts = np.full(3, 8)
    assert pareto.pcs(means, variances, counts) == pytest.approx(stats.t.cdf(1, 14))
    assert pareto.pareto_ll(means, variances, counts, 10).tolist() == [5, 5, 0]


def test_the_chance_of_keeping_limits_is_students():
    means, variances, counts, limits = stage(2)
    posterior = stats.t(counts[:, None] - 1, means[:, 1:], (variances[:, 1:].T / counts).T ** 0.5)
    expected = posterior.cdf(limits[:, 1]) - posterior.cdf(limits[:, 0])
    assert feasibility.p_within(means, variances, counts, limits) == pytest.approx(expected)
    assert feasibility.p_feasible(means, variances, counts, limits) == pytest.approx(
        expected.prod(axis=1)
    )


def test_a_run_without_faults_proves_a_low_rate_about_when_the_binomial_says_so():
    counts = np.array([10, 250, 300])
    chances = feasibility.p_feasible(*np.zeros((2, 3, 2)), counts, np.array([[-np.inf, 0.01]]))
    assert (chances >= 0.95).tolist() == (0.99**counts <= 0.05).tolist() == [False, False, True]


def test_zeros_are_no_rate_if_another_design_gave_fractions():
    means, variances = np.array([[5.0, 0.0], [3.0, 0.02]]), np.full((2, 2), 1e-5)
    chances = feasibility.p_feasible(means, variances, np.full(2, 5), np.array([[-np.inf, 0.01]]))
    assert chances[0] == pytest.approx(stats.t.cdf(0.01 / 2e-6**0.5, 4))


def test_replications_go_to_the_doubtful_limit_of_a_better_design():
    # In turn: the choice, better and near the limit, better and far beyond, worse and near.
    means = np.array([[0.0, -5.0], [-3.0, 0.1], [-6.0, 5.0], [5.0, 0.0]])
    extra = feasibility.feasible_ll(means, np.ones((4, 2)), np.full(4, 10), 10, AT_MOST_0, 0.95)
    assert extra.tolist() == [0, 10, 0, 0]


def test_statistics_of_several_outputs_are_numpys():
    rng = np.random.default_rng(3)
    owners, values = rng.integers(6, size=90), rng.normal(size=(90, 4)) * [1, 1e9, 1e-9, 0]
    statistics = OutputStatistics((2, 3), 4)
    for part in (slice(40), slice(40, None)):
        statistics.add(owners[part], values[part])
    groups = [values[owners == owner] for owner in range(6)]
    assert statistics.counts.ravel().tolist() == list(map(len, groups))
    for found, measure in [(statistics.means, np.mean), (statistics.stderrs, stats.sem)]:
        expected = np.array([measure(group, axis=0) for group in groups])
        assert found.reshape(6, 4) == pytest.approx(expected, rel=1e-9, abs=0)
