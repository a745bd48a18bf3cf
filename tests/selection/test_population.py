import math
import pickle
import warnings
from collections import Counter

import numpy as np
import pytest

from noisyopt import EliteSelector


class Noisy:
    """Keys are their own true values."""

    def __init__(self, deviation, seed=0):
        self.deviation, self.rng = deviation, np.random.default_rng(seed)
        self.batches = []

    def __call__(self, keys):
        self.batches.append(list(keys))
        return self.rng.normal(keys, self.deviation).tolist()

    def show(self, selector, keys):
        for key, value in zip(keys, self.rng.normal(keys, self.deviation), strict=True):
            selector.observe(key, value)
        return list(keys)

    @property
    def calls(self):
        return Counter(key for batch in self.batches for key in batch)


def evolve(selector, objective, generations, scale=1.0):
    parents = []
    for _ in range(generations):
        pool = parents + objective.show(selector, (scale * objective.rng.normal(size=40)).tolist())
        selector.refine(pool, 10, objective)
        parents = sorted(pool, key=selector.mean)[:10]
    return parents


@pytest.mark.filterwarnings("ignore:One genome gave both")
def test_samples_are_those_of_all_values():
    selector, values = EliteSelector(), [3.0, 1e9, -2.0, 7.5]
    for value in values:
        selector.observe("a", value)
    count, mean, squares, _ = selector.samples("a")
    assert (count, selector.nfev) == (4, 4)
    assert (mean, squares) == pytest.approx((np.mean(values), 4 * np.var(values)))


@pytest.mark.parametrize("scale", [1e-18, 1.0, 1e12])
def test_extra_replications_follow_the_noise_at_any_scale(scale):
    shares = []
    for deviation in (0.0, 0.01, 0.5, 10.0):
        objective = Noisy(deviation * scale)
        evolve(EliteSelector(), objective, 40, scale)
        shares.append(objective.calls.total() / (40 * 40))
    assert max(shares[:2]) < 0.04
    assert 2 * shares[1] < shares[2] < shares[3] / 1.5


@pytest.mark.slow
@pytest.mark.parametrize("allocation", ["ocba-m", "ocba-m-ll"])
def test_the_elite_is_better_than_under_equal_allocation(allocation):
    def loss(allocation, seed):
        selector, objective = EliteSelector(extra=200, allocation=allocation), Noisy(4.0, seed)
        keys = objective.show(selector, range(40))
        selector.refine(keys, 8, objective)
        return sum(sorted(keys, key=selector.mean)[:8]) - sum(range(8))

    gains = np.array([loss("equal", seed) - loss(allocation, seed) for seed in range(80)])
    assert gains.mean() > 3 * gains.std() / math.sqrt(len(gains))


def test_a_lucky_leader_far_from_the_boundary_is_corrected():
    selector, objective = EliteSelector(), Noisy(3.0)
    selector.observe(5.0, -60.0)
    for _ in range(30):
        selector.refine(
            [5.0, *objective.show(selector, objective.rng.normal(size=30))], 5, objective
        )
    assert selector.mean(5.0) > -8


def test_duels_are_sampled_where_they_are_close():
    selector, objective = EliteSelector(extra=120), Noisy(1.0)
    incumbents, challengers = [0.0, 100.0, 200.0, 300.0], [30.0, 70.0, 200.1, 330.0]
    objective.show(selector, incumbents + challengers)
    selector.refine_pairs(incumbents, challengers, objective)
    assert objective.calls.total() == 120
    assert objective.calls[200.0] + objective.calls[200.1] > 100


def test_limit_and_extra_cap_a_generation():
    for settings, limit, expected in [({"extra": 30}, 7, 7), ({"extra": 0}, 9, 0), ({}, -5, 0)]:
        selector, objective = EliteSelector(**settings), Noisy(5.0)
        selector.refine(objective.show(selector, range(20)), 5, objective, limit=limit)
        assert objective.calls.total() == selector.nfev - 20 == expected


