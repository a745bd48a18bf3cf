"""Estimates that draw on a genome's relatives, and samples that go when the objective changes."""

import math
import pickle
import random
import zlib

import numpy as np
import pytest

from noisyopt import EliteSelector

TARGET = np.linspace(-1, 1, 6)


def shuffled(items):
    return tuple(random.sample(items, len(items)))


def tour(order):
    return sum(abs(a - b) for a, b in zip(order, np.roll(order, 1), strict=True))


def bits(size):
    return tuple(random.choices((0, 1), k=size))


# How to draw a genome, and its true value. Features are the key itself, unless they are given.
KINDS = {
    "bits": (lambda: bits(30), sum),
    "blocks": (lambda: bits(12), lambda x: sum(sum(x[i : i + 3]) % 2 for i in range(0, 12, 3))),
    "reals": (lambda: tuple(np.random.random(6)), lambda x: ((x - TARGET) ** 2).sum()),  # noqa: NPY002
    "far reals": (lambda: (1e9 + random.random(), 1e-9 * random.random()), lambda x: x[1] * 1e9),
    "integers": (
        lambda: tuple(random.choices(range(9), k=5)),
        lambda x: sum(abs(n - 4) for n in x),
    ),
    "tour": (lambda: shuffled(range(10)), tour),
    "named order": (lambda: shuffled("abcdefgh"), lambda x: x.index("a") - x.index("b")),
    "mixed": (lambda: (random.random(), random.choice("abc")), lambda x: x[0] + (x[1] == "b")),
    "text": (lambda: "".join(random.choices("xyz", k=8)), lambda x: x[:4].count("x")),
    "sets": (lambda: frozenset(random.sample(range(20), random.randint(3, 9))), sum),
    "words": (
        lambda: tuple(random.choices("xyz", k=random.randint(4, 12))),
        lambda x: x.count("x"),
    ),
}


def itself(key):
    return key


class Study:
    """Generations of fresh genomes, whose noise is as large as their differences."""

    def __init__(self, draw, truth, noise=lambda: random.gauss(0, 1), **settings):
        random.seed(0)
        np.random.seed(0)  # noqa: NPY002
        self.draw, self.truth, self.noise = draw, truth, noise
        self.deviation = np.std([truth(draw()) for _ in range(100)], axis=0)
        self.selector = EliteSelector(**settings)

    def evaluate(self, keys):
        return [self.truth(key) + self.deviation * self.noise() for key in keys]

    def generations(self, count, size=60, features=itself):
        for _ in range(count):
            keys = [self.draw() for _ in range(size)]
            for key, value in zip(keys, self.evaluate(keys), strict=True):
                self.selector.observe(key, value)
            self.selector.refine(keys, 15, self.evaluate, features=features)
        return keys

    def error_ratio(self, keys):
        """The squared error of the estimates over that of the genomes' own means."""
        truth = np.array(list(map(self.truth, keys)))
        own = np.array([self.selector.samples(key)[1] for key in keys])
        helped = np.array(list(map(self.selector.mean, keys)))
        return ((helped - truth) ** 2).sum(axis=0) / ((own - truth) ** 2).sum(axis=0)


@pytest.mark.parametrize("kind", KINDS)
def test_relatives_tell_more_than_shrinking_toward_the_average(kind):
    # Shrinking alone would halve the error, since noise and differences are equally large.
    study = Study(*KINDS[kind])
    assert study.error_ratio(study.generations(6)) < 0.36


def test_each_objective_has_its_own_model_and_an_exact_one_none():
    study = Study(
        lambda: bits(20),
        lambda x: np.array([sum(x[:10]), sum(x[5:]), x[0]]),
        maximize=[True, False, True],
    )
    study.deviation[2] = 0
    keys = study.generations(5)
    with np.errstate(invalid="ignore"):
        assert study.error_ratio(keys)[:2].max() < 0.36
    assert all(study.selector.merit(key)[2] == key[0] for key in keys)


