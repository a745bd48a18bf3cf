"""Earlier calls help a search, cannot trap it, and are never taken for its own."""

import itertools
import json
import math

import numpy as np
import pytest
from scipy import stats

import noisyopt
from noisyopt import Categorical, CrossEntropy, Integer, Permutation, Real
from noisyopt.models.alignment import alignment
from noisyopt.models.gp.likelihood import Likelihood, prior_of
from noisyopt.models.gp.sites import Sites
from noisyopt.sampling.batch import Budget
from noisyopt.search.earlier.reading import read_observations
from noisyopt.search.earlier.start import evidence_of
from noisyopt.search.noise import NoiseWatch
from noisyopt.search.observations import ObservationLog, Samples
from noisyopt.search.space.bounds import make_space
from noisyopt.search.space.constraints import Constraints
from noisyopt.search.space.frame import Frame
from noisyopt.search.strategies.base import Context, Observations
from noisyopt.search.strategies.gp import earlier
from noisyopt.search.strategies.phases import Phases

GENERATIONAL = {"ce": "ce", "mras": "mras", "textbook": CrossEntropy(textbook=True)}
METHODS = {"auto": "auto", **GENERATIONAL}  # at these budgets, "auto" is the Gaussian process
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
generational = pytest.mark.parametrize("method", GENERATIONAL.values(), ids=GENERATIONAL)

BOX, BEST = [(0, 1)] * 4, np.array([0.2, 0.8, 0.3, 0.75])


def bowl(x):
    return 10 * float(((x - BEST[: len(x)]) ** 2).sum())


def kinks(x):
    return 5 * float(abs(x - BEST).sum())


def noisy(seed, mean=bowl, deviation=0.3):
    rng = np.random.default_rng([9, seed])
    return lambda x: mean(x) + rng.normal(0, deviation)


def table(function, count=100, seed=0, width=4):
    return [(x, function(x)) for x in np.random.default_rng([8, seed]).random((count, width))]


def log_regret_ratios(mean, observations_of, seeds, **settings):
    """With the observations over without them."""

    def log_regret(seed, observations):
        found = noisyopt.minimize(
            noisy(seed, mean), bounds=BOX, observations=observations, rng=seed, **settings
        )
        return math.log(mean(found.x))

    return [log_regret(s, observations_of(s)) - log_regret(s, None) for s in range(seeds)]


def is_surely_below(logs, ratio):
    return stats.ttest_1samp(logs, math.log(ratio), alternative="less").pvalue < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("change", [lambda y: y, lambda y: 5 * y - 1000], ids=["same", "rescaled"])
def test_they_help_the_model_whatever_their_level_and_scale(change):
    def observations(seed):
        return [(x, change(y)) for x, y in table(noisy(seed + 100), 100, seed)]

    assert is_surely_below(log_regret_ratios(bowl, observations, 5, budget=20), 0.5)


@pytest.mark.slow
@generational
def test_they_help_a_distribution_even_if_sorted_from_best_to_worst(method):
    def observations(seed):
        return sorted(table(noisy(seed + 100, kinks), 500, seed), key=lambda pair: pair[1])

    seeds = 80 if method == "mras" else 20  # it gains least, since it ends with a fit either way
    ratios = log_regret_ratios(kinks, observations, seeds, budget=50, method=method)
    assert is_surely_below(ratios, 0.7)


def converged_elsewhere(seed):
    rng, old = np.random.default_rng([7, seed]), BEST + 0.15
    points = old + np.geomspace(0.3, 1e-9, 100)[:, None] * rng.normal(size=(100, 4))
    return [(x, bowl(x - 0.15)) for x in points.clip(0, 1)]


@every_method
@pytest.mark.parametrize("seed", range(2))
def test_a_run_leaves_an_old_optimum_that_earlier_calls_had_converged_on(method, seed):
    budget = 50 if method == "auto" else 1500
    settings = {"bounds": BOX, "budget": budget, "method": method, "rng": seed}
    result = noisyopt.minimize(
        noisy(seed, deviation=0.1), observations=converged_elsewhere(seed), **settings
    )
    assert bowl(result.x) < bowl(BEST + 0.15) / 5