def test_memory_does_not_grow_with_the_run():
    selector, objective = EliteSelector(), Noisy(1.0)
    evolve(selector, objective, 20)
    early = len(pickle.dumps(selector))
    evolve(selector, objective, 200)
    assert len(pickle.dumps(selector)) < 1.1 * early


def test_samples_expire_after_memory_generations():
    selector, level = EliteSelector(memory=3, extra=2), 0.0
    for level in map(float, range(20)):
        selector.refine(["a", "b"], 1, lambda keys, level=level: [level] * len(keys))
        assert level - 2 <= selector.mean("a") <= level


def test_infeasible_genomes_are_never_sampled():
    selector, objective = EliteSelector(extra=50, maximize=True), Noisy(1.0)
    selector.observe(99, -math.inf)
    keys = [99, *objective.show(selector, range(6))]
    selector.refine(keys, 3, objective)
    assert 99 not in objective.calls
    assert selector.shortlist(keys, 10)[0] >= 4
    assert 99 not in selector.shortlist(keys, 10)


def test_the_clean_up_drops_a_finalist_that_turns_out_infeasible():
    selector, objective = EliteSelector(), Noisy(0.1)
    keys = objective.show(selector, range(5))

    def evaluate(batch):
        return [
            value if key else math.inf for key, value in zip(batch, objective(batch), strict=True)
        ]

    winner = selector.clean_up({key: f"design {key}" for key in keys}, evaluate, budget=200)
    assert winner.best == "design 1"
    assert winner.nfev == objective.calls.total() <= 200


@pytest.mark.slow
def test_the_interval_covers_although_the_search_flatters():
    runs, covered = 300, 0
    for seed in range(runs):
        selector, objective = EliteSelector(), Noisy(1.0, seed)
        keys = objective.show(selector, np.linspace(0, 0.3, 30).tolist())
        winner = selector.clean_up({key: key for key in keys}, objective, budget=60)
        covered += winner.ci[0] <= winner.best <= winner.ci[1]
        assert selector.mean(winner.best) == winner.fun
    assert abs(covered / runs - 0.95) < 3 * math.sqrt(0.95 * 0.05 / runs)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: float(rng.poisson(4)),
        lambda rng: math.pi + rng.binomial(20, 0.5) / 7,
        lambda rng: round(rng.normal(), 2),
        lambda rng: float(np.clip(rng.normal(), -0.3, 0.7)),
        lambda rng: float(np.float32(rng.normal(100, 0.01))),
    ],
)
def test_discrete_noise_is_not_taken_for_a_shared_seed(draw):
    selector, rng = EliteSelector(extra=400), np.random.default_rng(0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        selector.refine("abc", 1, lambda keys: [draw(rng) for _ in keys])
    assert selector.nfev == 403


def test_pickled_state_is_plain_and_resumes_exactly():
    selector = EliteSelector(memory=7)
    evolve(selector, Noisy(1.0), 5)
    assert eval(repr(selector.__getstate__())) == selector.__getstate__()
    resumed = pickle.loads(pickle.dumps(selector))
    assert evolve(resumed, Noisy(1.0, 1), 5) == evolve(selector, Noisy(1.0, 1), 5)
    assert resumed.__getstate__() == selector.__getstate__()
    with pytest.raises(ValueError, match="upgrade"):
        resumed.__setstate__({"version": 99})


@pytest.mark.parametrize("settings", [{"extra": -1}, {"memory": 0}, {"allocation": "ocba_m"}])
def test_bad_settings_are_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        EliteSelector(**settings)


@pytest.mark.parametrize("value", [math.nan, -math.inf])
def test_values_that_cannot_be_ranked_are_refused(value):
    with pytest.raises(ValueError, match="cannot be ranked"):
        EliteSelector().observe("a", value)


def test_a_stream_that_recurs_at_other_genomes_gets_one_warning():
    def evaluate(keys):
        return np.add(keys, np.random.default_rng(0).normal(size=len(keys)))

    selector = EliteSelector(extra=12)
    with pytest.warns(UserWarning, match="share a seed") as caught:  # noqa: PT031
        for key in range(4):
            selector.observe(key, key)
            selector.clean_up({key: key}, evaluate, budget=10)
    assert len(caught) == 1
