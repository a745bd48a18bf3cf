"""What holds of every result, however awkward the output and however small the budget."""

import math
import random
import warnings
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.optimize
from deap import base, creator
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize as pymoo_minimize

import noisyopt
from noisyopt_deap import OCBASelector
from noisyopt_pymoo import OCBACallback

DESIGNS = [0.5, 0.1, 0.9]
BOX = [(0, 1)] * 2

OUTPUTS = {
    "normal": lambda level, rng: level + rng.normal(),
    "0/1": lambda level, rng: int(rng.random() < level),
    "minus 0/1": lambda level, rng: -int(rng.random() > level / 4),
    "two-valued": lambda level, rng: 3 + 100 * (rng.random() < level / 2),
    "exact": lambda level, rng: level,
    "constant": lambda level, rng: 2.5,
    "zero": lambda level, rng: 0,
}
FAILURES = {
    "none": lambda level, rng: False,
    "chance": lambda level, rng: rng.random() < 0.1,
    "mostly": lambda level, rng: rng.random() < 0.7,
    "region": lambda level, rng: level < 0.55,
    "always": lambda level, rng: True,
}


class Model:
    """``sign`` is -1 to maximise. A failure is the infinitely bad value, or else ``failure``."""

    def __init__(self, output, fails, sign, failure=None, seed=0):
        self.output, self.fails, self.sign = OUTPUTS[output], FAILURES[fails], sign
        self.failure = sign * math.inf if failure is None else failure
        self.calls, self.rng = 0, np.random.default_rng(seed)

    def __call__(self, x, rng):
        self.calls += 1
        level = float(np.mean(x))
        return self.failure if self.fails(level, rng) else self.sign * self.output(level, rng)

    def plain(self, x):
        return self(x, self.rng)

    def limited(self, x, rng):
        return self(x, rng), np.mean(x) + 0.1 * rng.normal()


def searching(**extra):
    def run(model, budget, options):
        search = noisyopt.maximize if model.sign < 0 else noisyopt.minimize
        fun = model.limited if "noisy_constraints" in extra else model
        return search(fun, bounds=BOX, budget=budget, **options, **extra)

    return run


def selecting(function, **extra):
    def run(model, budget, options):
        fun = model.limited if "noisy_constraints" in extra else model
        return function(fun, DESIGNS, budget=budget, maximize=model.sign < 0, **options, **extra)

    return run


def ask_and_tell(model, budget, options):
    optimizer = noisyopt.Optimizer(bounds=BOX, budget=budget, maximize=model.sign < 0, **options)
    while not optimizer.done:
        rngs = map(np.random.default_rng, optimizer.seeds)
        optimizer.tell(list(map(model, optimizer.ask(), rngs)))
    return optimizer.result()


def through_scipy(model, budget, options):
    options = {"method": noisyopt.scipy_method, "options": options | {"budget": budget}}
    return scipy.optimize.minimize(model, [0.5, 0.5], bounds=BOX, **options)


def front(model, budget, options):
    flags = [model.sign < 0, False]
    return noisyopt.select_pareto(model.limited, DESIGNS, budget=budget, maximize=flags, **options)


def first_values(model, keys):
    """One value for each, of which the first has worked, so that there is something to clean up."""
    return [model.sign * 0.5, *map(model.plain, keys[1:])]


def elite_selector(model, budget, options):
    selector = noisyopt.EliteSelector(maximize=model.sign < 0)
    for key, value in zip(DESIGNS, first_values(model, DESIGNS), strict=True):
        selector.observe(key, value)
    model.calls = 0
    designs = {key: key for key in DESIGNS}
    return selector.clean_up(designs, lambda keys: map(model.plain, keys), budget=budget)


def deap(model, budget, options):
    fitness = creator.MetaCreator("AnyFitness", base.Fitness, {"weights": (-model.sign,)})
    individual = creator.MetaCreator("AnyIndividual", list, {"fitness": fitness})
    population = [individual([level]) for level in DESIGNS]
    for each, value in zip(population, first_values(model, population), strict=True):
        each.fitness.values = (value,)
    model.calls = 0
    toolbox = SimpleNamespace(map=map, evaluate=lambda each: (model.plain(each),))
    return OCBASelector(toolbox).cleanup(population, budget)