@pytest.mark.slow
@pytest.mark.parametrize(("method", "budget", "seeds"), [("gp", 40, 4), ("ce", 200, 10)])
def test_after_values_that_are_plain_wrong_the_regret_is_still_below_the_noise(
    method, budget, seeds
):
    settings = {"bounds": BOX, "budget": budget, "method": method}
    settings["observations"] = table(lambda x: -bowl(x), 60)
    answers = [noisyopt.minimize(noisy(seed), rng=seed, **settings).x for seed in range(seeds)]
    assert is_surely_below([math.log(bowl(x)) for x in answers], 0.3)


@every_method
def test_they_are_never_counted_or_reported(method):
    calls, reported, measure = [], [], noisy(0)
    observations = [(x, y - 1000) for x, y in table(noisy(1), 40)] + [(BEST, None)] * 20

    def cost(x):
        calls.append(x)
        return measure(x)

    result = noisyopt.minimize(
        cost,
        bounds=BOX,
        budget=40,
        method=method,
        observations=observations,
        callback=lambda intermediate_result: reported.append(intermediate_result.fun),
        rng=0,
    )
    assert result.nfev == len(calls) <= 40
    assert (result.failures, result.failure_rate) == ([], 0)
    assert min(*reported, result.fun, result.ci[0]) > -10
    assert all(sum(line["calls"]["count"]) < 40 for line in result.model or ())


@pytest.mark.slow
def test_the_interval_holds_after_a_shift():
    runs, covered = 100, 0
    for seed in range(runs):
        observations = table(noisy(seed + 1000, lambda x: bowl(x + 0.1) - 1), 50, seed)
        result = noisyopt.minimize(
            noisy(seed), bounds=BOX, budget=30, method="ce", observations=observations, rng=seed
        )
        covered += result.ci[0] <= bowl(result.x) <= result.ci[1]
    assert covered >= stats.binom.ppf(0.005, runs, 0.95)


@every_method
def test_only_new_calls_tell_whether_there_is_noise(method):
    settings = {"bounds": BOX[:2], "budget": 40, "method": method, "rng": 0}
    exact, scattered = (table(each, 10, width=2) * 3 for each in (bowl, noisy(0)))
    scattered = [(x, y + index / 30) for index, (x, y) in enumerate(scattered)]
    assert noisyopt.minimize(noisy(1), observations=exact, **settings).stderr > 0
    assert noisyopt.minimize(bowl, observations=scattered, **settings).stderr == 0


@every_method
@pytest.mark.parametrize("count", [0, 40])
def test_the_best_point_of_an_exact_function_is_not_lost(method, count):
    needle = np.full(4, 0.9)

    def cost(x):
        return -5.0 if (x == needle).all() else bowl(x)

    observations = [*table(cost, count), (needle, -5.0)]
    settings = {"bounds": BOX, "budget": 40, "method": method, "rng": 0}
    assert noisyopt.minimize(cost, observations=observations, **settings).fun == -5


@pytest.mark.slow
@every_method
def test_mixed_variables_and_both_kinds_of_constraint_when_maximising(method):
    bounds = {"rate": Real(1e-4, 1, log=True), "n": Integer(1, 9), "c": Categorical(["a", "b"])}
    called, rng = [], np.random.default_rng(0)

    def gain(x, rng):
        called.append(x["n"])
        value = x["n"] - math.log10(x["rate"] * 10) ** 2 - 3 * (x["c"] == "a")
        return value + rng.normal(0, 0.1), math.log10(x["rate"]) + rng.normal(0, 0.05)

    points = [
        {"rate": 1e-4 ** rng.random(), "n": n % 9 + 1, "c": rng.choice(["a", "b"])}
        for n in range(90)
    ]
    observations = [(x, gain(x, rng)) for x in points]
    called.clear()
    result = noisyopt.maximize(
        gain,
        bounds=bounds,
        budget=60,
        method=method,
        constraints={"type": "ineq", "fun": lambda x: 7 - x["n"]},
        noisy_constraints=[(None, -2)],
        observations=observations,
        rng=0,
    )
    assert max(called) <= 7
    assert result.success
    assert result.x["c"] == "b"
    assert result.x["n"] >= 6
    assert 1e-4 < result.x["rate"] <= 1e-2