def test_a_population_larger_than_the_model_is_served_whole():
    study = Study(*KINDS["bits"])
    assert study.error_ratio(study.generations(2, size=900)[:100]) < 0.2


@pytest.mark.slow
def test_old_genomes_still_count_for_a_trend():
    study = Study(lambda: bits(250), sum)
    early = study.error_ratio(study.generations(5))
    assert study.error_ratio(study.generations(30)) < 0.6 * early


def test_unrelated_neighbours_do_no_harm():
    study = Study(lambda: bits(30), lambda x: zlib.crc32(bytes(x)) % 1000)
    assert study.error_ratio(study.generations(6)) < 1


@pytest.mark.parametrize("allowed", [any, all], ids=["few", "most"])
def test_penalties_neither_spoil_the_model_nor_are_smoothed_away(allowed):
    study = Study(*KINDS["bits"])
    study.truth = lambda x: sum(x) if allowed(x[:2]) else 1e12
    keys = study.generations(6, size=100)
    assert study.error_ratio([key for key in keys if allowed(key[:2])]) < 1.2
    assert min(study.selector.merit(key) for key in keys if not allowed(key[:2])) > 1e11


def test_quiet_genomes_are_not_blurred_by_noisy_ones():
    """The good genomes are all but exact, and their values have nothing to do with their genes."""
    study = Study(lambda: bits(30), lambda x: zlib.crc32(bytes(x)) % 1000, extra=40)
    study.evaluate = lambda keys: [
        study.truth(x) + random.gauss(3000 * x[0], 900 if x[0] else 1) for x in keys
    ]
    quiet = [key for key in study.generations(8) if not key[0]]
    errors = [study.selector.mean(key) - study.truth(key) for key in quiet]
    assert np.std(errors) < 0.35 * np.std(list(map(study.truth, quiet)))


@pytest.mark.parametrize("gene", [math.inf, math.nan, 1e308, 10**400, None, 1j])
def test_odd_genes_end_no_run(gene):
    study = Study(*KINDS["bits"])
    keys = study.generations(8, features=lambda key: [*key, gene if key[0] else 0.5, -1e308])
    assert study.error_ratio(keys) <= 1


def test_merit_favours_the_least_known_and_no_one_without_features():
    study = Study(*KINDS["reals"])
    keys, selector, stranger = study.generations(5), study.selector, (3.0,) * 6
    selector.observe(stranger, 5.0)
    keys += [study.draw() for _ in range(10)]
    selector.refine([*keys, stranger], 15, study.evaluate, limit=10, features=itself)
    assert selector.merit(stranger) < selector.mean(stranger)
    selector.refine(keys, 15, study.evaluate)
    assert all(selector.merit(key) == selector.samples(key)[1] for key in keys)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("features", [itself, None])
def test_later_copies_of_a_genome_have_less_merit_within_a_limit(sign, features):
    study = Study(*KINDS["bits"], maximize=sign < 0, extra=20)
    keys, selector = study.generations(4, features=features), study.selector
    key, plain = keys[0], pickle.loads(pickle.dumps(selector))
    plain.refine(keys, 15, study.evaluate, limit=0, features=features)
    selector.refine([*keys, key], 15, study.evaluate, limit=0, features=features)
    assert (selector.mean(key), selector.merit(key)) == (plain.mean(key), plain.merit(key))
    second, last = (sign * (selector.merit(key, n) - selector.merit(key)) for n in (2, 10**6))
    if features:
        quartiles = np.percentile(list(map(selector.mean, keys)), (25, 75))
        assert 0 < second <= last == pytest.approx(np.ptp(quartiles))
    else:
        assert second == last == 0


