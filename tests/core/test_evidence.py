import numpy as np
import pytest
from scipy import integrate, stats

from noisyopt.core import evidence, tails
from noisyopt.core.stopping import Target

MEANS, VARIANCES, COUNTS = np.array([1.0, 0, 3]), np.full(3, 5.0), np.full(3, 10)
# Against the best, each gap has a standard error of 1 and 18 degrees of freedom.
T18 = stats.t(18)


@pytest.mark.parametrize("dof", [None, 2.5, 40.0, 5000.0])
@pytest.mark.parametrize("z", [0.0, 1.3, 24.9, 25.1, 300.0])
def test_tails_agree_with_quadrature_even_where_they_underflow(z, dof):
    log_density = (stats.norm() if dof is None else stats.t(dof)).logpdf
    scale = 1 / max(z, 1) if dof is None else (dof + z**2) / (dof * max(z, 1))
    nodes = scale * np.exp(np.linspace(-25, 25, 1001))
    weights = np.exp(log_density(z + nodes) - log_density(z)) * nodes * 0.05
    arguments = np.array(z), None if dof is None else np.array(dof)
    for function, total in (
        (tails.log_tail, weights.sum()),
        (tails.log_linear_loss, weights @ nodes),
    ):
        assert function(*arguments) == pytest.approx(log_density(z) + np.log(total), abs=1e-6)


def test_slepian_and_bonferroni_bounds():
    data = MEANS, VARIANCES, COUNTS
    assert evidence.pcs(*data) == pytest.approx(T18.cdf(1) * T18.cdf(3))
    assert evidence.pcs(*data, delta=2) == pytest.approx(T18.cdf(2) * T18.cdf(3))
    assert evidence.pgs(*data, delta=2) == pytest.approx(T18.cdf(3) * T18.cdf(5))
    loss = sum(integrate.quad(T18.sf, gap, np.inf)[0] for gap in (1, 3))
    assert evidence.eoc(*data) == pytest.approx(loss)


def test_for_the_top_m_of_few_designs_each_pair_is_compared():
    assert evidence.pcs(MEANS, VARIANCES, COUNTS, m=2) == pytest.approx(T18.cdf(2) * T18.cdf(3))


def test_for_many_designs_apcsm_compares_each_with_the_boundary():
    means = np.random.default_rng(1).permutation(200) - 99.5
    data = means, np.full(200, 2.5), np.full(200, 10)
    assert evidence.pcs(*data, m=100) == pytest.approx(stats.t.cdf(abs(means) / 0.5, 9).prod())
    expected = stats.t.cdf((abs(means) + 0.2) / 0.5, 9).prod()
    assert evidence.pgs(*data, m=100, delta=0.4) == pytest.approx(expected)
    swapped = np.flatnonzero((means < -0.5) | (means == 0.5))
    odds = (stats.t.sf(1, 9) / stats.t.cdf(1, 9)) ** 2
    assert evidence.of_choice(*data, swapped)[0] == pytest.approx(evidence.pcs(*data, m=100) * odds)


@pytest.mark.parametrize("selected", [[1], [0], [1, 0], [1, 2]])
def test_the_bounds_hold_for_any_choice_under_the_posterior(selected):
    draws = MEANS + 0.5**0.5 * np.random.default_rng(1).standard_t(9, (100_000, 3))
    losses = draws[:, selected].sum(axis=1) - np.sort(draws)[:, : len(selected)].sum(axis=1)
    pcs, eoc = evidence.of_choice(MEANS, VARIANCES, COUNTS, np.array(selected))
    # Welch's approximation has lighter tails than the posterior, so the bounds are not strict.
    assert 0.6 * (losses < 1e-9).mean() < pcs < (losses < 1e-9).mean() + 0.02
    assert losses.mean() * 0.65 < eoc < losses.mean() * 1.5


def test_no_noise_is_certainty_even_for_a_tie():
    data = np.array([1.0, 1, 2]), np.zeros(3), COUNTS
    assert evidence.pcs(*data) == pytest.approx(1)
    assert evidence.eoc(*data) == 0


@pytest.mark.parametrize(
    ("target", "met"),
    [
        (Target(), False),
        (Target("pcs", 0.8), True),
        (Target("pcs", 0.9), False),
        (Target("pcs", 0.9, delta=2), True),
        (Target("pcs", 0.99, delta=2), False),
        (Target("pgs", 0.99, delta=2), True),
        (Target("eoc", max_loss=0.11), True),
        (Target("eoc", max_loss=0.09), False),
    ],
)
def test_each_stopping_rule_compares_its_own_measure(target, met):
    assert target.met(MEANS, VARIANCES, COUNTS, 1) == met