@every_method
def test_they_lead_far_from_x0_where_bounds_are_open(method):
    def cost(x):
        return bowl(x - 300)

    observations = [(x + 300, cost(x + 300)) for x, _ in table(bowl, 40, width=2)]
    result = noisyopt.minimize(
        noisy(0, cost), [0, 0], budget=40, method=method, observations=observations, rng=0
    )
    assert cost(result.x) < 2


@generational
def test_they_help_with_orders(method):
    def misplaced(x):
        return float(abs(np.array(x["o"]) - np.arange(12)).sum())

    rng, observations = np.random.default_rng(0), []
    for first in rng.integers(11, size=60):
        order = [*range(first), first + 1, first, *range(first + 2, 12)]
        observations.append(({"o": order}, 2.0))
    settings = {"bounds": {"o": Permutation(12)}, "budget": 100, "method": method, "rng": 0}
    assert noisyopt.minimize(misplaced, **settings).fun > 10
    assert noisyopt.minimize(misplaced, observations=observations, **settings).fun <= 2


@every_method
def test_a_best_point_that_now_fails_is_not_the_answer(method):
    def cost(x, rng):
        if x[0] < 0.35:
            raise RuntimeError("out of range")
        return bowl(x) + rng.normal(0, 0.1)

    settings = {"bounds": BOX[:2], "budget": 80, "method": method, "on_error": "infeasible"}
    result = noisyopt.minimize(cost, observations=table(bowl, 40, width=2), rng=0, **settings)
    assert result.x[0] >= 0.35
    assert bowl(result.x) < 2


def test_new_calls_never_meet_the_noise_of_earlier_ones_with_the_same_rng(tmp_path):
    seeds, pairs = [], []

    def cost(x, seed):
        seeds[-1].add(seed)
        pairs.append((x, bowl(x) + np.random.default_rng(seed).normal()))
        return pairs[-1][1]

    for number, observations in enumerate([None, tmp_path / "0", tmp_path / "1", pairs]):
        seeds.append(set())
        settings = {"bounds": BOX, "budget": 40, "method": "ce", "rng": 1}
        noisyopt.minimize(
            cost, observations=observations, journal=tmp_path / str(number), **settings
        )
    assert len(set().union(*seeds)) == sum(map(len, seeds))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "ce"])
def test_a_run_with_them_resumes_and_can_be_extended(method, tmp_path):
    def run(budget):
        return noisyopt.minimize(
            lambda x, rng: bowl(x) + rng.normal(0, 0.1),
            bounds=BOX,
            budget=budget,
            method=method,
            observations=table(noisy(0), 40),
            journal=path,
            rng=0,
        )

    path = tmp_path / "run.jsonl"
    whole = run(30)
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:20]))
    resumed, longer = run(30), run(50)
    assert (resumed.fun, resumed.x.tolist()) == (whole.fun, whole.x.tolist())
    entries = [json.loads(line) for line in path.read_bytes().splitlines()]
    assert longer.nfev == sum("y" in entry for entry in entries) <= 50
    assert run(50).fun == longer.fun


