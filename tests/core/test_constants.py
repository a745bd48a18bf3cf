import numpy as np
import pytest
from scipy import special, stats

from noisyopt.core import constants


def test_values_from_a_separate_implementation():
    assert constants.rinott(10, 20, 0.9) == pytest.approx(3.4372, abs=5e-4)
    assert constants.rinott(10, 30, 0.95) == pytest.approx(3.7658, abs=5e-4)
    assert constants.koenig_law(5, 1, 20, 0.9) == pytest.approx(2.747, abs=1e-3)
    assert constants.koenig_law(10, 3, 20, 0.9) == pytest.approx(3.709, abs=1e-3)
    for known, expected in ((False, (3.859, 6.492)), (True, (2.809, 4.793))):
        found = constants.nelson_goldsman(5, 10, 0.95, known=known, crn=False)
        assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("confidence", [0.6, 0.95, 0.99999])
@pytest.mark.parametrize(
    "h", [constants.rinott, lambda k, *rest: constants.koenig_law(k, 1, *rest)]
)
def test_two_designs_have_closed_forms(h, confidence):
    # The difference of two Cauchy variables, and of two normal ones.
    assert h(2, 2, confidence) == pytest.approx(2 * stats.cauchy.ppf(confidence), rel=1e-5)
    assert h(2, 10**7, confidence) == pytest.approx(2**0.5 * special.ndtri(confidence), rel=1e-5)


def test_koenig_law_against_its_defining_event():
    draws = np.random.default_rng(1).standard_t(3, (50_000, 30))
    right = draws[:, :7].min(axis=1) + constants.koenig_law(30, 7, 4, 0.9) > draws[:, 7:].max(
        axis=1
    )
    assert right.mean() == pytest.approx(0.9, abs=4 * (0.09 / 50_000) ** 0.5)


def test_constants_grow_with_the_designs_and_vanish_where_guessing_will_do():
    values = [constants.rinott(k, 5, 0.95) for k in (2, 100, 100_000)]
    assert values == sorted(set(values))
    assert constants.rinott(2, 5, 0.4) < 1e-6


def test_eta_has_a_closed_form_for_c_1_and_solves_its_equation_for_c_2():
    assert constants.fully_sequential(10, 1, 0.01) == pytest.approx((0.02 ** (-2 / 9) - 1) / 2)
    eta = constants.fully_sequential(10, 2, 0.01)
    assert (1 + 3 * eta) ** -4.5 - (1 + 4 * eta) ** -4.5 / 2 == pytest.approx(0.01)
