"""The formulas, against the textbook ones with a very wide prior on the constant."""

import numpy as np
import pytest

from noisyopt.core.gaussian_process import Posterior

RNG = np.random.default_rng(0)
POINTS = RNG.normal(size=12)
KERNEL = np.exp(-((POINTS[:, None] - POINTS) ** 2))
VALUES, NOISE = np.sin(POINTS) + 5, RNG.uniform(0.05, 0.5, 12)


def textbook(known, asked):
    wide = KERNEL + 1e6
    cross = wide[np.ix_(asked, known)]
    weights = np.linalg.solve(wide[np.ix_(known, known)] + np.diag(NOISE[known]), cross.T).T
    return weights @ VALUES[known], wide[asked, asked] - (weights * cross).sum(axis=1)


def test_predictions():
    posterior = Posterior(KERNEL[:8, :8], NOISE[:8], VALUES[:8])
    found = posterior.predict(KERNEL[8:, :8], np.ones(4))
    assert np.allclose(found, textbook(np.arange(8), np.arange(8, 12)), atol=2e-3)


def test_leaving_one_out():
    expected = np.hstack([textbook(np.delete(np.arange(12), one), [one]) for one in range(12)])
    assert np.allclose(Posterior(KERNEL, NOISE, VALUES).leave_one_out(), expected, atol=2e-3)


def test_the_slopes_are_those_of_the_likelihood():
    step = 1e-5
    above, below = (Posterior((1 + h) * KERNEL, NOISE, VALUES) for h in (step, -step))
    slopes, _ = Posterior(KERNEL, NOISE, VALUES).slopes()
    slope = (above.log_likelihood - below.log_likelihood) / (2 * step)
    assert np.vdot(slopes, KERNEL) == pytest.approx(slope)


def test_an_impossible_covariance_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        Posterior(-KERNEL, NOISE, VALUES)
