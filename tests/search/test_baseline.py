"""``baseline=``: the gain over today's design, in every entry point of the search."""

import math
import pickle
import re

import numpy as np
import pytest

import noisyopt
from noisyopt import Categorical, Integer, Permutation, Real
from tests.search.simulated import simulate

BOX = [(-2, 3)] * 2


def truth(x):
    return 10 + float(np.dot(x, x))


class Cost:
    """Part of its noise is shared between the points on one stream."""

    def __init__(self, mean=truth, sign=1):
        self.mean, self.sign, self.calls = mean, sign, []

    def __call__(self, x, seed):
        self.calls.append((np.copy(x), seed))
        noise = np.random.default_rng(seed).normal(size=3) @ [1, *0.3 * np.sin(3 * x)]
        return self.sign * (self.mean(x) + noise)

    def seeds_at(self, point):
        return [seed for x, seed in self.calls if np.array_equal(x, point)]


def pit(x):
    """Far the best at one point, which no search would find."""
    return 2.0 if list(x) == [2.5, 2.5] else truth(x)


@pytest.mark.parametrize("method", ["auto", "ce", "mras"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_gain_is_measured_in_pairs_inside_the_budget(method, sign):
    cost, search = Cost(sign=sign), noisyopt.minimize if sign > 0 else noisyopt.maximize
    result = search(cost, bounds=BOX, budget=300, baseline=[2, 1], method=method, rng=1)
    gain, (low, high) = result.improvement, result.improvement["ci"]
    assert list(gain) == ["mean", "stderr", "ci", "baseline"]
    assert len(cost.calls) == result.nfev == 300
    assert 0 < low < gain["mean"] < high
    assert gain["mean"] == pytest.approx(15 - truth(result.x), abs=4 * gain["stderr"])
    assert gain["baseline"] == pytest.approx(result.fun + sign * gain["mean"])
    assert gain["stderr"] < result.stderr  # which only pairs can give
    assert (
        cost.seeds_at([2, 1])[-5:]
        == [seed for seed in cost.seeds_at(result.x) if seed in cost.seeds_at([2, 1])][-5:]
    )
    assert [2, 1] in [list(each["x"]) for each in result.finalists]
    for text in (result.message, repr(result), result._repr_html_()):
        assert re.search(r"better by [\d.]+ \(95%: [\d.]+ to [\d.]+\)", text)


def test_without_a_baseline_there_is_no_gain():
    result = noisyopt.minimize(Cost(), bounds=BOX, budget=40, rng=1)
    assert result.improvement is None
    assert "aseline" not in repr(result)


@pytest.mark.slow
def test_the_gains_interval_covers_and_the_best_baseline_is_seldom_beaten():
    runs, covered, beaten = 80, 0, 0
    for seed in range(runs):
        settings = {"bounds": BOX, "budget": 80, "method": "ce", "crn": seed % 2, "rng": seed}
        result = noisyopt.minimize(Cost(), baseline=[1, 1], **settings)
        low, high = result.improvement["ci"]
        covered += low <= 12 - truth(result.x) <= high
        beaten += noisyopt.minimize(Cost(), baseline=[0, 0], **settings).improvement["ci"][0] > 0
    assert covered / runs >= 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs)
    assert beaten / runs <= 0.025 + 2 * math.sqrt(0.025 * 0.975 / runs)


@pytest.mark.parametrize(
    "settings", [{}, {"method": "ce"}, {"cleanup": "kn++", "delta": 1}, {"budget": 14}], ids=str
)
def test_a_baseline_that_wins_is_the_answer(settings):
    settings = {"bounds": BOX, "budget": 200, "baseline": [2.5, 2.5], "rng": 1} | settings
    result = noisyopt.minimize(Cost(pit), **settings)
    assert (list(result.x), result.success) == ([2.5, 2.5], True)
    assert result.ci[0] < 2 < result.ci[1]
    assert result.improvement == {"mean": 0, "stderr": 0, "ci": (0, 0), "baseline": result.fun}
    assert "no gain was shown" in result.message
    assert "better by" not in repr(result)
    assert [list(each["x"]) for each in result.finalists if each["selected"]] == [[2.5, 2.5]]


@pytest.mark.slow
def test_without_noise_the_gain_is_exact_and_a_tie_keeps_the_baseline():
    result = noisyopt.minimize(truth, bounds=BOX, budget=150, baseline=[2, 1], rng=1)
    gain = 15 - truth(result.x)
    assert result.improvement == {"mean": gain, "stderr": 0, "ci": (gain, gain), "baseline": 15}
    flat = noisyopt.minimize(lambda x: 0.5, bounds=BOX, budget=150, baseline=[2, 1], rng=1)
    assert list(flat.x) == [2, 1]


BARRED = {
    "lies outside the space": {"bounds": [(-2, 2)] * 2},
    "breaks a constraint": {"constraints": {"type": "ineq", "fun": lambda x: 4 - x.sum()}},
    "outside the space, so": {"integrality": True},
}


@pytest.mark.parametrize("why", BARRED)
@pytest.mark.parametrize("method", ["auto", "ce"])
def test_a_baseline_that_may_not_be_chosen_is_only_measured(why, method):
    settings = {"bounds": BOX, "budget": 200, "method": method, "rng": 1} | BARRED[why]
    result = noisyopt.minimize(Cost(pit), baseline=[2.5, 2.5], **settings)
    assert result.success
    assert [2.5, 2.5] not in [list(each["x"]) for each in result.finalists]
    assert result.improvement["baseline"] == pytest.approx(2, abs=4 * result.stderr + 1)
    assert result.improvement["ci"][1] < 0
    assert why in result.message
    assert "no gain was shown, and it is worse by" in result.message


@pytest.mark.slow
@pytest.mark.parametrize("method", ["gp", "ce", "mras"])
def test_under_a_noisy_limit_only_a_feasible_baseline_can_win(method):
    def outputs(x, rng):
        return rng.normal([pit(x), x.sum()], 0.3)

    def run(limits, baseline):
        settings = {"bounds": BOX, "budget": 300, "method": method, "rng": 3}
        return noisyopt.minimize(outputs, noisy_constraints=[limits], baseline=baseline, **settings)

    broken = run((1, 4), [2.5, 2.5])
    assert broken.success
    assert 1 < broken.x.sum() < 1.5
    assert "seems to break a noisy constraint" in broken.message
    kept = run((1, None), [2.5, 2.5])
    assert (list(kept.x), kept.success, kept.p_feasible > 0.99) == ([2.5, 2.5], True, True)
    beaten = run((1, None), [2, 2])
    assert beaten.improvement["ci"][0] > 6


def test_a_baseline_that_always_fails_gives_no_gain_and_spoils_nothing():
    def cost(x, rng):
        return None if list(x) == [2, 1] else truth(x) + rng.normal()

    result = noisyopt.minimize(
        cost, bounds=BOX, budget=200, baseline=[2, 1], on_error="infeasible", rng=1
    )
    assert result.success
    assert math.isnan(result.improvement["mean"])
    assert re.search(r"no gain was shown.* Of its (\d+) calls, \1 failed", result.message)


MIXED = {
    "a": Real(0.1, 5, log=True),
    "n": Integer(0, 5),
    "kind": Categorical(["plain", "dear"]),
    "order": Permutation(3),
}
TODAY = {"a": 3, "n": 4, "kind": "dear", "order": [2, 1, 0]}


def mixed_cost(x, rng):
    assert isinstance(x["n"], int)
    return x["a"] + x["n"] + (x["kind"] != "plain") + x["order"][0] + rng.normal(0, 0.1)


@pytest.mark.parametrize(
    ("change", "value"), [({}, 10), ({"kind": "old"}, 10), ({"a": 0}, 7), ({"order": [3]}, 11)]
)
def test_named_variables_and_a_journal_that_is_taken_further(change, value, tmp_path):
    """The longer run inherits the calls of the first, those of the baseline among them."""
    settings = {"bounds": MIXED, "baseline": TODAY | change, "journal": tmp_path / "j", "rng": 1}
    first = noisyopt.minimize(mixed_cost, budget=100, **settings)
    assert first.improvement["baseline"] == pytest.approx(value, abs=0.3)
    assert ("outside the space" in first.message) == bool(change)
    longer = noisyopt.minimize(mixed_cost, budget=200, **settings)
    assert longer.improvement["baseline"] == pytest.approx(value, abs=0.3)
    assert noisyopt.minimize(mixed_cost, budget=200, **settings).improvement == longer.improvement
    for other in (None, TODAY | {"n": 1}):
        with pytest.raises(ValueError, match="different problem: baseline"):
            noisyopt.minimize(mixed_cost, budget=200, **settings | {"baseline": other})


def test_a_barred_baseline_in_a_journal_never_becomes_a_candidate(tmp_path):
    settings = {"bounds": BOX, "baseline": [2.5, 2.5], "journal": tmp_path / "j", "rng": 1}
    for budget in (100, 160):
        result = noisyopt.minimize(
            Cost(pit), budget=budget, **settings, **BARRED["breaks a constraint"]
        )
        assert result.x.sum() <= 4
        assert result.fun > 8


@pytest.mark.slow
def test_an_optimizer_gives_the_same_gain_through_pickles():
    settings = {"bounds": BOX, "budget": 100, "baseline": [2, 1], "crn": True, "rng": 1}
    optimizer, cost = noisyopt.Optimizer(method="ce", **settings), Cost()
    while not optimizer.done:
        optimizer.tell(list(map(cost, optimizer.ask(), optimizer.seeds)))
        optimizer = pickle.loads(pickle.dumps(optimizer))
    expected = noisyopt.minimize(Cost(), method="ce", **settings)
    assert optimizer.result().improvement == expected.improvement


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the 4 workers are idle")
def test_trials_and_asynchronous_workers_under_a_time_limit_measure_it_too():
    optimizer, cost = noisyopt.Optimizer(bounds=BOX, budget=100, baseline=[2, 1], rng=1), Cost()
    while not optimizer.done:
        trial = optimizer.suggest()
        optimizer.observe(trial.id, cost(trial.x, trial.seed))
    assert optimizer.result().improvement["ci"][0] > 0
    for asynchronous in (True, False):
        run = simulate(4, time_limit=60, asynchronous=asynchronous, baseline=[2, 2, 2])
        assert run.result.improvement["baseline"] == pytest.approx(12, abs=1)


@pytest.mark.parametrize(
    ("bounds", "baseline", "words"),
    [
        (BOX, [1], "baseline has 1 values, but bounds has 2"),
        (BOX, 1.0, "a value for each variable"),
        (BOX, "12", "a value for each variable"),
        (BOX, [1, math.nan], r"baseline\[1\]"),
        (BOX, [1, None], r"baseline\[1\]"),
        (BOX, {"a": 1}, "a dict if bounds is one"),
        (MIXED, [1, 2, "dear", [0, 1, 2]], "a dict if bounds is one"),
        (MIXED, {"a": 1}, "lacks 'n'"),
        (MIXED, TODAY | {"knd": 1}, "Did you mean 'kind'"),
        (MIXED, TODAY | {"a": "fast"}, r"baseline\['a'\]"),
    ],
)
def test_a_bad_baseline_is_refused_before_any_call(bounds, baseline, words):
    with pytest.raises((TypeError, ValueError), match=words):
        noisyopt.minimize(pytest.fail, bounds=bounds, budget=100, baseline=baseline)
