"""``EliteSelector`` on common random numbers, and on calls that are not independent."""

import math
import pickle
from collections import Counter

import numpy as np
import pytest

from noisyopt import EliteSelector


def evolve(selector, evaluate, generations, seed=0, features=None, start=0.5):
    """Keys are points of the unit square. `refine` makes all the calls."""
    rng, parents = np.random.default_rng(seed), [(start, start)]
    for _ in range(generations):
        steps = np.array(parents)[rng.integers(len(parents), size=20)] + rng.normal(0, 0.1, (20, 2))
        pool = parents + list(map(tuple, steps.clip(0, 1).tolist()))
        selector.refine(pool, 8, evaluate, features=features)
        parents = sorted(set(pool), key=lambda key: (selector.merit(key), key))[:8]
    return parents


class Weather:
    """A scenario shifts all values by far more than the genomes differ."""

    def __init__(self):
        self.batches = []

    def __call__(self, keys, seed):
        self.batches.append(list(zip(keys, seed, strict=True)))
        rngs = map(np.random.default_rng, seed)
        return [
            sum(x) + rng.normal(0, 50) + x[0] * rng.normal(0, 0.1)
            for x, rng in zip(keys, rngs, strict=True)
        ]

    @property
    def calls(self):
        return [call for batch in self.batches for call in batch]


def test_genomes_share_streams_but_none_meets_one_twice():
    selector, weather = EliteSelector(rng=1, extra=15), Weather()
    parents = evolve(selector, weather, 10)
    searched, before = {seed for _, seed in weather.calls}, len(weather.calls)
    assert len(set(weather.calls)) == before == selector.nfev > 3 * len(searched)
    selector.clean_up({key: key for key in parents}, weather, budget=60)
    assert searched.isdisjoint(seed for _, seed in weather.calls[before:])


def test_crn_false_shares_nothing():
    selector, weather = EliteSelector(rng=1, crn=False), Weather()
    parents = evolve(selector, weather, 3)
    selector.clean_up({key: key for key in parents}, weather, budget=40, baseline=parents[-1])
    assert len({seed for _, seed in weather.calls}) == selector.nfev


@pytest.mark.parametrize("features", [None, tuple])
def test_what_a_stream_adds_is_taken_off(features):
    parents = evolve(EliteSelector(rng=1), Weather(), 12, features=features)
    # The sum starts at 1, and the noise has a deviation of 50.
    assert np.mean(parents) * 2 < (0.35 if features else 0.7)


def test_the_gain_over_a_baseline_is_paired():
    designs = {key: key for key in [(0.0, 0.0), (1.0, 1.0)]}
    selector, weather = EliteSelector(rng=1), Weather()
    selector.refine(list(designs), 1, weather)
    winner = selector.clean_up(designs, weather, budget=60, baseline=(1.0, 1.0))
    assert winner.improvement["stderr"] < 0.1 < 5 < winner.stderr
    assert abs(winner.improvement["mean"] - 2) < 4 * winner.improvement["stderr"]


@pytest.mark.parametrize("scale", [1e-200, 1e140])
def test_values_near_the_ends_of_floating_point_are_ranked(scale):
    def evaluate(keys, rng):
        return [scale * (sum(x) + each.normal(0, 0.01)) for x, each in zip(keys, rng, strict=True)]

    assert sum(evolve(EliteSelector(rng=1), evaluate, 8, features=tuple)[0]) < 0.5


def test_a_second_value_on_one_stream_is_counted_but_is_no_sample():
    selector = EliteSelector()
    for seed in (7, 7, 8):
        selector.observe("a", float(seed), seed)
    assert (selector.nfev, selector.samples("a")[:2]) == (3, (2, 7.5))


@pytest.mark.slow
def test_the_state_is_plain_bounded_and_resumes_exactly():
    selector = EliteSelector(rng=1)
    evolve(selector, Weather(), 25, features=tuple)
    stored = pickle.dumps(selector)
    assert eval(repr(selector.__getstate__())) == selector.__getstate__()
    runs = [evolve(each, Weather(), 20, 1, tuple) for each in (selector, pickle.loads(stored))]
    assert runs[0] == runs[1]
    assert len(pickle.dumps(selector)) < 1.25 * len(stored)


def insurance(x, u):
    """Cover costs 2 a unit, and makes a loss of 12 rarer. Most calls favour having none."""
    return sum(
        2 * cover + 12 * (each < 0.3 * math.exp(-5 * cover))
        for cover, each in zip(x, u, strict=True)
    )


def newsvendor(x, u):
    """The median demand is 0.14, and the best order 0.46."""
    demands = -0.2 * np.log(u)
    return float((x + 10 * np.maximum(demands - x, 0)).sum())


