"""Outputs by name."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import noisyopt
from noisyopt import ObjectiveError, Ratio, minimize

SETTINGS = {"bounds": [(0, 4)], "budget": 150, "method": "ce", "rng": 1}


def never_called(x):
    pytest.fail("a call was made")


def day(x, rng):
    return {
        "wait": 4 - x[0] + rng.normal(0, 0.1),
        "cost": (x[0] - 1) ** 2 + rng.normal(0, 0.1),
        "queue": {"longest": 7},
        "late": None if rng.random() < 0.3 else 2.5,
        "seed": np.True_,
        "remark": "fine",
        "trace": [1, 2],
    }


def test_the_objective_is_picked_and_the_other_numbers_are_reported():
    result = minimize(day, objective="cost", baseline=[3], **SETTINGS)
    assert result.x[0] == pytest.approx(1, abs=0.3)
    outputs = result.outputs
    assert list(outputs) == ["wait", "cost", "queue.longest", "late", "seed"]
    assert outputs["cost"]["mean"] == result.fun
    assert outputs["wait"]["mean"] == pytest.approx(4 - result.x[0], abs=0.25)
    assert outputs["wait"]["baseline"]["mean"] == pytest.approx(1, abs=0.25)
    assert outputs["wait"]["ci"][0] < outputs["wait"]["mean"] < outputs["wait"]["ci"][1]
    assert outputs["late"]["mean"] == 2.5
    assert "queue.longest" in repr(result)
    assert json.dumps(result.to_dict()["outputs"])


def test_maximising_turns_no_output():
    result = noisyopt.maximize(day, objective="wait", **SETTINGS)
    assert result.outputs["wait"]["mean"] == result.fun > 3.5
    assert "baseline" not in result.outputs["wait"]


def test_a_dict_takes_the_path_of_a_tuple():
    def two(x, rng):
        return {name: value for name, value in day(x, rng).items() if name in ("wait", "cost")}

    settings = SETTINGS | {"noisy_constraints": {"wait": (None, 2)}}
    plain = minimize(lambda x, rng: tuple(two(x, rng).values())[::-1], **settings)
    for named in minimize(day, objective="cost", **settings), minimize(two, **settings):
        assert (named.x, named.fun, named.constraints) == (plain.x, plain.fun, plain.constraints)


def test_a_tuple_gives_the_baselines_own_service_level():
    def staffed(x, rng):
        return x[0], 1 - 1 / (1 + x[0]) + rng.normal(0, 0.01)

    limits = {"service": (0.8, None)}
    settings = {"bounds": [(0, 20)], "integrality": True, "noisy_constraints": limits}
    result = minimize(staffed, baseline=[9], budget=200, rng=1, **settings)
    level = result.outputs["service"]["baseline"]
    assert level["mean"] == pytest.approx(0.9, abs=0.02)
    assert f"{level['mean']:.3f}"[:4] in repr(result).split("Output")[1]


def test_a_number_has_no_outputs():
    assert minimize(lambda x, rng: day(x, rng)["cost"], **SETTINGS).outputs == {}


def test_a_vectorized_call_gives_a_column_for_each_name():
    def days(x, rng):
        return {"cost": (x[0] - 1) ** 2 + rng.normal(0, 0.1, x.shape[1]), "size": x[0], "fee": 3}

    result = minimize(days, objective="cost", vectorized=True, **SETTINGS)
    assert [result.outputs[name]["mean"] for name in ("size", "fee")] == [result.x[0], 3]


@pytest.mark.parametrize(
    ("fun", "settings", "message"),
    [
        (day, {}, "Name the output to optimise.*select_pareto.*pymoo"),
        (day, {"objective": "costs"}, "no number under 'costs'.*Did you mean 'cost'"),
        (day, {"objective": "remark"}, "no number under 'remark'"),
        (day, {"objective": "cost", "noisy_constraints": {"w": (0, 1)}}, "no number under 'w'"),
        (day, {"objective": Ratio("cost", "served")}, "no number under 'served'"),
        (lambda x: 1.5, {"objective": "cost"}, "instead of a dict"),
        (lambda x: (1, 2), {}, "select_pareto.*pymoo"),
        (lambda x: {"a": 1, f"b{x[0] > 2}": 2}, {"objective": "a"}, "must give the same names"),
    ],
)
def test_a_dict_that_does_not_fit_ends_the_run_whatever_on_error_says(fun, settings, message):
    with pytest.raises(ObjectiveError, match=f"(?s){message}"):
        minimize(fun, on_error="infeasible", **SETTINGS, **settings)


@pytest.mark.parametrize(
    ("objective", "message"),
    [(["cost", "wait"], "select_pareto.*pymoo"), (0, "name of an"), (noisyopt.CVaR, "arguments")],
)
def test_a_bad_objective_is_refused_before_any_call(objective, message):
    with pytest.raises(TypeError, match=message):
        minimize(never_called, objective=objective, **SETTINGS)


def test_only_a_picked_output_can_fail_a_call():
    def patchy(x, rng):
        return {"cost": np.nan if rng.random() < 0.2 else x[0], "other": np.inf}

    result = minimize(patchy, objective="cost", on_error="infeasible", **SETTINGS)
    assert result.success
    assert 0 < len(result.failures) < 60
    assert list(result.outputs) == ["cost"]


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_journal_keeps_the_outputs_of_calls_that_are_not_made_again(asynchronous, tmp_path):
    calls = []

    def stopping(x, rng):
        calls.append(x)
        if len(calls) == 147:
            raise KeyboardInterrupt
        return day(x, rng)

    settings = SETTINGS | {"objective": "cost", "asynchronous": asynchronous, "baseline": [3]}
    with pytest.raises(noisyopt.Interrupted):
        minimize(stopping, journal=tmp_path / "run", **settings)
    resumed = minimize(stopping, journal=tmp_path / "run", **settings)
    assert len(calls) == 151
    assert repr(resumed.outputs) == repr(minimize(day, **settings).outputs)
    for other in ("wait", None):
        with pytest.raises(ValueError, match='output was "cost"'):
            minimize(stopping, journal=tmp_path / "run", **settings | {"objective": other})


def test_workers_change_nothing():
    with ThreadPoolExecutor(2) as pool:
        result = minimize(day, objective="cost", workers=pool, **SETTINGS)
    assert repr(result) == repr(minimize(day, objective="cost", **SETTINGS))


@pytest.mark.parametrize("by_trials", [False, True])
def test_an_optimizer_keeps_outputs_through_a_pickle(by_trials):
    optimizer = noisyopt.Optimizer(objective="cost", **SETTINGS | {"budget": 60})
    while not optimizer.done:
        if by_trials:
            trial = optimizer.suggest()
            optimizer.observe(trial.id, day(trial.x, np.random.default_rng(trial.seed)))
        else:
            pairs = zip(optimizer.ask(), optimizer.seeds, strict=True)
            optimizer.tell([day(x, np.random.default_rng(seed)) for x, seed in pairs])
        if optimizer.result().nfev > 57:
            optimizer = pickle.loads(pickle.dumps(optimizer))
    result = optimizer.result()
    assert result.outputs["cost"]["mean"] == result.fun


def test_observations_are_picked_by_name(tmp_path):
    def read(given, objective):
        optimizer = noisyopt.Optimizer(
            bounds={"a": (0, 4)}, budget=50, **given, objective=objective
        )
        return pickle.loads(pickle.dumps(optimizer)).__getstate__()["keywords"]["observations"]

    pairs = [({"a": 1.0}, {"cost": 5, "wait": 7}), ({"a": 2.0}, {"wait": 8, "cost": 6})]
    frame = pd.DataFrame([x | outputs for x, outputs in pairs])
    for given in pairs, frame:
        assert read({"observations": given}, "wait")["values"] == [7, 8]
        assert read({"observations": given}, Ratio("wait", "cost"))["values"] == [[7, 5], [8, 6]]
    settings = {"bounds": {"a": (0, 4)}, "budget": 10, "journal": tmp_path / "run"}
    minimize(lambda x: {"cost": x["a"], "wait": 9}, objective="cost", method="ce", **settings)
    assert set(read({"observations": tmp_path / "run"}, "wait")["values"]) == {9}
