"""Ordinary uses of pymoo that could mislead the callback, and what relatives add to it."""

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import BGA, GA
from pymoo.core.callback import Callback, CallbackCollection
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.survival import Survival
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize
from scipy import stats

from noisyopt_pymoo import OCBACallback, OCBASurvival


class Bowl(Problem):
    def __init__(self, deviation=0.3, seed=0, n_var=3, xl=-2, xu=2):
        super().__init__(n_var=n_var, xl=xl, xu=xu)
        self.deviation, self.rng, self.centre = deviation, np.random.default_rng(seed), 0.0

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self.rng.normal(((x - self.centre) ** 2).sum(axis=1), self.deviation)


class Mixed(ElementwiseProblem):
    def __init__(self, seed):
        kinds = {f"x{i}": Real(bounds=(-2, 2)) for i in range(3)}
        kinds |= {"n": Integer(bounds=(0, 9)), "c": Choice(options=list("abcd")), "on": Binary()}
        super().__init__(vars=kinds)
        self.rng = np.random.default_rng(seed)

    @staticmethod
    def truth(x):
        return sum(x[f"x{i}"] ** 2 for i in range(3)) + abs(x["n"] - 4) + (x["c"] != "c") + x["on"]

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self.rng.normal(self.truth(x), 2.0)


@pytest.mark.slow
def test_relatives_give_a_better_answer():
    def regret(features, seed):
        hook, algorithm = OCBACallback(features=features), MixedVariableGA(pop_size=25)
        result = minimize(Mixed(seed), algorithm, ("n_eval", 800), seed=seed, callback=hook)
        return Mixed.truth(result.X)

    gains = [np.log(regret(False, seed) / regret(True, seed)) for seed in range(1, 15)]
    assert np.mean(gains) > stats.t.ppf(0.95, len(gains) - 1) * stats.sem(gains)


def test_features_of_the_users_own_are_asked_for_once_a_point():
    asked = []
    hook = OCBACallback(features=lambda x: asked.append(x.tobytes()) or [x @ x])
    result = minimize(Bowl(2.0), GA(pop_size=20), ("n_eval", 500), seed=1, callback=hook)
    assert result.X @ result.X < 0.2
    assert len(asked) == len(set(asked)) > 200
    with pytest.raises(TypeError, match="features"):
        OCBACallback(features="genes")


@pytest.mark.slow
def test_a_concave_front_keeps_both_ends():
    class Concave(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            waste = 1 + 9 * x[:, 1:].mean(axis=1)
            out["F"] = rng.normal(np.column_stack([x[:, 0], waste - x[:, 0] ** 2 / waste]), 0.2)

    spans = []
    for seed in range(4):
        rng, problem = np.random.default_rng(seed), Concave(n_var=6, n_obj=2, xl=0, xu=1)
        result = minimize(problem, NSGA2(24), ("n_eval", 1500), seed=seed, callback=OCBACallback())
        spans.append(np.ptp(result.X[:, 0]))
    assert sorted(spans)[2] > 0.5  # about one run in five loses an end


@pytest.mark.slow
def test_the_default_termination_ends_about_as_soon_as_without():
    plain = minimize(Bowl(), GA(pop_size=20), seed=1)
    ours = minimize(Bowl(), GA(pop_size=20), seed=1, callback=OCBACallback())
    assert ours.algorithm.evaluator.n_eval < 5 * plain.algorithm.evaluator.n_eval


def test_a_space_that_runs_out_of_points_gives_the_rest_to_the_clean_up():
    def run(*termination):
        problem = Bowl(2.0, n_var=3, xl=0, xu=1)
        return minimize(problem, BGA(pop_size=10), *termination, seed=1, callback=OCBACallback())

    capped = run(("n_eval", 2000))
    assert (capped.algorithm.evaluator.n_eval, capped.X.any()) == (2000, False)
    assert run().algorithm.evaluator.n_eval < 200


def test_a_run_that_the_user_ends_keeps_its_calls():
    class Stop(Callback):
        def update(self, algorithm):
            algorithm.termination.terminate()

    both = CallbackCollection(Stop(), OCBACallback())
    result = minimize(Bowl(), GA(pop_size=10), ("n_eval", 5000), seed=1, callback=both)
    assert result.algorithm.evaluator.n_eval < 200


def test_f_may_be_a_column():
    problem, population = Bowl(), Population.new(X=np.eye(3))
    for individual in population:
        individual.F = np.array([[1.5]])
    OCBASurvival(FirstOnes(), extra=4).do(problem, population, n_survive=2)
    assert {individual.F.shape for individual in population} == {(1, 1)}
    assert population.get("n_samples").sum() == 3 + 4


class FirstOnes(Survival):
    def do(self, problem, pop, *args, n_survive=None, **kwargs):
        return pop[:n_survive]


def test_a_point_rebuilt_from_x_and_f_brings_no_new_sample():
    problem, survival = Bowl(), OCBASurvival(extra=0)
    population = Population.new(X=np.eye(3), F=problem.evaluate(np.eye(3)))
    for _ in range(3):
        population = survival.do(problem, population)
        assert population.get("n_samples").tolist() == [1, 1, 1]
        population = Population.new(X=population.get("X"), F=population.get("F"))


@pytest.mark.slow
@pytest.mark.parametrize("make", [GA, DE])
@pytest.mark.parametrize("replaced", [True, False])
def test_a_moved_optimum_is_followed(make, replaced):
    algorithm = make(pop_size=20)
    algorithm.setup(Bowl(0.05), termination=("n_gen", 50), callback=OCBACallback(), seed=1)
    for _ in range(8):
        algorithm.next()
    if replaced:
        algorithm.problem = Bowl(0.05)
    algorithm.problem.centre = 1.0
    assert np.abs(algorithm.run().X - 1).max() < 0.4
