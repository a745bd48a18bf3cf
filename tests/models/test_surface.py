import numpy as np
import pytest
from noisyopt.core.response_surface import ResponseSurface, features


def curved(z):
    return 3 + z @ [2, -1] + z[:, 0] * z[:, 1] + 0.5 * z[:, 1] ** 2


def test_an_exact_quadratic_is_recovered():
    z, elsewhere = np.split(np.random.default_rng(1).uniform(-2, 2, (80, 2)), [60])
    fit = ResponseSurface(z, curved(z))
    assert fit.means(features(elsewhere)) == pytest.approx(curved(elsewhere), abs=1e-5)


def test_a_constant_and_a_fixed_coordinate_do_not_upset_it():
    z = np.random.default_rng(1).uniform(-2, 2, (50, 2)) * [1, 0]
    assert ResponseSurface(z, np.full(50, 7.0)).means(features(z)) == pytest.approx(7)


@pytest.mark.parametrize("shared", [0.0, 0.9])
def test_its_error_is_honest_whether_streams_are_shared_or_not(shared):
    rng, origin, scores, runs = np.random.default_rng(2), features(np.zeros((1, 2))), [], 150
    streams = np.arange(400) // 4
    for _ in range(runs):
        z = rng.uniform(-2, 2, (400, 2))
        own, common = rng.exponential(size=400) - 1, rng.normal(size=100)[streams]
        noise = np.sqrt(1 - shared) * own + np.sqrt(shared) * common
        fit = ResponseSurface(z, curved(z) + noise, streams)
        scores.append((fit.means(origin) - 3) / fit.errors(origin))
    assert np.mean(scores) == pytest.approx(0, abs=3 / np.sqrt(runs))
    assert np.std(scores) == pytest.approx(1, abs=3 / np.sqrt(2 * runs))
    assert fit.shared == pytest.approx(shared, abs=0.15)