def test_a_favourite_whose_value_never_comes_does_not_hold_the_search_up():
    space, rng = make_space(BOX, None, None, None), np.random.default_rng(0)
    log = ObservationLog(space)
    context = Context(space, Constraints((), space), rng, 100, 1, NoiseWatch(), log)
    observations = read_observations(table(bowl, 1000), space, None)
    evidence = evidence_of(observations, np.ones(()), context, Budget(100), 0)
    strategy = Phases(context, CrossEntropy(), evidence, is_open=False)

    def tell(proposal, places):
        values = np.array([bowl(row) for row in proposal.rows[places]])
        log.add(Samples(proposal.rows[places], values, places))
        strategy.tell(Observations(proposal, places, values, len(places)))

    favourites, centres = strategy.ask(100, np.empty((0, 4))), []
    tell(favourites, np.array([0]))
    for _ in range(6):
        proposal = strategy.ask(100, favourites.rows[1:])
        tell(proposal, np.arange(len(proposal.rows)))
        centres.append(strategy.centre())
    assert np.isclose(centres, favourites.rows[0]).all(axis=1).any()


@pytest.mark.slow
def test_a_model_takes_in_a_bounded_number_of_very_many(monkeypatch):
    monkeypatch.setattr(earlier, "EARLIER_SITES", 50)
    observations = table(noisy(0), 30_000, width=2)
    sizes, pool = set(), Sites.__init__
    monkeypatch.setattr(
        Sites, "__init__", lambda s, x, *rest: sizes.add(len(x)) or pool(s, x, *rest)
    )
    result = noisyopt.minimize(
        noisy(1), bounds=BOX[:2], budget=20, observations=observations, rng=0
    )
    assert 50 < max(sizes) <= 70
    assert bowl(result.x) < 0.1


def test_alignment_finds_a_line_despite_an_outlier_and_imagines_none():
    expected, deviations = np.linspace(0, 10, 21), np.full(21, 0.1)
    values = expected + 0.1 * np.resize([1, -1], 21)
    assert alignment(expected, deviations, values)(expected).tolist() == expected.tolist()
    values = 3 * values - 50 + 100 * (np.arange(21) == 5)
    line = alignment(expected, deviations, values)
    assert line(expected) == pytest.approx(3 * expected - 50, abs=0.3)


def test_the_likelihood_has_the_right_slopes_with_earlier_sites():
    rng, frame = np.random.default_rng(0), Frame.first(make_space(BOX[:2], None, None, None))
    x, owners = rng.uniform(-1, 1, (12, 2)), np.arange(24) % 12
    values = (x**2).sum(axis=1)[owners] + rng.normal(0, 0.2, 24)
    sites = Sites(x, owners, values, np.ones(24), np.arange(24) // 3, 6)
    likelihood, logs = Likelihood(frame, sites, sites.means), prior_of(frame, 6)[0]
    logs[-2:] = np.log([0.3, 1.7])
    steps = 1e-5 * np.eye(len(logs))
    differences = [(likelihood(logs + h)[0] - likelihood(logs - h)[0]) / 2e-5 for h in steps]
    assert likelihood(logs)[1] == pytest.approx(differences, abs=1e-4)


@pytest.mark.parametrize(
    "variable", [noisyopt.Permutation([0, 1, 2, 3]), noisyopt.Categorical([[0, 1], [1, 0], [2, 3]])]
)
def test_a_space_without_numbers_is_called_only_at_its_own_points(variable):
    allowed = getattr(variable, "choices", None) or list(
        map(list, itertools.permutations(range(4)))
    )
    called = []

    def cost(x, rng):
        called.append(x["v"])
        return -allowed.index(x["v"]) + rng.normal(0, 0.1)

    pairs = [({"v": each}, -index) for index, each in enumerate(allowed)]
    settings = {"budget": 300, "method": "ce", "observations": pairs, "rng": 1}
    result = noisyopt.minimize(cost, bounds={"v": variable}, on_error="infeasible", **settings)
    assert all(each in allowed for each in called)
    assert result.x["v"] == allowed[-1]
    assert len({str(each["x"]) for each in result.finalists}) == len(result.finalists)
