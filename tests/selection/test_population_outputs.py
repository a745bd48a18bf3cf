"""``EliteSelector`` with several objectives, and with noisy constraints."""

import math
import pickle
from collections import Counter

import numpy as np
import pytest

from noisyopt import EliteSelector

FRONT = [(x, 1 - x) for x in np.linspace(0, 1, 6).tolist()]


class Noisy:
    """Keys are their own true values, before ``scales``."""

    def __init__(self, deviations, seed=0, scales=1.0):
        self.deviations, self.scales = deviations, scales
        self.rng, self.calls = np.random.default_rng(seed), Counter()

    def __call__(self, keys):
        self.calls.update(keys)
        return self.draw(keys)

    def draw(self, keys):
        return self.rng.normal(keys, self.deviations) * self.scales

    def show(self, selector, keys):
        for key, values in zip(keys, self.draw(keys), strict=True):
            selector.observe(key, values)
        return keys

    def clean_up(self, selector, keys, budget):
        return selector.clean_up({key: key for key in keys}, self, budget=budget)


def behind(lag):
    return [(x + lag, y + lag) for x, y in FRONT]


def test_replications_go_where_survival_is_in_doubt():
    shares = {}
    for allocation in ("ocba-m", "equal"):
        selector, objective = EliteSelector(extra=120, allocation=allocation), Noisy(0.05)
        selector.refine(objective.show(selector, FRONT + behind(0.1) + behind(2)), 6, objective)
        assert objective.calls.total() == 120
        shares[allocation] = sum(objective.calls[key] for key in behind(2))
    assert shares["ocba-m"] <= 5 < 30 < shares["equal"]


def test_the_doubt_moves_to_the_cut_when_the_first_front_is_safe():
    selector, objective = EliteSelector(extra=120), Noisy(0.05)
    selector.refine(objective.show(selector, behind(-2) + FRONT + behind(0.1)), 12, objective)
    assert sum(objective.calls[key] for key in behind(-2)) <= 6


def test_scales_and_signs_change_nothing():
    runs = []
    for scales in ((1.0, 1.0), (2.0**-60, -(2.0**40))):
        selector = EliteSelector(maximize=[False, scales[1] < 0])
        objective, keys = Noisy(0.1, scales=scales), []
        for lag in np.linspace(0.5, 0, 8).tolist():
            keys = keys + objective.show(selector, behind(lag) + behind(lag + 0.03))
            selector.refine(keys, 8, objective)
            keys = selector.shortlist(keys, 8)
        front = objective.clean_up(selector, keys, 100)
        runs.append((objective.calls, front.designs, (front.means / scales).tolist()))
    assert runs[0] == runs[1]


def test_extra_replications_follow_the_noise():
    calls = []
    for deviation in (0.0, 1e-4, 0.3):
        selector, objective, keys = EliteSelector(), Noisy(deviation), []
        for _ in range(25):
            points = objective.rng.random((40, 2)) @ [[1, -1], [0.2, 0.2]]
            keys = keys + objective.show(selector, list(map(tuple, points.tolist())))
            selector.refine(keys, 20, objective)
            keys = selector.shortlist(keys, 20)
        calls.append(objective.calls.total() / (25 * 40))
    assert max(calls[:2]) < 0.05
    assert calls[2] > 0.4


def test_an_exact_objective_and_duplicates_are_taken_as_they_are():
    selector, objective = EliteSelector(extra=30), Noisy((0.0, 0.02))
    keys = objective.show(selector, 3 * FRONT + [(x, y + 0.5) for x, y in FRONT])
    selector.refine(keys, 6, objective)
    front = objective.clean_up(selector, keys, 80)
    assert front.designs == FRONT
    assert front.means[:, 0].tolist() == [x for x, _ in FRONT]
    assert not front.stderrs[:, 0].any()
    assert front.stderrs[:, 1].all()


@pytest.mark.slow
def test_the_front_is_not_flattered_and_its_errors_are_the_right_size():
    scores = []
    for seed in range(100):
        selector, objective = EliteSelector(), Noisy(0.3, seed)
        keys = objective.show(selector, [key for lag in range(5) for key in behind(lag / 50)])
        front = objective.clean_up(selector, keys, 60)
        assert front.nfev == objective.calls.total() == 60
        scores += ((front.means - front.designs) / front.stderrs).ravel().tolist()
    assert abs(np.mean(scores)) < 3.5 / math.sqrt(len(scores))
    assert 0.9 < np.std(scores) < 1.2  # Student's t with about 8 degrees of freedom has 1.15


