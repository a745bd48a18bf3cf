import warnings

import numpy as np
import pytest
import scipy.optimize

import noisyopt
from noisyopt import Categorical, Integer, ObjectiveError, Permutation
from noisyopt.search.space.options import indices_in


def never(x):
    raise RuntimeError("the first call")


@pytest.mark.parametrize(
    "start",
    [
        lambda x0: noisyopt.minimize(never, x0, budget=5000),
        lambda x0: noisyopt.maximize(never, x0, budget=5000),
        lambda x0: noisyopt.Optimizer(x0, budget=5000),
        lambda x0: scipy.optimize.minimize(
            never, x0, method=noisyopt.scipy_method, options={"budget": 5000}
        ),
        lambda x0: noisyopt.Optimizer(bounds={"a": Permutation(len(x0))}, budget=5000),
        lambda x0: noisyopt.Optimizer(bounds=[Integer(0, 1)] * len(x0), budget=5000),
    ],
    ids=["minimize", "maximize", "Optimizer", "scipy_method", "order", "binary"],
)
def test_very_many_variables_are_warned_of_before_the_first_call(start):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(UserWarning, match="1,001 variables"):
            start(np.zeros(1001))


def test_a_thousand_variables_need_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(ObjectiveError, match="the first call"):
            noisyopt.minimize(never, np.zeros(1000), budget=5000)


def test_tables_that_would_not_fit_into_memory_are_refused():
    with pytest.raises(ValueError, match="at most 10,000 items"):
        Permutation(10**30)
    with pytest.raises(ValueError, match="the longest here has 8,000"):
        noisyopt.Optimizer(bounds=dict.fromkeys("ab", Permutation(8000)), budget=5000)
    bounds = {"a": Categorical(range(200_000))} | dict.fromkeys(range(500), Integer(0, 1))
    with pytest.raises(ValueError, match="501 variables with up to 200,000 choices"):
        noisyopt.Optimizer(bounds=bounds, budget=5000)


def test_an_order_is_matched_without_comparing_every_pair():
    compared = []

    class Name(str):
        __hash__ = str.__hash__

        def __eq__(self, other):
            compared.append(other)
            return str.__eq__(self, other)

    order = list(range(300))[::-1]
    items, start = ([{"job": [Name(i)]} for i in each] for each in (range(300), order))
    assert indices_in(items, start) == order
    assert len(compared) <= 3 * len(order)


def test_equal_items_and_arrays_each_take_one_place():
    items = ["a", 1, "a", np.arange(2), np.arange(3)]
    assert indices_in(items[:3], [1.0, "a", "a"]) == [1, 0, 2]
    assert indices_in(items[3:], [np.arange(3), np.arange(2)]) == [1, 0]
    with pytest.raises(ValueError, match=r"'a' is not among \[1\]"):
        indices_in(items[:3], "aaa")
