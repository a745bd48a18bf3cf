"""Variables that exist only while others have certain values."""

import pickle

import numpy as np
import pytest

import noisyopt
from noisyopt import Categorical, Integer, Permutation, Real, minimize

SPACE = {
    "gamma": Real(0, 1, when={"kernel": "rbf"}),  # before its parent
    "model": Categorical(["tree", "forest", "svm"]),
    "kernel": Categorical(["linear", "rbf"], when={"model": "svm"}),
    "depth": Integer(1, 9, when={"model": ["tree", "forest"]}),
    "order": Permutation(2, when={"model": "tree", "depth": range(1, 4)}),
}
SMOOTH = {name: each for name, each in SPACE.items() if name != "order"}


def never_called(x):
    pytest.fail("a call was made")


def due(x):
    names = {"model", "kernel" if x["model"] == "svm" else "depth"}
    names |= {"gamma"} if x.get("kernel") == "rbf" else set()
    return names | ({"order"} if x["model"] == "tree" and x["depth"] < 4 else set())


def error(x, rng):
    level = {None: 1.0, "linear": 0.7}.get(x.get("kernel"), (x.get("gamma", 0) - 0.7) ** 2)
    return level + rng.normal(0, 0.03)


@pytest.mark.parametrize(
    ("method", "budget", "space"), [("gp", 60, SMOOTH), ("ce", 500, SPACE), ("mras", 500, SPACE)]
)
def test_only_active_variables_are_given_and_the_deepest_is_tuned(method, budget, space):
    def checked(x, rng):
        assert set(x) == due(x) & set(space)
        return error(x, rng)

    result = minimize(checked, bounds=space, budget=budget, method=method, rng=1)
    assert result.x == {"model": "svm", "kernel": "rbf", "gamma": pytest.approx(0.7, abs=0.45)}
    assert "depth" not in repr(result)
    assert "depth" not in [each["name"] for each in result.model or ()]


@pytest.mark.parametrize("method", ["gp", "ce"])
def test_points_that_differ_only_where_inactive_are_one(method):
    calls = []

    def exact(x):
        calls.append(tuple(x.items()))
        return 0.37 + x.get("n", -1) ** 2 * 1.1 * (x["on"] == "yes")

    bounds = {"on": Categorical(["no", "yes"]), "n": Integer(1, 500, when={"on": "yes"})}
    result = minimize(exact, bounds=bounds, budget=150, method=method, rng=1)
    assert result.x == {"on": "no"}
    assert calls.count((("on", "no"),)) < 45  # repeats that rule out noise
    assert [each["x"] for each in result.finalists].count({"on": "no"}) == 1


def test_a_baseline_and_a_start_need_no_inactive_values():
    settings = {"bounds": SPACE, "budget": 60, "x0": {"model": "svm"}, "rng": 1}
    lean = minimize(error, baseline={"model": "forest", "depth": 5}, **settings)
    full = minimize(error, baseline={"model": "forest", "depth": 5, "gamma": 99}, **settings)
    assert repr(lean) == repr(full)
    with pytest.raises(ValueError, match="lacks 'gamma'"):
        minimize(error, baseline={"model": "svm", "kernel": "rbf"}, **settings)


def test_observations_need_none_either(tmp_path):
    def rows(given):
        optimizer = noisyopt.Optimizer(bounds=SMOOTH, budget=50, observations=given)
        return optimizer.__getstate__()["keywords"]["observations"]["rows"]

    header = "model,kernel,gamma,depth,value\n"
    (tmp_path / "a.csv").write_text(f"{header}svm,rbf,0.25,,1\ntree,,,3,2\ntree,rbf,7,3,2\n")
    tree = {"model": "tree", "depth": 3}
    pairs = [({"model": "svm", "kernel": "rbf", "gamma": 0.25}, 1), (tree, 2), (tree, 2)]
    assert rows(tmp_path / "a.csv") == rows(pairs)
    with pytest.raises(ValueError, match="pair 0: depth is missing"):
        rows([({"model": "tree"}, 1)])


def test_a_journal_and_a_pickle_carry_on(tmp_path):
    settings = {"bounds": SPACE, "journal": tmp_path / "run", "rng": 1}
    minimize(error, budget=40, **settings)
    assert minimize(error, budget=300, **settings).x["model"] == "svm"
    with pytest.raises(ValueError, match="different problem"):
        minimize(error, budget=400, **settings | {"bounds": SPACE | {"gamma": Real(0, 1)}})
    optimizer = noisyopt.Optimizer(bounds=SPACE, budget=100, rng=1)
    optimizer.tell([error(x, np.random.default_rng(0)) for x in optimizer.ask()])
    assert pickle.loads(pickle.dumps(optimizer)).ask() == optimizer.ask()


def test_a_choice_that_is_a_tuple_is_one_value():
    bounds = {"shape": Categorical([(1, 2), 1]), "a": Real(0, 1, when={"shape": (1, 2)})}
    points = noisyopt.Optimizer(bounds=bounds, budget=100, method="ce", rng=1).ask()
    assert {("a" in x, x["shape"]) for x in points} == {(True, (1, 2)), (False, 1)}


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"gamma": Real(0, 1, when={"kernl": "rbf"})}, "names 'kernl'.*Did you mean 'kernel'"),
        ({"model": Categorical(["svm"], when={"kernel": "rbf"})}, "cycle: .*'model' needs"),
        ({"depth": Integer(1, 9, when={"depth": 3})}, "cycle: 'depth' needs 'depth'"),
        ({"gamma": Real(0, 1, when={"kernel": "poly"})}, "'kernel' cannot take: 'poly'"),
        ({"gamma": Real(0, 1, when={"depth": 10})}, "'depth' cannot take: 10"),
        ({"gamma": Real(0, 1, when={"kernel": []})}, "never be active"),
        ({"kernel": Categorical(["rbf"], when={"gamma": 0.5})}, "must be a Categorical"),
    ],
)
def test_bad_conditions(changed, message):
    space = {
        name: each for name, each in SMOOTH.items() if name != "depth" or "model" not in changed
    }
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(never_called, bounds=space | changed, budget=50)


def test_other_misuses():
    with pytest.raises(TypeError, match="when must be a dict"):
        Real(0, 1, when="move == 'mix'")
    with pytest.raises(ValueError, match="make bounds a dict"):
        minimize(never_called, bounds=[Integer(0, 1), Real(0, 1, when={0: 1})], budget=50)
    with pytest.raises(ValueError, match="'depth' may be inactive, so no sum"):
        minimize(never_called, bounds=SPACE, constraints={"sum": ["depth"], "high": 3}, budget=50)