def test_a_small_budget_thins_the_front_and_keeps_its_ends():
    selector, objective = EliteSelector(), Noisy(1e-3)
    front = objective.clean_up(selector, objective.show(selector, FRONT), 6)
    assert (front.designs[::2], front.counts.tolist()) == ([FRONT[0], FRONT[-1]], [2, 2, 2])
    assert "thinned from 6" in front.message


def test_a_point_that_fails_in_the_clean_up_leaves_the_front():
    selector, objective = EliteSelector(), Noisy(1e-3)

    def evaluate(keys):
        return objective(keys) + [[math.inf if key == FRONT[2] else 0] for key in keys]

    designs = {key: key for key in objective.show(selector, FRONT)}
    assert selector.clean_up(designs, evaluate, budget=18).designs == FRONT[:2] + FRONT[3:]


@pytest.mark.slow
def test_the_winner_is_feasible_although_better_designs_lie_just_outside():
    runs, feasible, values = 60, 0, []
    for seed in range(runs):
        selector = EliteSelector(extra=40, maximize=True, noisy_constraints={"load": (None, 5)})
        objective = Noisy((0.1, 1.0), seed)
        keys = objective.show(selector, [(g, g) for g in np.linspace(3, 6, 30).tolist()])
        for _ in range(2):
            selector.refine(keys, 10, objective)
        winner = objective.clean_up(selector, keys, 200)
        assert winner.constraints[0]["name"] == "load"
        assert winner.nfev == 200
        feasible += winner.best[1] <= 5
        values.append(winner.fun)
    assert feasible / runs >= 0.95
    assert np.median(values) > 4.1


def test_margins_are_for_noisy_constraints_only():
    selector = EliteSelector(extra=60, noisy_constraints=[(0, None), (None, 9)])
    objective = Noisy((0.0, 0.1, 0.0))
    keys = objective.show(selector, [(0, 1, 10), (1, 0.05, 0), (2, 1, 0), (3, 2, 0)])
    for _ in range(2):  # the first shows which constraint is noisy
        selector.refine(keys, 2, objective)
    margins = selector.margins(keys)
    assert not margins[0].any()
    assert not margins[:, 1].any()
    assert 0 < margins[1, 0] < margins[3, 0]
    assert objective.calls[keys[0]] == 0
    assert objective.calls[keys[1]] > 40


def test_survivors_without_a_fault_do_not_hide_the_noise_of_a_rate():
    selector, rng = EliteSelector(noisy_constraints=[(None, 0.3)]), np.random.default_rng(0)

    def evaluate(keys):
        return [(key, float(rng.random() < 0.5)) for key in keys]

    keys = []
    for _ in range(30):
        children = rng.random(20).tolist()
        for key, values in zip(children, evaluate(children), strict=True):
            selector.observe(key, values)
        selector.refine(keys + children, 10, evaluate)
        keys = selector.shortlist(keys + children, 10)
    count, (_, rate), _, _ = selector.samples(keys[0])
    assert rate < 0.3
    assert selector.margins(keys)[0, 0] > 0.5 / math.sqrt(count)  # the true standard error


def test_pickled_state_is_plain_and_resumes_exactly():
    selector = EliteSelector(maximize=[False, True], noisy_constraints={"g": (-1, 1)})
    keys = Noisy(0.2).show(selector, [(x, y, x) for x, y in FRONT + behind(0.1)])
    selector.refine(keys, 4, Noisy(0.2, 1))
    assert eval(repr(selector.__getstate__())) == selector.__getstate__()
    both = selector, pickle.loads(pickle.dumps(selector))
    first, second = (Noisy(0.2, 2).clean_up(each, keys, 60) for each in both)
    assert (first.designs, first.means.tolist()) == (second.designs, second.means.tolist())


@pytest.mark.parametrize(
    ("settings", "values", "message"),
    [
        ({}, [(1, 2), (1, 2, 3)], "3 numbers where 2 were expected"),
        ({"maximize": [True, False]}, [1.0], "1 numbers where 2 were expected"),
        ({"noisy_constraints": [(0, 1)]}, [1.0], "an objective and then 1 numbers"),
        ({"maximize": [True, False]}, [(math.inf, 0)], "cannot be ranked"),
        ({}, [("1", 2)], "one or more numbers"),
        ({"maximize": "yes"}, [], "maximize"),
    ],
)
def test_wrong_outputs_are_refused(settings, values, message):
    with pytest.raises((TypeError, ValueError), match=message):  # noqa: PT012
        selector = EliteSelector(**settings)
        for value in values:
            selector.observe("a", value)
