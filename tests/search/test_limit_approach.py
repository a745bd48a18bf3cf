"""How near the answer comes to a noisy limit, once response surfaces take over."""

import math

import numpy as np
import pytest

import noisyopt
from benchmarks.answers.limits import PROBLEMS
from noisyopt.search.observations import Samples
from noisyopt.search.space.bounds import make_space
from noisyopt.search.strategies.surface.fits import Box, Fits
from tests.search.simulated import simulate

MODELLED = "A local model found the limit"
RUNS = 6


def solve(name, seed, streams=False, **settings):
    problem, own = PROBLEMS[name], np.random.default_rng(seed)

    def outputs(x, rng):
        truth = np.array([problem.value(x), problem.excess(x)])
        return truth + problem.noise(x, rng if streams else own)

    settings = {"bounds": problem.bounds, "budget": 4000, "crn": streams, "rng": seed} | settings
    return noisyopt.minimize(outputs, noisy_constraints=[(None, 0)], **settings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "streams", "most"),
    [
        ("plane, 5-D", False, 0.053),
        ("plane, 5-D", True, 0.05),
        ("disc, 2-D", False, 0.0125),
        ("queues, 2-D", False, 0.18),
    ],
)
def test_answers_are_feasible_and_near_the_best(name, streams, most):
    """Ranks alone stay twice as far away as ``most``."""
    problem, results = PROBLEMS[name], [solve(name, seed, streams) for seed in range(RUNS)]
    gaps = np.array([problem.value(result.x) / problem.best - 1 for result in results])
    assert gaps.mean() < most + 2 * gaps.std() / math.sqrt(RUNS)
    assert sum(problem.excess(result.x) > 0 for result in results) <= 1
    assert sum(not result.success for result in results) <= 3
    assert all(MODELLED in result.message and result.nfev == 4000 for result in results)


@pytest.mark.slow
def test_bounds_exact_constraints_and_several_limits_hold_in_every_call():
    def outputs(x, rng):
        assert 0 <= x[0] <= 0.5
        assert x[1] - x[2] >= 0.2
        return rng.normal([-x @ x, x.sum(), x[3]], 0.3)

    result = noisyopt.maximize(
        outputs,
        bounds=[(0, 0.5), *[(-3, 3)] * 3],
        constraints={"type": "ineq", "fun": lambda x: x[1] - x[2] - 0.2},
        noisy_constraints=[(4, 9), (None, 0.6)],
        budget=4000,
        rng=1,
    )
    assert result.success
    assert MODELLED in result.message
    assert result.x == pytest.approx([0.5, 1.55, 1.35, 0.6], abs=0.12)


def test_a_limit_that_does_not_bind_does_not_move_the_answer():
    result = noisyopt.minimize(
        lambda x, rng: rng.normal([x @ x, x.sum()]),
        bounds=[(-3, 3)] * 2,
        noisy_constraints=[(None, 20)],
        budget=2000,
        rng=1,
    )
    assert result.success
    assert result.x @ result.x < 0.05


@pytest.mark.parametrize("by_chance", [True, False])
def test_it_hands_back_when_many_calls_begin_to_fail_unless_by_chance(by_chance):
    calls = iter(range(4000))

    def outputs(x, rng):
        fails = rng.random() < 0.4 if by_chance else x[0] > x[1] - 0.2
        return None if next(calls) > 1500 and fails else rng.normal([x @ x, x.sum()])

    result = noisyopt.minimize(
        outputs,
        bounds=[(-3, 3)] * 2,
        noisy_constraints=[(2, None)],
        budget=4000,
        on_error="infeasible",
        rng=1,
    )
    assert result.success
    assert (MODELLED in result.message) == by_chance
    assert 2 < result.x.sum() < 2.6


@pytest.mark.slow
def test_it_serves_asynchronous_workers_and_a_time_limit():
    def outputs(x, rng):
        return rng.normal([x @ x, x.sum()])

    settings = {"noisy_constraints": [(3, None)], "method": "ce", "asynchronous": True}
    for limit in ({"budget": 3000}, {"time_limit": 400}):
        result = simulate(8, outputs, **settings, **limit).result
        assert MODELLED in result.message
        assert 3 < result.x.sum() < 3.3


@pytest.mark.slow
def test_a_journal_resumes_within_it(tmp_path):
    settings = {"bounds": [(-3, 3)] * 2, "noisy_constraints": [(2, None)], "budget": 2000, "rng": 1}

    def run(calls, **journal):
        def outputs(x, rng):
            if next(calls, None) is None:
                raise KeyboardInterrupt
            return rng.normal([x @ x, x.sum()])

        return noisyopt.minimize(outputs, **settings, **journal)

    with pytest.raises(noisyopt.Interrupted):
        run(iter(range(1000)), journal=tmp_path / "j")
    resumed, whole = run(iter(range(1000)), journal=tmp_path / "j"), run(iter(range(2000)))
    assert MODELLED in whole.message
    assert (list(resumed.x), resumed.ci) == (list(whole.x), whole.ci)


def test_repeats_of_a_centre_just_left_do_not_hide_the_design_from_the_fit():
    rng, space = np.random.default_rng(0), make_space([(-5, 5)] * 3, None, None, None)
    box = Box(space, np.zeros(3), np.ones(3))
    z = np.vstack([rng.uniform(-1.7, 1.7, (400, 3)), np.full((600, 3), 0.01)])
    values = np.column_stack([-z.sum(axis=1), z[:, 0]]) + rng.normal(0, 0.3, (len(z), 2))
    fits = Fits(box, Samples(box.rows_at(z), values, np.arange(len(z))), latest=len(z))
    means, errors = fits.constraints(np.array([[1.0, 0, 0]]))
    assert errors.item() < 0.06  # a slope's error is 0.3 / sqrt(400)
    assert means.item() == pytest.approx(1, abs=0.15)