@pytest.mark.slow
def test_the_state_is_plain_bounded_and_resumes_exactly():
    study = Study(*KINDS["tour"])
    study.generations(10)
    stored, state = pickle.dumps(study.selector), random.getstate()
    assert eval(repr(study.selector.__getstate__())) == study.selector.__getstate__()
    expected = list(map(study.selector.merit, study.generations(20)))
    assert len(pickle.dumps(study.selector)) < 1.1 * len(stored)
    study.selector = pickle.loads(stored)
    random.setstate(state)
    assert list(map(study.selector.merit, study.generations(20))) == expected


@pytest.mark.slow
def test_the_interval_owes_nothing_to_the_model():
    """Features that leak each genome's luck make the model as wrong as it can be."""
    runs, covered = 150, 0
    for seed in range(runs):
        rng, selector = np.random.default_rng(seed), EliteSelector()
        luck = rng.normal(size=45)
        for key in [*range(45), 0, 1]:
            selector.observe(key, luck[key] + 0.1 * rng.normal())
        steps = {"evaluate": lambda keys, rng=rng: rng.normal(size=len(keys))}
        steps["features"] = luck.__getitem__
        selector.refine(range(45), 10, limit=0, **steps)
        winner = selector.clean_up({key: key for key in range(45)}, budget=40, **steps)
        covered += winner.ci[0] <= 0 <= winner.ci[1]
    assert abs(covered / runs - 0.95) < 3 * math.sqrt(0.95 * 0.05 / runs)


def survivors_over_time(noise, level, generations):
    """Yields the selector and the elite, in a search that has stopped making progress."""
    selector, elite, rng = EliteSelector(), [], np.random.default_rng(0)
    for generation in range(generations):

        def evaluate(keys, shift=level(generation)):  # noqa: B008
            return [key + shift + noise(rng) for key in keys]

        children = (0.5 * rng.random(30)).tolist()
        for key, value in zip(children, evaluate(children), strict=True):
            selector.observe(key, value)
        selector.refine(elite + children, 10, evaluate)
        elite = sorted(elite + children, key=selector.mean)[:10]
        yield selector, elite


NOISES = {
    "normal": lambda rng: rng.normal(),
    "skewed": lambda rng: rng.lognormal(),
    "heavy": lambda rng: rng.standard_t(2),
    "coin": lambda rng: float(rng.random() < 0.5),
    "rare": lambda rng: 50.0 * (rng.random() < 0.03),
}


@pytest.mark.parametrize("noise", NOISES)
def test_noise_is_not_taken_for_a_change(noise):
    *_, (selector, _) = survivors_over_time(NOISES[noise], lambda generation: 0, 100)
    assert selector.__getstate__()["samples"]["horizon"] == 0


@pytest.mark.parametrize("level", [lambda t: 5.0 * (t > 30), lambda t: t / 6])
def test_a_jump_or_a_drift_lets_old_samples_go(level):
    history = enumerate(survivors_over_time(NOISES["normal"], level, 120))
    lags = [
        np.median([x + level(t) - selector.mean(x) for x in elite])
        for t, (selector, elite) in history
    ]
    assert np.mean(lags[40:]) < 3.5  # of which about 2 is the survivors' luck


@pytest.mark.parametrize(("deviation", "kept"), [(0.1, True), (0.001, False), (0.0, False)])
def test_a_far_point_that_is_barely_dominated_stays_on_the_front(deviation, kept):
    rng, selector = np.random.default_rng(0), EliteSelector(extra=30)
    keys = [(0.0, 1.0), (1.0, 1.4), *((0.5 + step / 100, 6.0) for step in range(10))]
    for key in keys * 5:
        selector.observe(key, rng.normal(key, deviation))
    for _ in range(3):
        selector.refine(keys, 8, lambda batch: rng.normal(batch, deviation))
    leader, far = selector.merit(keys[0]), selector.merit(keys[1])
    assert (far[1] < leader[1]) == kept
    assert selector.mean(keys[1]) == selector.samples(keys[1])[1]