def rejected(x, u):
    return float((abs(np.subtract(x, 0.45) + u - 0.5) > 0.4).any())


@pytest.mark.slow
@pytest.mark.parametrize("crn", [True, False])
@pytest.mark.parametrize(
    ("cost", "best"), [(insurance, 0.44), (newsvendor, 0.46), (rejected, 0.45)]
)
def test_the_mean_is_followed(cost, best, crn):
    def evaluate(keys, rng):
        return [cost(x, each.random(2)) for x, each in zip(keys, rng, strict=True)]

    runs = [evolve(EliteSelector(rng=x, crn=crn), evaluate, 20, x, tuple, 0.1) for x in range(2)]
    assert abs(np.mean(runs) - best) < 0.2  # it starts 0.35 away, where single calls lead


@pytest.mark.parametrize("extra", [None, 20])
@pytest.mark.parametrize("streams", [True, False])
def test_batches_fill_the_workers(extra, streams):
    selector, weather, sizes = EliteSelector(rng=1, crn=False, step=8, extra=extra), Weather(), []
    seeds = iter(range(10**6))
    evaluate = weather if streams else lambda keys: weather(keys, [next(seeds) for _ in keys])
    for generation in range(6):
        keys = [(generation / 9, step / 20) for step in range(20)]
        selector.refine(keys, 5, evaluate, limit=20 + 30)
        sizes += map(len, weather.batches[1:])
        weather.batches = []
    selector.clean_up({key: key for key in keys}, evaluate, budget=160)
    assert len(sizes) >= 3
    assert {size % 8 for size in sizes + list(map(len, weather.batches))} == {0}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Replications repeat")
def test_one_scenario_for_a_whole_batch_leaves_the_interval_honest():
    runs, covered = 150, 0
    for seed in range(runs):
        selector, rng = EliteSelector(), np.random.default_rng(seed)

        def evaluate(keys, rng=rng):
            return np.add(keys, rng.normal())

        selector.refine(keys := [0.0, 0.1, 0.2], 1, evaluate)
        winner = selector.clean_up({key: key for key in keys}, evaluate, budget=60)
        covered += winner.ci[0] <= winner.best <= winner.ci[1]
    assert abs(covered / runs - 0.95) < 3 * math.sqrt(0.95 * 0.05 / runs)


def test_independent_calls_keep_their_wide_batches():
    selector, rng, batches = EliteSelector(), np.random.default_rng(0), []

    def evaluate(keys):
        batches.append(Counter(keys))
        return rng.normal(keys)

    selector.refine(range(20), 5, evaluate)
    selector.clean_up({0: 0}, evaluate, budget=50)
    assert len(batches) <= 4
    assert batches[-1][0] >= 48


@pytest.mark.parametrize("kind", [float, round])
def test_a_scenario_that_has_stopped_changing_gives_no_interval(kind):
    selector, rng = EliteSelector(), np.random.default_rng(0)
    for shift in [*rng.normal(0, 100, 4), 0.3]:

        def evaluate(keys, shift=shift):
            return [kind(key + shift) for key in keys]

        for key, value in enumerate(evaluate(range(10))):
            selector.observe(key, value)
        selector.refine(range(10), 3, evaluate)
    winner = selector.clean_up({key: key for key in range(10)}, evaluate, budget=60)
    assert (winner.success, winner.ci) == (False, (-math.inf, math.inf))
    assert "parameter rng" in winner.message
    assert "Interval" not in str(winner)


def test_a_cap_that_the_winner_always_reaches_is_no_such_scenario():
    selector, rng = EliteSelector(maximize=True, extra=20), np.random.default_rng(0)

    def evaluate(keys):
        return np.minimum(rng.normal(keys, 50), 500).round()

    selector.refine([100, 120, 140, 900], 2, evaluate)
    assert selector.clean_up({900: 900}, evaluate, budget=30).success


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sign", [1, -1])
def test_a_huge_penalty_by_chance_is_named_and_a_rare_loss_is_not(sign):
    def observed(worst):
        selector = EliteSelector(maximize=sign < 0)
        for key, value in [(0, 1.0), (1, 2.0), (2, 0.0), (3, 1e12), (2, worst)]:
            selector.observe(key, sign * value)

    observed(500.0)
    with pytest.warns(UserWarning, match=f"return {sign * math.inf} instead"):
        observed(1e9)


@pytest.mark.parametrize(
    "settings", [{"crn": "yes"}, {"step": 0}, {"step": 8, "extra": 4}, {"rng": "a"}]
)
def test_bad_settings_are_named(settings):
    with pytest.raises((TypeError, ValueError), match=next(iter(settings))):
        EliteSelector(**settings)