def pymoo(model, budget, options):
    class Simulated(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = np.array(list(map(model.plain, x)), float)

    problem, stop = Simulated(n_var=2, xl=0, xu=1), ("n_eval", budget)
    result = pymoo_minimize(problem, GA(pop_size=4), stop, callback=OCBACallback(), seed=1)
    return result.data.get("ocba")


LIMITS = {"noisy_constraints": [(0.2, None)]}
ENTRY_POINTS = {
    "minimize": searching(),
    "ce": searching(method="ce"),
    "ce on integers": searching(method="ce", integrality=True),
    "ce with kn++": searching(method="ce", cleanup="kn++", delta=0.5),
    "limited ce": searching(method="ce", **LIMITS),
    "mras": searching(method="mras"),
    "integers": searching(integrality=True),
    "kn++ search": searching(cleanup="kn++", delta=0.5),
    "limited search": searching(**LIMITS),
    "baseline": searching(baseline=[0.7, 0.7]),
    "baseline outside": searching(method="ce", baseline=[-0.1, 0.7]),
    "limited baseline": searching(baseline=[0.3, 0.3], **LIMITS),
    "Optimizer": ask_and_tell,
    "scipy_method": through_scipy,
    "select_best": selecting(noisyopt.select_best),
    "batches": selecting(noisyopt.select_best, batch_size=2, stop="pcs"),
    "kn++": selecting(noisyopt.select_best, procedure="kn++", delta=0.5),
    "rinott": selecting(noisyopt.select_best, procedure="rinott", delta=0.5),
    "limited selection": selecting(noisyopt.select_best, **LIMITS),
    "select_top": selecting(noisyopt.select_top, m=2),
    "standard": selecting(noisyopt.compare_with_standard, standard=0.7, delta=0.5),
    "select_pareto": front,
    "clean_up": selecting(noisyopt.clean_up),
    "kn++ clean_up": selecting(noisyopt.clean_up, procedure="kn++", delta=0.5),
    "EliteSelector": elite_selector,
    "deap": deap,
    "pymoo": pymoo,
}
MINIMISING_ONLY = ("scipy_method", "pymoo")
PLUGINS = ("EliteSelector", "deap", "pymoo")


def outcome(name, output, fails, sign, failure, budget, crn, seed):
    model = Model(output, fails, sign, None if name in PLUGINS else failure, seed)
    options = {"on_error": "infeasible", "crn": crn, "rng": seed}
    random.seed(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # pymoo's way to tell of no success
        warnings.filterwarnings("ignore", module="pymoo")  # of its own sums over infinities
        budget = max(budget, 12) if name == "batches" or "baseline" in name else budget
        return ENTRY_POINTS[name](model, budget, options), model.calls, budget


@pytest.mark.slow
@pytest.mark.parametrize("name", ENTRY_POINTS)
@settings(derandomize=True, max_examples=12, deadline=None, database=None)
@given(
    output=st.sampled_from(list(OUTPUTS)),
    fails=st.sampled_from(list(FAILURES)),
    failure=st.sampled_from([math.inf, -math.inf, math.nan]),
    budget=st.integers(8, 24) | st.sampled_from([40, 90]),
    crn=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_a_result_is_sound_and_maximising_mirrors_it(
    name, output, fails, failure, budget, crn, seed
):
    result, calls, budget = outcome(name, output, fails, 1, failure, budget, crn, seed)
    assert calls <= budget
    if result is None:  # pymoo's own report that nothing has worked
        assert fails != "none" or budget < 12
        return
    assert name == "pymoo" or result.nfev == calls
    assert result.message
    assert result.success or result.guarantee is None
    assert getattr(result, "status", not result.success) == 0 or not result.success
    assert not (result.success and fails == "always")
    assert result.success or fails != "none" or "limited" in name
    if result.success:
        assert 0 <= result.failure_rate < 1
        assert result.failure_rate == 0 or "mean of the calls that succeed" in result.message
        assert result.failure_rate == 0 or fails in ("chance", "mostly")
        assert (result.improvement is not None) == ("baseline" in name)
        if result.improvement and fails == "none":
            low, high = result.improvement["ci"]
            assert low <= result.improvement["mean"] <= high
        if result.fun is not None:
            assert np.isfinite([result.fun, *result.ci]).all()
            assert result.ci[0] <= result.fun <= result.ci[1]
        else:
            assert np.isfinite(result.means[result.selected]).all()
    if name in MINIMISING_ONLY:
        return
    mirror = outcome(name, output, fails, -1, failure, budget, crn, seed)[0]
    first, second = result.to_dict(), mirror.to_dict()
    for field in ("x", "selected", "nfev", "success", "message", "guarantee", "failure_rate"):
        assert first.get(field) == second.get(field)
    if result.fun is not None:
        np.testing.assert_equal(
            [mirror.fun, *mirror.ci], np.negative([result.fun, *result.ci[::-1]])
        )


class Breaking:
    """The best design fails for good after ``calls``."""

    def __init__(self, calls):
        self.lasts, self.calls = calls, Counter()

    def __call__(self, design, rng):
        self.calls[design] += 1
        return None if design == 0 and self.calls[0] > self.lasts else design + rng.normal()


PROMISING = {
    "select_best": (noisyopt.select_best, {"procedure": "kn++"}),
    "rinott": (noisyopt.select_best, {"procedure": "rinott", "n0": 6}),
    "koenig-law": (noisyopt.select_top, {"procedure": "koenig-law", "m": 1, "n0": 6}),
    "fsp": (noisyopt.compare_with_standard, {"standard": 0.3, "n0": 6}),
    "clean_up": (noisyopt.clean_up, {"procedure": "kn++"}),
}


@pytest.mark.parametrize("name", PROMISING)
@pytest.mark.parametrize("seed", range(4))
def test_a_guarantee_is_withdrawn_when_its_assumptions_break(name, seed):
    function, options = PROMISING[name]
    options = options | {"delta": 0.3, "on_error": "infeasible", "rng": seed}
    designs = [0, 0.1, 0.2]
    assert function(Breaking(math.inf), designs, budget=5000, **options).guarantee
    broken = function(Breaking(8), designs, budget=5000, **options)
    assert (broken.guarantee, broken.success) == (None, True)
    assert broken.best != 0
    assert "failed after others" in broken.message
    capped = function(Breaking(math.inf), designs, budget=40, **options)
    assert capped.guarantee is None
    assert "does not hold" in capped.message
