import numpy as np
import pytest

from noisyopt.core.arrays import owners_of
from noisyopt.core.statistics import RunningStatistics
from noisyopt.selection.procedures.elite import EliteRefiner

TRUTHS = np.arange(30) / 4
M = 6


def refined(refiner, rng, extra, noise=1.0):
    statistics = RunningStatistics(len(TRUTHS))

    def replicate(counts):
        owners = owners_of(counts)
        statistics.add(owners, rng.normal(TRUTHS[owners], noise))

    replicate(np.ones(len(TRUTHS), int))
    limit = len(TRUTHS) + extra
    for counts in refiner.refine(statistics, M, lambda: limit - statistics.counts.sum(), 15):
        replicate(counts)
    return statistics


def losses(allocation, runs):
    refiner, rng = EliteRefiner(allocation), np.random.default_rng(1)
    elites = [refined(refiner, rng, 90).means.argsort()[:M] for _ in range(runs)]
    return TRUTHS[elites].sum(axis=1) - TRUTHS[:M].sum()


@pytest.mark.slow
@pytest.mark.parametrize("allocation", ["ocba-m", "ocba-m-ll"])
def test_from_one_value_each_it_beats_equal_allocation(allocation):
    runs = 250
    gains = losses("equal", runs) - losses(allocation, runs)
    assert gains.mean() > 3.3 * gains.std() / np.sqrt(runs)


def test_the_noise_is_pooled_and_remembered():
    refiner = EliteRefiner()
    statistics = refined(refiner, np.random.default_rng(1), 800, noise=3)
    assert statistics.counts.sum() == 830
    assert refiner.pooled.variance == pytest.approx(9, rel=3.3 * np.sqrt(2 / 800))
    assert refiner.variances(refined(refiner, np.random.default_rng(2), 0)) == pytest.approx(
        refiner.pooled.variance
    )


def test_without_noise_it_stops_early():
    assert refined(EliteRefiner(), np.random.default_rng(1), 1000, noise=0).counts.sum() <= 75
