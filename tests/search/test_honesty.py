"""Seeded tests of the statistical claims. Tolerances are 3.3 standard errors (1 in 1,000)."""

import numpy as np
import pytest

import noisyopt
from noisyopt.testbed.inventory import inventory_cost

Z = 3.3


@pytest.mark.slow
@pytest.mark.parametrize(("method", "budget", "runs"), [("ce", 60, 160), ("gp", 20, 80)])
@pytest.mark.parametrize("crn", [False, True])
def test_the_interval_covers_and_the_estimate_is_unbiased(crn, method, budget, runs):
    """On so flat a bowl, the best value seen would be about two standard deviations too low."""

    def flat(x, rng):
        noise = rng.normal(size=2)
        return 0.1 * float(x @ x) + noise[0] + noise[1] * x[0]

    results = [
        noisyopt.minimize(
            flat, bounds=[(-1, 2)] * 2, budget=budget, method=method, crn=crn, rng=seed
        )
        for seed in range(runs)
    ]
    truths = np.array([0.1 * result.x @ result.x for result in results])
    low, high = np.array([result.ci for result in results]).T
    errors = np.array([result.fun for result in results]) - truths
    coverage = np.mean((low <= truths) & (truths <= high))
    assert coverage == pytest.approx(0.95, abs=Z * np.sqrt(0.95 * 0.05 / runs))
    assert abs(errors.mean()) < Z * errors.std() / np.sqrt(runs)


@pytest.mark.slow
def test_the_inventory_model_is_solved_to_one_percent():
    def cost(x, rng):
        return inventory_cost(x[0], x[0] + x[1], rng)

    for seed in range(2):
        result = noisyopt.minimize(cost, bounds=[(0, 100)] * 2, budget=2000, rng=seed)
        fresh = [cost(result.x, rng) for rng in np.random.default_rng(99).spawn(400)]
        assert np.mean(fresh) < 1.01 * 118.1
