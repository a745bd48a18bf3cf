"""``baseline=`` in the plugins' clean-ups."""

import pickle

import numpy as np
import pytest
from deap import base
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Integer, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import noisyopt
from benchmarks.answers.runs import Vector, bowl, run
from noisyopt_deap import OCBASelector
from noisyopt_pymoo import OCBACallback


@pytest.mark.parametrize("entry_point", ["DEAP", "pymoo"])
def test_the_gain_over_a_worse_baseline(entry_point):
    truth, selection = run(entry_point, "normal", 400, 1, baseline=[1.5, 1.5])
    gain = selection.improvement
    assert gain["mean"] == pytest.approx(bowl([1.5, 1.5]) - truth, abs=3 * gain["stderr"])
    assert "better by" in repr(selection)
    assert pickle.loads(pickle.dumps(selection)).to_dict()["improvement"]["mean"] == gain["mean"]


def deap_cleanup(baseline, value):
    rng, toolbox, calls = np.random.default_rng(1), base.Toolbox(), []

    def evaluate(x):
        calls.append(list(x))
        return (rng.normal(value if x == [9] else x[0], 0.1),)

    toolbox.register("evaluate", evaluate)
    population, selector = [Vector([level]) for level in (1, 2, 3)], OCBASelector(toolbox)
    for each in population:
        each.fitness.values = (each[0] + 0.01,)
    hall = selector.hall_of_fame(2)
    selection = selector.cleanup(population, 60, baseline=baseline)
    assert len(calls) == selection.nfev <= 60
    return selection, hall


@pytest.mark.parametrize("form", [list, Vector])
def test_a_deap_baseline_that_wins_is_an_individual_and_leads_the_hall(form):
    selection, hall = deap_cleanup(given := form([9]), value=0)
    assert selection.best == hall[0] == [9]
    assert selection.best.fitness.values == pytest.approx((selection.fun,))
    assert selection.improvement["ci"] == (0, 0)
    assert form is list or not given.fitness.valid


def test_a_deap_baseline_that_is_infeasible_is_never_chosen():
    violator = Vector([9])
    violator.fitness.constraint_violation = [True]
    selection, hall = deap_cleanup(violator, value=0)
    assert selection.best == hall[0] == [1]
    assert selection.improvement["baseline"] == pytest.approx(0, abs=0.2)
    selection, _ = deap_cleanup([9], value=np.inf)
    assert (selection.best, selection.success) == ([1], True)
    assert "no gain was shown" in selection.message
    with pytest.raises(TypeError, match="baseline must be an individual"):
        deap_cleanup(9, value=0)


class Pitted(ElementwiseProblem):
    """Far the best at (2.5, 2.5) alone."""

    def __init__(self, high=3, most=None, noise=0.0):
        super().__init__(n_var=2, xl=-2, xu=high, n_ieq_constr=int(most is not None))
        self.most, self.noise, self.rng = most, noise, np.random.default_rng(1)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self.rng.normal(-5 if list(x) == [2.5, 2.5] else x @ x, 0.3)
        if self.most is not None:
            out["G"] = self.rng.normal(x.sum() - self.most, self.noise)


@pytest.mark.parametrize(
    ("settings", "wins"),
    [
        ({}, True),
        ({"most": 8, "noise": 0.3}, True),
        ({"high": 2}, False),
        ({"most": 4}, False),
        ({"most": 4, "noise": 0.3}, False),
    ],
    ids=str,
)
def test_a_pymoo_baseline_wins_only_if_it_is_feasible(settings, wins):
    callback = OCBACallback(baseline=[2.5, 2.5])
    result = minimize(Pitted(**settings), GA(10), ("n_eval", 300), seed=1, callback=callback)
    selection = result.data["ocba"]
    assert selection.success
    assert result.algorithm.evaluator.n_eval <= 300
    assert (list(result.X) == [2.5, 2.5]) == wins
    assert result.F[0] == pytest.approx(selection.fun)
    assert selection.improvement["baseline"] == pytest.approx(-5, abs=0.6)
    assert ("could not be chosen" in selection.message) != wins


@pytest.mark.parametrize("change", [{}, {"kind": "old"}, {"n": 7}])
def test_a_pymoo_baseline_of_mixed_variables(change):
    today, rng = {"a": 0.123, "n": 2, "kind": "dear"} | change, np.random.default_rng(1)

    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = rng.normal(-9 if x == today else x["a"] + x["n"], 0.1)

    kinds = Choice(options=["plain", "dear"])
    problem = Mixed(vars={"a": Real(bounds=(0, 1)), "n": Integer(bounds=(0, 5)), "kind": kinds})
    callback = OCBACallback(baseline=today)
    result = minimize(problem, MixedVariableGA(10), ("n_eval", 150), seed=1, callback=callback)
    assert (today == result.X) == (not change)


def test_bad_baselines_are_refused_in_the_first_generation():
    with pytest.raises(ValueError, match="each of the 2 variables"):
        minimize(Pitted(), GA(10), ("n_gen", 10**9), callback=OCBACallback(baseline=[1]))
    with pytest.raises(ValueError, match="one objective"):
        minimize(get_problem("zdt1"), NSGA2(10), callback=OCBACallback(baseline=[0] * 30))
    with pytest.raises(ValueError, match="cleanup_budget of at least"):
        OCBACallback(baseline=[1, 1], cleanup_budget=0)
    with pytest.raises(ValueError, match="keys of designs"):
        noisyopt.EliteSelector().clean_up({1: 1}, list, budget=9, baseline=2)
