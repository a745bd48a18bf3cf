"""Named outputs, statistics and instances among given designs."""

import math
from collections import defaultdict
from functools import partial

import numpy as np
import pytest

import noisyopt
from noisyopt import CVaR, Quantile, Ratio, clean_up, select_best, select_top

DESIGNS = [(0, 3), (1, 0.2), (1.5, 0.4), (2, 3)]  # means and deviations


def never_called(x):
    pytest.fail("a call was made")


def day(design, rng):
    return {"wait": rng.normal(*design), "spread": design[1]}


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("statistic", [Quantile(0.9, "wait"), CVaR(0.9, "wait")], ids=str)
def test_the_choice_goes_by_the_tail(statistic, crn):
    settings = {"objective": statistic, "budget": 800, "crn": crn, "rng": 1}
    best = select_best(day, DESIGNS, **settings)
    assert (best.selected, best.outputs["spread"]["mean"]) == ([1], 0.2)
    assert best.means[1] == pytest.approx(1.3, abs=0.2)
    assert select_top(day, DESIGNS, 2, **settings).selected == [1, 2]
    assert clean_up(day, DESIGNS, **settings).fun == pytest.approx(1.3, abs=0.15)


def test_the_worst_calls_are_the_smallest_when_maximising():
    settings = {"objective": CVaR(0.9, "wait"), "maximize": True, "budget": 800, "rng": 1}
    best = select_best(day, DESIGNS[::2], **settings)
    assert (best.selected, best.means[1]) == ([1], pytest.approx(0.8, abs=0.3))


def test_procedures_with_a_rule_of_their_own_take_a_statistic():
    settings = {"objective": CVaR(0.8, "wait"), "delta": 0.5, "rng": 1}
    assert select_best(day, DESIGNS[1:3], procedure="kn++", **settings).selected == [0]
    kept = noisyopt.compare_with_standard(day, [DESIGNS[2]], standard=DESIGNS[1], **settings)
    assert kept.selected == []


def test_a_ratio_of_means_is_no_mean_of_ratios():
    def served(design, rng):  # the mean of the ratios is 5.3 for the first, and 2 for the second
        return {"cost": 10, "served": rng.choice([1, 19]) if design == "uneven" else 5}

    settings = {"objective": Ratio("cost", "served"), "budget": 200, "n0": 40, "rng": 1}
    assert select_best(served, ["even", "uneven"], **settings).best == "uneven"


@pytest.mark.parametrize("instances", [None, [1, 2]])
def test_nothing_over_nothing_is_not_the_least(instances):
    def served(servers, rng, instance=1):
        return {"cost": 10 * servers, "served": rng.poisson(5 * instance * servers**0.5)}

    settings = {"objective": Ratio("cost", "served"), "budget": 90, "instances": instances}
    assert select_best(served, [0, 1, 9], rng=1, **settings).best == 1
    assert not clean_up(served, [0], rng=1, **settings).success


@pytest.mark.parametrize(
    ("function", "least"), [(select_best, 1200), (partial(select_top, m=2), 1200), (clean_up, 1700)]
)
def test_a_budget_too_small_for_the_tail_is_refused(function, least):
    settings = {"designs": DESIGNS, "objective": Quantile(0.99, "wait"), "rng": 1}
    with pytest.raises(ValueError, match=f"0.99 quantile.*the least that works is {least}$"):
        function(never_called, budget=least - 1, **settings)
    assert function(day, budget=least, **settings).success


def test_so_is_a_first_stage():
    with pytest.raises(ValueError, match=r"n0=10 is too small.*least that works is 60"):
        select_best(never_called, DESIGNS, objective=CVaR(0.95), n0=10, budget=5000)


@pytest.mark.parametrize("function", [select_best, partial(select_top, m=2), clean_up])
def test_designs_meet_the_instances_in_one_order(function):
    met = defaultdict(list)

    def recorded(design, instance, rng):
        met[design].append(instance)
        return design + 100 * instance + rng.normal(0, 3) * design

    function(recorded, [1, 2, 3], instances=range(7), budget=120, rng=1)
    assert met[1][:6] == met[2][:6] == met[3][:6]
    counts = np.bincount(met[1])
    assert np.ptp(counts) <= 2


def test_the_choice_is_for_the_whole_set_however_the_last_round_ends():
    table = np.array([[0, 0, 0, 0, 0, 0, 0, 90.0], [10, 10, 10, 10, 10, 10, 10, 19.0]])
    for budget in range(24, 34):
        best = select_best(
            lambda design, instance: table[design, instance],
            [0, 1],
            instances=range(8),
            procedure="equal",
            budget=budget,
            rng=budget,
        )
        assert best.best == 1
        assert best.means == pytest.approx(table.mean(axis=1))


@pytest.mark.slow
def test_a_clean_ups_interval_covers_the_mean_over_the_set():
    levels, runs = np.random.default_rng(0).uniform(0, 100, 15), 300
    results = [
        clean_up(
            lambda design, instance, rng: instance + rng.normal(),
            [0],
            instances=levels,
            budget=37,
            rng=seed,
        )
        for seed in range(runs)
    ]
    covered = np.mean([each.ci[0] <= levels.mean() <= each.ci[1] for each in results])
    assert covered == pytest.approx(0.95, abs=4 * math.sqrt(0.95 * 0.05 / runs))
    assert np.mean([each.stderr for each in results]) < 0.25


def test_a_clean_up_measures_every_instance_if_it_can():
    winner = clean_up(lambda d, instance: d * instance, [1, 1.01], instances=range(20), budget=36)
    assert winner.ci == pytest.approx([9.5, 9.5])


def test_a_front_takes_a_dict_and_instances():
    def outputs(design, instance, rng):
        found = {"cost": design[0] + instance + rng.normal(0, 0.1), "wait": design[1]}
        return dict(reversed(found.items())) if instance else found

    designs = [(1, 5), (2, 6), (3, 1)]
    front = noisyopt.select_pareto(outputs, designs, instances=[0, 50], budget=60, rng=1)
    assert sorted(front.selected) == [0, 2]
