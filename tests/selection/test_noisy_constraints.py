import numpy as np
import pytest
from scipy import stats

import noisyopt

LIMIT = {"wait": (None, 2.5)}  # so that 2 is the best feasible design


def model(x, rng):
    return -x + rng.normal(), x + rng.normal()


def run(fun=model, designs=range(5), noisy_constraints=LIMIT, **settings):
    settings = {"budget": 250, "rng": 1, "noisy_constraints": noisy_constraints, **settings}
    return noisyopt.select_best(fun, designs, **settings)


def test_it_finds_the_best_feasible_design_and_reports_its_constraint():
    waits = []

    def fun(x, rng):
        value, wait = model(x, rng)
        waits.extend([wait] * (x == 2))
        return value, wait

    result = run(fun)
    assert (result.best, result.selected, result.success, result.nfev) == (2, [2], True, 250)
    chance = 1 - stats.ttest_1samp(waits, 2.5, alternative="less").pvalue
    expected = {"name": "wait", "low": -np.inf, "high": 2.5, "p_feasible": chance}
    expected |= {"mean": np.mean(waits), "stderr": stats.sem(waits)}
    assert result.constraints == [pytest.approx(expected)]
    assert result.p_feasible == result.feasibilities[2] == pytest.approx(chance)
    assert result.means.shape == result.stderrs.shape == (5,)
    assert result.counts[2:4].min() > 2 * result.counts[[0, 4]].max()


def test_maximising_turns_only_the_objective_and_scales_do_not_matter():
    def moved(x, rng):
        return model(x, rng) * np.array([-1e18, -1e-18])

    result, plain = run(moved, noisy_constraints=[(-2.5e-18, np.inf)], maximize=True), run()
    assert result.counts.tolist() == plain.counts.tolist()
    assert result.means == pytest.approx(plain.means * -1e18)
    assert result.constraints[0]["name"] == "g1"
    assert result.constraints[0]["mean"] == pytest.approx(
        plain.constraints[0]["mean"] * -1e-18, abs=0
    )


@pytest.mark.slow
def test_a_better_design_just_beyond_the_limit_seldom_passes():
    def together(xs, rng):
        return np.outer([-1, 1], xs) + rng.normal(size=(2, len(xs)))

    runs, settings = 100, {"budget": 150, "step": 44, "vectorized": True}
    chosen = [run(together, [0, 1.5, 2.501], rng=i, **settings).best for i in range(runs)]
    assert chosen.count(2.501) <= stats.binom.ppf(0.99, runs, 0.05)
    assert chosen.count(0) <= 2


def test_several_limits_with_two_sides():
    def fun(x, rng):
        return (*model(x, rng), x % 2 + rng.normal(0, 0.2))

    result = run(fun, noisy_constraints=np.array([[0.5, 3.5], [-0.5, 0.5]]), stop="pcs")
    assert result.best == 2
    assert result.nfev < 250
    assert result.guarantee.startswith("heuristic: the choice is feasible")
    assert result.p_feasible == pytest.approx(
        np.prod([c["p_feasible"] for c in result.constraints])
    )


@pytest.mark.parametrize("stop", ["budget", "pcs"])
@pytest.mark.parametrize("fun", [model, lambda x: (-x, x)])
def test_if_none_is_feasible_it_says_so_and_returns_the_nearest(fun, stop):
    result = run(fun, noisy_constraints=[(None, -1)], stop=stop)
    assert (result.best, result.success, result.guarantee) == (0, False, None)
    assert result.message.startswith("No design is feasible at confidence 0.95")
    assert result.p_feasible < 0.05
    assert stop == "budget" or result.nfev < 100


def test_with_no_noise_a_design_on_the_limit_is_feasible():
    result = run(lambda x: (-x, x), noisy_constraints=[(None, 3)])
    assert (result.best, result.p_feasible, result.pcs) == (3, 1, 1)
    assert result.nfev < 50


def test_a_rate_that_has_been_zero_so_far_is_not_taken_on_trust():
    def run_for(budget):
        return run(lambda x: (x + 2, False), [0, 1], [(None, 0.005)], budget=budget, step=50)

    assert not run_for(400).success
    enough = run_for(5_000)
    assert (enough.best, enough.success) == (0, True)
    assert 0.995 ** enough.counts[0] < 0.07
    assert enough.nfev < 1_500


def test_one_design_is_checked_and_batches_count_calls():
    result = run(designs=[2], batch_size=5, budget=203)
    assert (result.success, result.nfev, result.counts.tolist()) == (True, 200, [200])


def test_designs_that_fail_are_left_out():
    result = run(lambda x, rng: None if x == 2 else model(x, rng), on_error="infeasible")
    assert (result.best, result.feasibilities[2], result.means[2]) == (1, 0, np.inf)
    none = run(lambda x: None, on_error="infeasible")
    assert (none.selected, none.success, none.p_feasible) == ([], False, 0)


def test_a_journal_resumes_and_knows_its_limits(tmp_path):
    first = run(journal=tmp_path / "journal", budget=60)
    assert run(journal=tmp_path / "journal", budget=60).constraints == first.constraints
    with pytest.raises(ValueError, match=r"noisy_constraints\.wait"):
        run(noisy_constraints={"wait": (None, 3)}, journal=tmp_path / "journal")


def test_an_empty_list_is_no_constraint():
    result = run(lambda x, rng: model(x, rng)[0], noisy_constraints=[], budget=50)
    assert (result.constraints, result.p_feasible, result.success) == ([], None, True)


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"noisy_constraints": (None, 5)}, TypeError, r"noisy_constraints\[0\] must be a pair"),
        ({"noisy_constraints": 5}, TypeError, "noisy_constraints must be a list"),
        ({"noisy_constraints": {1: (0, 1)}}, TypeError, "names in noisy_constraints"),
        ({"noisy_constraints": {"w": (2, 1)}}, ValueError, r"noisy_constraints\['w'\] is reversed"),
        ({"noisy_constraints": [(1, 1)]}, ValueError, "give it a tolerance"),
        ({"noisy_constraints": [(None, np.inf)]}, ValueError, "open on both sides"),
        ({"noisy_constraints": [(np.nan, 1)]}, ValueError, "the low of .* must be finite"),
        ({"noisy_constraints": [(0, "5")]}, TypeError, "the high of .* must be a number"),
        ({"fun": lambda x: x}, noisyopt.ObjectiveError, "instead of 2 numbers"),
        ({"procedure": "kn++", "delta": 1}, ValueError, "Choose from 'ocba-ll', 'equal'"),
        ({"stop": "eoc", "max_loss": 1}, ValueError, "not for noisy_constraints"),
        ({"q": 2}, ValueError, "q has no effect with noisy_constraints"),
    ],
)
def test_bad_input(settings, error, message):
    with pytest.raises(error, match=message):
        run(**settings)
