"""Which method ``"auto"`` stands for, and what that does to journals."""

import numpy as np
import pytest
from scipy import stats

import noisyopt
from noisyopt import Categorical, Integer, Permutation
from noisyopt.search.automatic import NO_MODEL, SWITCH
from tests.sampling.toy import Counted, bowl, essence

BOX = [(-5, 5)] * 2


def chosen(**settings):
    return noisyopt.Optimizer(**{"bounds": BOX, "budget": 100, **settings}).result().method


@pytest.mark.parametrize(
    ("settings", "method"),
    [
        ({}, "gp"),
        ({"budget": 20_000}, "ce"),
        ({"bounds": {"a": (0, 1), "b": Categorical(["x", "y"])}}, "gp"),
        ({"bounds": {"a": (0, 1), "b": Permutation(3)}}, "ce"),
        ({"bounds": [(0, 1)] * 100}, "ce"),
        ({"bounds": [Integer(1, 5)]}, "gp"),
        ({"bounds": [Integer(1, 5)], "crn": True}, "ce"),
        ({"bounds": [Integer(1, 50)], "crn": True}, "gp"),
        ({"allocation": "equal"}, "ce"),
        ({"method": "ce"}, "ce"),
        ({"method": noisyopt.MRAS()}, "mras"),
    ],
)
def test_the_result_names_the_method(settings, method):
    assert chosen(**settings) == method


def search(fun=bowl, **settings):
    return noisyopt.minimize(fun, **{"bounds": BOX, "budget": 60, "rng": 1, **settings})


@pytest.mark.parametrize(
    ("first", "then", "ran"), [("ce", "auto", "ce"), ("gp", "auto", "gp"), ("auto", "gp", "gp")]
)
def test_a_journal_goes_on_with_the_method_that_began_it(first, then, ran, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        search(Counted(fail_at=31), method=first, journal=tmp_path / "j")
    result = search(rest := Counted(), method=then, journal=tmp_path / "j")
    assert (result.method, rest.calls) == (ran, 30)
    assert essence(result) == essence(search(method=ran))


def test_a_journal_refuses_a_method_that_was_not_its_own(tmp_path):
    search(method="ce", journal=tmp_path / "j")
    with pytest.raises(ValueError, match="method"):
        search(method="gp", journal=tmp_path / "j")


@pytest.mark.parametrize("method", ["auto", "gp"])
@pytest.mark.parametrize("budget", [120, 6000])
def test_a_journals_budget_may_be_raised_even_past_the_switch(method, budget, tmp_path):
    search(method=method, journal=tmp_path / "j")
    result = search(more := Counted(), budget=budget, journal=tmp_path / "j")
    assert (result.method, more.calls) == ("gp" if budget == 120 else "ce", budget - 60)
    assert result.x @ result.x < 0.2


def kinked(x):
    return float(abs(x - [1, -2]) ** 1.5 @ [1, 10])


@pytest.mark.parametrize(
    ("noisy", "method"),
    [
        (lambda f, rng: f, "ce"),
        (lambda f, rng: f * rng.lognormal(0, 0.01), "ce"),
        (lambda f, rng: f + (rng.random() < 0.1) * rng.standard_cauchy(), "ce"),
        (lambda f, rng: f + rng.normal(), "gp"),
        (lambda f, rng: float(rng.random() < 0.02 + f / (1 + f)), "gp"),
    ],
    ids=["none", "slight", "in a few calls", "steady", "0/1"],
)
def test_it_hands_over_where_noise_does_not_limit_the_search(noisy, method):
    rng = np.random.default_rng(1)
    result = search(lambda x: noisy(kinked(x), rng), budget=600)
    assert (result.method, result.model is None) == (method, method == "ce")
    assert kinked(result.x) < (1e-6 if method == "ce" else 0.3)


def test_a_method_that_was_asked_for_never_hands_over():
    assert search(kinked, budget=300, method="gp").method == "gp"


def slightly_noisy(x, rng):
    return kinked(x) * rng.lognormal(0, 0.01)


def test_a_journal_resumes_after_a_hand_over(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        search(Counted(slightly_noisy, fail_at=201), budget=300, journal=tmp_path / "j")
    result = search(rest := Counted(slightly_noisy), budget=300, journal=tmp_path / "j")
    assert (result.method, rest.calls) == ("ce", 100)
    assert essence(result) == essence(search(slightly_noisy, budget=300))


def test_a_few_more_calls_after_a_hand_over_go_to_cross_entropy_too(tmp_path):
    search(slightly_noisy, budget=600, journal=tmp_path / "j")
    result = search(slightly_noisy, budget=700, journal=tmp_path / "j")
    assert result.method == "ce"
    assert kinked(result.x) < 1e-6


def steady(x, rng):
    return kinked(x) + rng.normal()


@pytest.mark.parametrize(
    ("noisy", "budget", "method"),
    [
        (steady, SWITCH, "gp"),
        (steady, NO_MODEL - 1, "gp"),
        (steady, NO_MODEL, "ce"),
        (lambda x, rng: kinked(x), SWITCH, "ce"),
        (slightly_noisy, SWITCH, "ce"),
        (lambda x, rng: (1 + kinked(x)) * rng.lognormal(0, 3), SWITCH, "ce"),
    ],
    ids=["steady", "the most calls", "too many calls", "none", "slight", "skewed"],
)
def test_past_the_switch_the_model_takes_over_under_steady_noise(noisy, budget, method):
    result = search(noisy, budget=budget, crn=False)
    assert (result.method, result.model is None) == (method, method == "ce")
    assert len(result.finalists) > 1


def test_a_journal_resumes_after_the_model_has_taken_over(tmp_path):
    settings = {"budget": SWITCH, "crn": False}
    with pytest.raises(KeyboardInterrupt):
        search(Counted(steady, fail_at=1501), journal=tmp_path / "j", **settings)
    result = search(rest := Counted(steady), journal=tmp_path / "j", **settings)
    assert (result.method, rest.calls) == ("gp", SWITCH - 1500)
    assert essence(result) == essence(search(steady, **settings))


def test_one_more_call_at_the_switch_gives_about_as_good_an_answer():
    def log_regret(budget, seed):
        rng = np.random.default_rng(seed)
        result = search(lambda x: kinked(x) + rng.normal(), budget=budget, rng=seed)
        return np.log(kinked(result.x))

    before, after = ([log_regret(b, seed) for seed in range(5)] for b in (SWITCH - 1, SWITCH))
    errors = np.hypot(stats.sem(before), stats.sem(after))
    assert np.mean(after) - np.mean(before) < 3.3 * errors


def test_past_the_switch_the_answer_keeps_the_models_lead_on_cross_entropy():
    def cost(x):
        return np.geomspace(4, 40, 8) @ (x - np.linspace(0.2, 0.8, 8)) ** 2

    def log_regret(method, seed):
        rng, settings = np.random.default_rng(seed), {"method": method, "rng": seed}
        result = noisyopt.minimize(
            lambda x: cost(x) + rng.normal(0, 0.3), bounds=[(0, 1)] * 8, budget=SWITCH, **settings
        )
        return np.log(cost(result.x))

    auto, ce = ([log_regret(method, seed) for seed in range(16)] for method in ("auto", "ce"))
    assert np.mean(ce) - np.mean(auto) > 2 * np.hypot(stats.sem(auto), stats.sem(ce))
