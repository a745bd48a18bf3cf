"""Each rule against its paper's formula, worked out by hand or written out term by term."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

from noisyopt.core import rules, vip
from noisyopt.core.apportion import toward_shares

ONES = np.ones(4, np.int64)


def test_designs_above_their_share_are_frozen():
    assert toward_shares(np.ones(3), np.array([50, 2, 6]), 10).tolist() == [0, 7, 3]


def test_ocba_m_gives_shares_of_deviation_over_distance_squared():
    # c = 2, so the shares are (2/2)², (3/1)², (1/1)² and (8/4)².
    means, variances = np.array([0.0, 1, 3, 6]), np.array([4.0, 9, 1, 64])
    assert (rules.ocba_m(means, variances, ONES, 146, 2) + 1).tolist() == [10, 90, 10, 40]


def test_ocba_gives_the_best_the_root_of_its_rivals_squares():
    # Rivals get (σ/gap)² = 9 and 4, and the best 2 √(9²/9 + 4²/1) = 10.
    means, variances = np.array([0.0, 1, 0.5]), np.array([4.0, 9, 1])
    assert (rules.ocba(means, variances, ONES[:3], 227, 1) + 1).tolist() == [100, 90, 40]


def test_ptv_follows_the_variances():
    answer = rules.ptv(np.zeros(4), np.array([1.0, 2, 3, 4]), ONES, 96, 1)
    assert (answer + 1).tolist() == [10, 20, 30, 40]


def comparisons(means, variances, counts, gaussian):
    """Each rival's gap to the best, with the gap's standard error and distribution."""
    best, errors = means.argmin(), variances / counts
    for rival in np.flatnonzero(np.arange(len(means)) != best):
        pair = [best, rival]
        dof = errors[pair].sum() ** 2 / (errors[pair] ** 2 / (counts[pair] - 1)).sum()
        yield rival, means[rival] - means[best], errors[pair].sum() ** 0.5, 1e9 if gaussian else dof


def log_pcs(gap, stderr, dof):
    return stats.t.logcdf(gap / stderr, dof)


def less_loss(gap, stderr, dof):
    z = gap / stderr
    return -stderr * ((dof + z**2) / (dof - 1) * stats.t.pdf(z, dof) - z * stats.t.sf(z, dof))


def stages(count):
    rng = np.random.default_rng(5)
    for _ in range(count):
        yield rng.normal(0, 0.5, 4), rng.uniform(0.5, 3, 4), rng.integers(6, 30, 4)


@pytest.mark.parametrize("gaussian", [False, True])
@pytest.mark.parametrize(
    ("rule", "term"),
    [
        (rules.ocba_ll, less_loss),
        (rules.ocba_pcs, log_pcs),
        (partial(rules.ocba_pgs, delta=0.4), lambda gap, *rest: log_pcs(gap + 0.4, *rest)),
        (partial(rules.ocba_pcs, delta=0.4), lambda gap, *rest: log_pcs(max(gap, 0.4), *rest)),
    ],
)
def test_the_stage_goes_where_the_evidence_would_rise_most(rule, term, gaussian):
    def best_first(means, variances, counts, tau):
        ahead = counts + tau * np.eye(4, dtype=int)
        totals = [
            sum(term(*c[1:]) for c in comparisons(means, variances, n, gaussian)) for n in ahead
        ]
        return np.argsort(totals)[::-1]

    for stage in stages(12):
        assert rule(*stage, 1, 1, gaussian=gaussian)[best_first(*stage, 1)[0]] == 1
        assert rule(*stage, 7, 1, q=2, gaussian=gaussian)[best_first(*stage, 7)[:2]].tolist() == [
            4,
            3,
        ]


@pytest.mark.parametrize("rule", [rules.ocba_ll, rules.ocba_pcs, vip.vip_ll, vip.vip_01])
def test_strong_evidence_does_not_make_the_designs_tie(rule):
    means, variances = np.array([300.0, 0, 200, 50]), np.array([1.0, 1, 1, 4])
    assert rule(means, variances, 1000 * ONES, 1, 1).tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize(
    ("rule", "gamma"),
    [
        (vip.vip_01, lambda z, stderr, dof: z / stderr**2 * stats.t.pdf(z, dof)),
        (
            vip.vip_ll,
            lambda z, stderr, dof: (dof + z**2) / (dof - 1) / stderr * stats.t.pdf(z, dof),
        ),
    ],
)
@pytest.mark.parametrize("extra", [8, 2000])
def test_value_of_information_follows_step_4(rule, gamma, extra):
    for means, variances, counts in stages(15):
        kept, best = np.ones(4, bool), means.argmin()
        while True:
            gammas = np.zeros(4)
            for rival, gap, stderr, dof in comparisons(means, variances, counts, False):
                if not kept[best]:
                    stderr, dof = (variances[rival] / counts[rival]) ** 0.5, counts[rival] - 1
                gammas[rival] = kept[rival] * gamma(gap / stderr, stderr, dof)
            gammas[best] = gammas.sum() or 1
            shares = kept * np.sqrt(variances * gammas)
            taus = kept * ((extra + counts[kept].sum()) * shares / shares.sum() - counts)
            if taus.min() >= 0:
                break
            kept &= taus > 0
        assert np.abs(rule(means, variances, counts, extra, 1) - taus).max() < 1


def test_ocba_m_ll_finds_the_boundary_from_one_value_each():
    means = np.array([0.0, 9.0, 4.0, 5.0])
    extra = rules.ocba_m_ll(means, np.ones(4), np.ones(4, int), 2, 2)
    assert extra.tolist() == [0, 0, 1, 1]


def test_the_repeats_that_measure_noise_go_to_the_best_and_the_worst_that_have_a_value():
    values = np.array([3.0, np.inf, 1.0, np.nan, 9.0, 4.0, 5.0])
    assert rules.extremes(values, 2).tolist() == [0, 0, 1, 0, 1, 0, 0]
    assert rules.extremes(values, 99).tolist() == [1, 0, 1, 0, 1, 0, 1]


@pytest.mark.parametrize(
    ("extra", "paired"), [([0, 8, 0], [4, 4, 0]), ([8, 0, 0], [4, 0, 4]), ([1, 6, 5], [2, 5, 5])]
)
def test_on_shared_streams_no_design_is_left_to_run_alone(extra, paired):
    assert rules.in_pairs(np.array(extra), np.array([0.0, 2.0, 1.0])).tolist() == paired
