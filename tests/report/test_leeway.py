"""How far each variable can move, on problems for which that is known."""

import numpy as np
import pytest

import noisyopt
from noisyopt import Categorical, Integer, Permutation, Real
from tests.report.pages import Page, numbers_in, words_of

SECTION = "How far each variable can move"


def searched(cost, bounds, **settings):
    settings = {"budget": 600, "method": "ce", "rng": 1} | settings
    result = noisyopt.minimize(cost, bounds=bounds, **settings)
    return result, Page(result.to_html())


def test_a_range_ends_where_the_true_loss_reaches_the_margin():
    """On shared streams this noise cancels, so the fit has next to no error."""

    def loss(x):
        return 10 * x["steep"] ** 2 + 0.5 * np.log(x["rate"] / 0.01) ** 2

    space = {"steep": Real(-1, 2), "rate": Real(1e-4, 1, log=True), "idle": Real(0, 1)}
    result, page = searched(lambda x, rng: loss(x) + rng.normal(), space)
    margin = (result.ci[1] - result.ci[0]) / 2
    for name in ("steep", "rate"):
        row = page.leeway[name]
        assert row["Any lower"] == row["Any higher"] == "loses too much"
        for end in numbers_in(row["Can be"]):
            assert 0.75 < (loss(result.x | {name: end}) - loss(result.x)) / margin < 1.05
    assert numbers_in(page.leeway["idle"]["Can be"]) == pytest.approx([0, 1], abs=0.1)


def test_choices_are_listed_and_what_is_inactive_or_an_order_is_not():
    def cost(x, rng):
        return {"a": 0, "b": 0.01, "c": 5}[x["rule"]] + 3 * abs(x["size"] - 2) + rng.normal()

    space = {
        "order": Permutation(3),
        "rule": Categorical(["a", "b", "c"]),
        "size": Integer(0, 6),
        "extra": Real(0, 1, when={"rule": "c"}),
    }
    leeway = searched(cost, space)[1].leeway
    assert leeway.keys() == {"rule", "size"}
    assert sorted(leeway["rule"]["Can be"].split(", ")) == ["a", "b"]
    assert leeway["size"]["Can be"] == "2 only"


class Tool:
    def __init__(self, cost):
        self._cost = cost  # so that all tools look alike


@pytest.mark.parametrize("choices", [[(1, 2), (3, 4)], [Tool(1), Tool(3)], [np.inf, {3}]])
def test_conditions_and_starts_may_be_on_any_objects(choices):
    def cost(x, rng):
        return 3 * (x["kind"] is choices[0]) + rng.normal()

    space = {"kind": Categorical(choices), "extra": Real(0, 1, when={"kind": [choices[1]]})}
    assert "kind" in searched(cost, space, x0={"kind": choices[1]}, budget=100)[1].leeway


def test_no_range_crosses_a_bound_or_a_linear_constraint():
    space = {"a": Real(0, 4), "b": Real(0, 4)}
    limit = {"sum": ["a", "b"], "high": 3}
    leeway = searched(lambda x, rng: x["a"] - x["b"] + rng.normal(), space, constraints=limit)[
        1
    ].leeway
    assert leeway["a"]["Any lower"] == "is out of bounds"
    assert leeway["b"]["Any higher"] == "breaks a constraint"
    assert numbers_in(leeway["b"]["Can be"])[-1] <= 3


@pytest.mark.parametrize(
    ("bounds", "budget", "reason"),
    [([(0, 1)] * 101, 300, "1 to 100 numbers"), ([(0, 1)] * 8, 30, "too few calls")],
)
def test_it_says_why_there_is_no_range(bounds, budget, reason):
    page = searched(lambda x, rng: x.sum() + rng.normal(), bounds, budget=budget)[1]
    assert reason in words_of(page.sections[SECTION])
