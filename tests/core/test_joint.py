"""OCBA-m on a joint posterior."""

from collections import Counter
from itertools import islice

import numpy as np
import pytest
from scipy import integrate, stats

from noisyopt.core import joint
from noisyopt.core.pareto import non_dominated

LOSSES = [joint.student_loss, joint.normal_loss]


def planned(gaps, contrasts, covariance, noise, calls, loss=joint.student_loss):
    arrays = (np.array(each, float) for each in (gaps, contrasts, covariance, noise))
    return list(islice(joint.best_calls([joint.Gaps(*arrays)], loss), calls))


@pytest.mark.parametrize("gap", [0.0, -0.7, 3.0])
def test_the_losses_are_what_they_claim(gap):
    normal, _ = integrate.quad(lambda x: (x - abs(gap)) * stats.norm.pdf(x, 0, 2), abs(gap), 40)
    assert joint.normal_loss(np.array(gap), np.array(4.0)) == pytest.approx(normal)
    student = stats.t(4, scale=2).expect(lambda x: x - abs(gap), lb=abs(gap))
    assert joint.student_loss(np.array(gap), np.array(4.0)) == pytest.approx(student)


@pytest.mark.parametrize("loss", LOSSES)
def test_the_gains_add_up_to_that_of_all_the_calls(loss):
    gains = [gain for _, gain in planned([0.5], [[1]], [[2]], [3], 6, loss)]
    moved = 2 - 1 / (1 / 2 + 6 / 3)
    assert sum(gains) == pytest.approx(loss(np.array(0.5), np.array(moved)))


@pytest.mark.parametrize("loss", LOSSES)
def test_calls_go_where_they_tell_most_about_the_gap(loss):
    """The first is far noisier than its twin, and the last has nothing to do with the gap."""
    covariance = [[1, 0.99, 0], [0.99, 1, 0], [0, 0, 5]]
    calls = planned([0.3], [[1, 0, 0]], covariance, [50, 1, 1], 5, loss)
    assert Counter(design for design, _ in calls) == {1: 5}


def test_an_error_that_both_sides_share_is_worth_no_call():
    [(_, shared)] = planned([0.0], [[1, -1]], [[1, 1], [1, 1]], [1, 1], 1)
    [(_, own)] = planned([0.0], [[1, -1]], np.eye(2), [1, 1], 1)
    assert (shared, own) == (0, pytest.approx(0.5**0.5 / 2))


def test_the_boundary_is_made_by_those_beside_it():
    level, weights = joint.boundary(np.array([9.0, 1.0, -9.0, 2.0]), np.full(4, 0.25), 2)
    assert level == 1.5
    assert weights == pytest.approx([0, 0.5, 0, 0.5], abs=1e-3)


def test_sorting_finds_the_front_that_comparing_all_pairs_does():
    rng = np.random.default_rng(0)
    for size in range(60):
        means = rng.choice([0, 1, 2, 3, np.inf], (size, 2))
        assert non_dominated(means).tolist() == non_dominated(means[None])[0].tolist()
