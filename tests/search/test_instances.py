"""A search for the mean over a finite set of instances."""

import re
from collections import Counter, defaultdict

import numpy as np
import pandas as pd
import pytest

import noisyopt
from noisyopt import Categorical, Real, minimize

DAYS = [{"demand": demand} for demand in (10, 30, 35, 50, 80, 95, 120)]
SETTINGS = {"bounds": [(0, 150)], "instances": DAYS, "method": "ce", "rng": 1}


def loss(x, instance, rng):
    return (x[0] - instance["demand"]) ** 2 + rng.normal(0, 5)


def truth(x):
    return np.mean([(x[0] - day["demand"]) ** 2 for day in DAYS])


@pytest.mark.parametrize(("method", "budget"), [("gp", 110), ("ce", 400), ("mras", 400)])
def test_instances_are_shared_and_used_evenly(method, budget):
    counts, met = Counter(), defaultdict(set)

    def recorded(x, instance, seed):
        counts[instance["demand"]] += 1
        met[seed].add(instance["demand"])
        return loss(x, instance, np.random.default_rng(seed))

    minimize(recorded, **SETTINGS | {"method": method, "budget": budget})
    assert all(len(each) == 1 for each in met.values())
    assert len(met) < 0.6 * budget
    assert max(counts.values()) < 2 * min(counts[day["demand"]] for day in DAYS)


def test_the_interval_is_for_the_mean_over_the_set():
    result = minimize(loss, budget=800, baseline=[0], **SETTINGS)
    assert result.x[0] == pytest.approx(60, abs=10)
    assert result.fun == pytest.approx(truth(result.x), abs=5 * result.stderr)
    assert result.stderr < 3  # days drawn at random would give more than 100
    assert result.improvement["mean"] == pytest.approx(truth([0]) - truth(result.x))
    assert "few instances" not in result.message


def test_without_other_noise_the_value_is_exact():
    result = minimize(lambda x, instance: (x[0] - instance["demand"]) ** 2, budget=200, **SETTINGS)
    assert result.ci == pytest.approx([truth(result.x)] * 2)


def test_a_large_instance_weighs_as_it_does_in_the_mean_and_the_result_says_so():
    def pulled(x, instance, rng):
        size, wish = instance
        return size * (1 + (x[0] - wish) ** 2 + rng.normal(0, 0.02))

    instances = [(1, 0.2)] * 5 + [(1000, 0.8)] + [(1, 0.2)] * 2
    result = minimize(pulled, bounds=[(0, 1)], instances=instances, budget=2000, rng=1)
    assert result.x[0] == pytest.approx(0.8, abs=0.1)
    assert re.search(r"1 of the 8 instances \(index 5\).*divide each value", result.message)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "runs"), [("auto", 4), ("gp", 1)])
def test_unlike_scales_do_not_derail_a_search(method, runs):
    def tour(x, instance, rng):
        """As for annealing: one move is poor, and too much heat is far worse."""
        poor = {"swap": 0.45, "mix": 0.45 * (1 - x.get("share", 1)) ** 4, "reverse": 0}[x["move"]]
        return instance * (1 + poor + 2 * x["heat"] / (1 + x["heat"]) + rng.normal(0, 0.03))

    bounds = {
        "heat": Real(1e-4, 10, log=True),
        "move": Categorical(["swap", "mix", "reverse"]),
        "share": Real(0, 1, when={"move": "mix"}),
    }
    for seed in range(runs):
        settings = {"bounds": bounds, "budget": 250, "method": method, "rng": seed}
        x = minimize(tour, instances=np.logspace(0, 5, 20), **settings).x
        assert tour(x, 1, np.random.default_rng(0)) < 1.3


def test_points_from_several_places_race_where_there_are_choices():
    def run(x, instance, rng):
        return instance + (x["a"] - 0.5) ** 2 + (x["rule"] == "b") + rng.normal(0, 0.05)

    bounds = {"a": Real(0, 1), "rule": Categorical(["a", "b"])}
    result = minimize(run, bounds=bounds, instances=range(5), budget=400, method="ce", rng=1)
    assert len(result.finalists) >= 4
    assert all(each["x"]["rule"] == "a" for each in result.finalists)
    assert result.fun == pytest.approx(2, abs=0.1)


def test_a_failure_names_its_instance_and_a_retry_keeps_it():
    seeds = set()

    def broken(x, instance, seed):
        if instance["demand"] == 35:
            seeds.add(seed)
            raise OSError("gone")
        return 0.0

    with pytest.raises(noisyopt.ObjectiveError, match=r"instance=instances\[2\]"):
        minimize(broken, budget=400, on_error=2, **SETTINGS)
    assert len(seeds) == 3


def test_a_journal_resumes_the_same_instances_alone(tmp_path):
    settings = SETTINGS | {"journal": tmp_path / "run"}
    minimize(loss, budget=60, **settings)
    assert minimize(loss, budget=200, **settings).success
    with pytest.raises(ValueError, match=r"instances\[0\]\.demand was 10 and is now 120"):
        minimize(loss, budget=300, **settings | {"instances": DAYS[::-1]})


@pytest.mark.slow
def test_processes_change_nothing():
    def day(x, instance, rng):
        return {"loss": (x[0] - instance["demand"]) ** 2 + rng.normal(), "days": 1}

    settings = SETTINGS | {"objective": noisyopt.Ratio("loss", "days"), "budget": 80}
    assert repr(minimize(day, workers=2, **settings)) == repr(minimize(day, **settings))


def test_an_optimizer_tells_each_calls_instance():
    optimizer = noisyopt.Optimizer(budget=100, **SETTINGS | {"instances": iter(DAYS)})
    while not optimizer.done:
        calls = zip(optimizer.ask(), optimizer.instances, optimizer.seeds, strict=True)
        optimizer.tell([loss(x, day, np.random.default_rng(seed)) for x, day, seed in calls])
    assert repr(optimizer.result()) == repr(minimize(loss, budget=100, **SETTINGS))
    assert noisyopt.Optimizer(budget=100, **SETTINGS).suggest().instance in DAYS


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"instances": []}, "at least one"),
        ({"instances": range(10**12)}, "at most 1,000,000"),
        ({"instances": 5}, "must be a list"),
        ({"instances": "days.csv"}, "must be a list"),
        ({"instances": {1, 2}}, "must be a list"),
        ({"instances": pd.DataFrame({"a": [1]})}, "must be a list"),
        ({"vectorized": True}, "leave vectorized out"),
        ({"fun": lambda x, rng: 0}, "unexpected keyword argument 'instance'"),
        ({"instances": None}, "'instance'"),
    ],
)
def test_bad_instances(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(**{"fun": loss, "budget": 50} | SETTINGS | settings)
