"""Skewed noise gets more measuring calls, and a warning where they are still too few."""

import numpy as np
import pytest

import noisyopt
from benchmarks.answers.runs import NOISES, bowl, run

WARNING = "too few for its tail"


def measuring_calls(noise, budget, seed):
    points, rng = [], np.random.default_rng(seed)

    def cost(x):
        points.append(x.tobytes())
        return NOISES[noise](bowl(x), rng)

    result = noisyopt.minimize(cost, bounds=[(-1, 2)] * 2, budget=budget, rng=seed)
    assert result.nfev == budget
    return next(i for i, x in enumerate(reversed(points)) if x != result.x.tobytes())


@pytest.mark.parametrize(
    ("noise", "least", "most"),
    [("normal", 24, 45), ("exponential", 65, 75), ("log-normal", 65, 75)],
)
def test_the_measurement_grows_only_where_skew_was_seen(noise, least, most):
    assert least <= np.median([measuring_calls(noise, 500, seed) for seed in range(5)]) <= most


@pytest.mark.parametrize("entry_point", ["DEAP", "pymoo"])
def test_the_plugins_keep_more_for_it_too(entry_point):
    normal, skewed = (run(entry_point, noise, 500, 1)[1] for noise in ("normal", "log-normal"))
    assert skewed.nfev - skewed.counts.sum() >= 55 > normal.nfev - normal.counts.sum()
    assert skewed.ci[1] - skewed.fun > skewed.fun - skewed.ci[0]


@pytest.mark.parametrize(("noise", "least", "most"), [("log-normal", 8, 20), ("normal", 0, 3)])
def test_the_residuals_of_sixty_calls_show_a_tail_and_the_message_warns(noise, least, most):
    """The rates are about 70% and 1%. Either count would pass its bound once in 300 times."""
    assert (
        least <= sum(WARNING in run("minimize", noise, 60, s)[1].message for s in range(20)) <= most
    )


def test_a_clean_up_judges_by_its_own_values():
    def warnings(sigma, budget):
        def cost(_, rng):
            return rng.lognormal(0, sigma)

        runs = (noisyopt.clean_up(cost, [0], budget=budget, rng=seed) for seed in range(20))
        return sum(WARNING in each.message for each in runs)

    assert warnings(2.5, 30) >= 6  # the rate is about 65%
    assert warnings(0.5, 300) == 0
