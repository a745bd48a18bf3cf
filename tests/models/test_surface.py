"""The one least-squares fit, and the response surface that is made of it."""

import numpy as np
import pytest

from noisyopt.models.least_squares import ALL_SHARED, LeastSquares, Streams
from noisyopt.models.polynomial import Polynomial
from noisyopt.models.surface import Surface


def curved(z):
    return 3 + z @ [2, -1] + z[:, 0] * z[:, 1] + 0.5 * z[:, 1] ** 2


def fitted(z, values, streams=None):
    return Surface(z, values, np.arange(len(z)) if streams is None else streams, np.ones(len(z)))


def test_a_plain_fit_is_weighted_least_squares_with_a_dummy_for_each_stream():
    rng, polynomial = np.random.default_rng(0), Polynomial(2, products=True, higher=False)
    x, y, weights = polynomial.terms(rng.normal(size=(40, 2))), *rng.random((2, 40))
    streams = np.arange(40) % 10
    fit = LeastSquares(
        x, y, polynomial.kinds, weights, Streams(streams), shared=ALL_SHARED, rounds=0
    )
    table, roots = np.hstack([x[:, 1:], np.eye(10)[streams]]), np.sqrt(weights)
    expected = np.linalg.lstsq(table * roots[:, None], y * roots, rcond=None)[0]
    assert fit.coefficients[1:] == pytest.approx(expected[:5], abs=1e-6)


def test_an_exact_quadratic_is_recovered():
    z, elsewhere = np.split(np.random.default_rng(1).uniform(-2, 2, (80, 2)), [60])
    surface = fitted(z, curved(z))
    assert surface.means(surface.polynomial.terms(elsewhere)) == pytest.approx(
        curved(elsewhere), abs=1e-5
    )
    assert surface.slope == pytest.approx([2, -1], abs=1e-5)
    assert surface.hessian == pytest.approx(np.array([[0, 1], [1, 1]]), abs=1e-5)


def test_a_lopsided_valley_does_not_bias_the_slope():
    z = np.random.default_rng(1).normal(size=(200, 1))
    surface = fitted(z, z[:, 0] ** 2 + 0.3 * z[:, 0] ** 3)
    assert surface.slope == pytest.approx([0], abs=1e-6)  # a quadratic alone would find 0.9
    assert surface.misfit > 0.45


def test_a_constant_and_a_fixed_coordinate_do_not_upset_it():
    z = np.random.default_rng(1).uniform(-2, 2, (50, 2)) * [1, 0]
    surface = fitted(z, np.full(50, 7.0))
    assert surface.means(surface.polynomial.terms(z)) == pytest.approx(7)


@pytest.mark.parametrize("power", [0, 1])
def test_it_sees_how_the_noise_grows_with_the_distance(power):
    rng = np.random.default_rng(3)
    z = rng.normal(size=(4000, 2))
    noise = (0.5 + (z * z).mean(axis=1)) ** power * rng.normal(size=4000)
    assert fitted(z, curved(z) + noise).noise_growth == pytest.approx(power, abs=0.1)


@pytest.mark.parametrize("shared", [0.0, 0.9])
def test_its_errors_are_honest_under_skewed_and_uneven_noise(shared):
    rng, scores, runs, streams = np.random.default_rng(2), [], 150, np.arange(800) // 4
    for _ in range(runs):
        z = rng.normal(size=(800, 2))
        own, common = (rng.exponential(size=800) - 1) * np.exp(z[:, 0] / 3), rng.normal(size=200)
        noise = np.sqrt(1 - shared) * own + np.sqrt(shared) * common[streams]
        surface = fitted(z, curved(z) + noise, streams)
        scores.append((surface.slope[0] - 2) / np.sqrt(surface.slope_covariance[0, 0]))
    assert np.mean(scores) == pytest.approx(0, abs=0.1 + 3 / np.sqrt(runs))
    assert 0.6 < np.std(scores) < 1 + 3 / np.sqrt(2 * runs)  # the prior's share makes them cautious
    assert surface.shared == pytest.approx(shared, abs=0.15)
