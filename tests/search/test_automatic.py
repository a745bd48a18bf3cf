"""Which method ``"auto"`` stands for, and what that does to journals."""

import pytest

import noisyopt
from noisyopt import Categorical, Permutation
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
