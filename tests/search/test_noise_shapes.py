"""Noise that shrinks with the value, spares calls, or hides the mean from the ranks."""

import numpy as np
import pytest
from scipy.optimize import rosen

import noisyopt


def answers(cost, runs, **settings):
    """``cost(x, rng)`` gets a generator of its own, which no common stream can cancel."""
    return [
        noisyopt.minimize(
            lambda x, luck=np.random.default_rng(seed): cost(x, luck),  # noqa: B008
            rng=seed,
            **settings,
        )
        for seed in range(runs)
    ]


def bowl(x):
    return float(np.sum((x - 1.5) ** 2))


@pytest.mark.slow
def test_it_converges_steadily_under_a_lognormal_factor():
    def cost(x, rng):
        return bowl(x) * rng.lognormal() + rng.normal(0, 0.01)

    results = answers(cost, 3, bounds=[(-5, 5)] * 10, budget=20_000)
    assert np.median([bowl(result.x) for result in results]) < 0.002


@pytest.mark.slow
def test_an_offset_does_not_hide_that_the_noise_shrinks():
    results = answers(
        lambda x, rng: 1000 + bowl(x) * rng.lognormal(), 3, bounds=[(-5, 5)] * 3, budget=3000
    )
    assert np.median([bowl(result.x) for result in results]) < 1e-6


@pytest.mark.slow
def test_outliers_on_both_sides_of_exact_values_cost_no_precision():
    def cost(x, rng):
        return bowl(x) + (rng.random() < 0.2) * rng.standard_cauchy()

    results = answers(cost, 3, bounds=[(-5, 5)] * 5, budget=2500)
    assert np.median([bowl(result.x) for result in results]) < 1e-8


@pytest.mark.slow
def test_it_follows_a_valley_though_half_the_calls_come_out_too_high():
    def cost(x, rng):
        return rosen(x) * (1 + (rng.random(x.shape[1]) < 0.5) * rng.random(x.shape[1]))

    results = answers(cost, 3, x0=np.zeros(5), scale=0.5, budget=20_000, vectorized=True)
    assert np.median([rosen(result.x) for result in results]) < 0.01


@pytest.mark.slow
def test_rare_wins_guide_the_search_and_count_as_noise():
    def share(x):  # 0.39 where the search starts
        return np.exp(-((x.T - [0.75, 0.3, 0.7]) ** 2).sum(axis=-1) / 0.15)

    def loss(x, rng):
        return -1.0 * (rng.random(x.shape[1]) < 0.02 * share(x))

    results = answers(loss, 5, bounds=[(0, 1)] * 3, budget=10_000, vectorized=True)
    assert np.median([share(result.x) for result in results]) > 0.7
    assert all(result.ci[0] < result.ci[1] for result in results)


def upkeep(chance, loss, deviation):
    """Less upkeep is cheaper on most days. The mean is least near 0.75, and ranks best at 0."""

    def cost(x, rng):
        breaks = rng.random() < chance * (1 - x[0]) ** 2
        return 5 * x[0] + deviation * rng.normal() + loss * breaks

    return cost


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chance", "loss", "deviation"), [(0.05, 200, 0.3), (0.15, 60, 0), (0.45, 20, 0.3)]
)
@pytest.mark.parametrize("crn", [False, True])
def test_it_follows_the_mean_where_the_chance_of_a_loss_changes(chance, loss, deviation, crn):
    cost, settings = upkeep(chance, loss, deviation), {"budget": 5000, "crn": crn}
    points = [noisyopt.minimize(cost, bounds=[(0, 1)], rng=s, **settings).x[0] for s in range(8)]
    assert (
        sum(abs(x - 0.74) < 0.23 for x in points) >= 5
    )  # at a rate of 88%, fewer has a chance of 1%


@pytest.mark.slow
def test_losses_that_are_alike_everywhere_cost_no_more_than_their_variance():
    def cost(x, rng):
        return bowl(x) + rng.normal(0, 0.3) + 200 * (rng.random() < 0.05)

    # A slope has an error of about 44 / (2 √2700), which makes the mean regret about 0.1.
    results = answers(cost, 7, bounds=[(-5, 5)] * 2, budget=3000)
    assert np.median([bowl(result.x) for result in results]) < 0.4


@pytest.mark.slow
def test_ranks_lead_where_noise_spans_decades():
    results = answers(
        lambda x, rng: bowl(x) * 10 ** rng.uniform(0, 5), 5, bounds=[(-5, 5)] * 3, budget=3000
    )
    assert np.median([bowl(result.x) for result in results]) < 0.01  # by values it is above 1
