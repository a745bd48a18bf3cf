"""The contract that every strategy and every model keeps."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import noisyopt
from noisyopt import MRAS, Categorical, CrossEntropy, Integer, Permutation, Real
from noisyopt.search.failures import FailureModel
from noisyopt.search.noise import NoiseWatch
from noisyopt.search.observations import ObservationLog, Samples
from noisyopt.search.space.bounds import make_space
from noisyopt.search.space.constraints import Constraints
from noisyopt.search.strategies.base import Context, Observations
from noisyopt.search.strategies.registry import METHODS, make_strategy

SETTINGS = {
    # A new method is tested as soon as it has a name.
    **{name: each.defaults for name, each in METHODS.items()},
    "textbook": CrossEntropy(textbook=True),
    "averaging": CrossEntropy(replications=4),
    "small mras": MRAS(population=8),
}
BOX = {"a": Real(-5, 5), "b": Real(-5, 5)}
SPACES = {
    "box": BOX,
    "mixed": {"a": Real(0.01, 9, log=True), "b": Integer(-5, 5), "c": Categorical([None, 1])},
    "discrete": {"a": Integer(0, 1), "b": Categorical([3, 2, -4]), "c": Permutation(3)},
}
each_method = pytest.mark.parametrize("method", SETTINGS)
each_space = pytest.mark.parametrize("bounds", SPACES.values(), ids=SPACES)
# A model needs fewer calls than a distribution does, and takes more time over each.
SHARES = {"gp": 0.15}


def cost(x):
    return (x["a"] - 1) ** 2 + (x["b"] - 2) ** 2


def without_orders(bounds):
    return {name: each for name, each in bounds.items() if not isinstance(each, Permutation)}


class Driven:
    """A strategy with the least that a driver must do for it."""

    def __init__(self, method, bounds=BOX, constraints=(), seed=1):
        if method == "gp":  # which refuses orders
            bounds = without_orders(bounds)
        self.bounds, self.share = bounds, SHARES.get(method, 1)
        self.space = space = make_space(bounds, None, None, None)
        self.log, rng = ObservationLog(space), np.random.default_rng(seed)
        self.context = Context(
            space, Constraints(constraints, space), rng, 600, 1, NoiseWatch(), self.log
        )
        self.strategy, self.calls = make_strategy(self.context, SETTINGS[method]), 0

    def ask(self, n=600, pending=None):
        return self.strategy.ask(n, np.empty((0, self.space.width)) if pending is None else pending)

    def values(self, rows, fun=cost):
        return np.array([fun(x) for x in self.space.points(rows)], float)

    def record(self, rows, fun=cost):
        values, streams = self.values(rows, fun), self.calls + np.arange(len(rows))
        if len(rows):
            self.log.add(Samples(rows, values, streams))
        self.calls += len(rows)
        return values

    def tell(self, proposal, places=slice(None), fun=cost):
        places = np.arange(len(proposal.rows))[places]
        values = self.record(proposal.rows[places], fun)
        self.strategy.tell(Observations(proposal, places, values, len(places)))

    def run(self, fun=cost):
        while self.calls < 500 * self.share:
            self.tell(self.ask(600 - self.calls), fun=fun)
        return self

    def regret(self):
        return self.values(self.strategy.recommend().rows[:1])[0]


@each_method
@each_space
def test_proposals_fit_the_calls_the_space_and_the_constraints(method, bounds):
    driven = Driven(method, bounds, NonlinearConstraint(lambda x: x["a"] + x["b"], -np.inf, 2.5))
    for n in [4, 5, 7, 12, 40, 600] * 3:
        proposal = driven.ask(n)
        assert len(proposal.rows) * proposal.plan.replications <= n
        points = driven.space.points(proposal.rows)
        assert all(x["a"] + x["b"] <= 2.5 for x in points)
        for x in points[:3]:
            make_space(driven.bounds, x, None, None)  # refuses a start outside the space
        driven.tell(proposal)
    assert driven.calls >= 18


@each_method
@each_space
def test_it_finds_the_minimum_and_follows_its_seed(method, bounds):
    first, again = (Driven(method, bounds).run() for _ in range(2))
    assert first.regret() < 0.5  # the box starts at 5
    assert np.array_equal(first.strategy.recommend().rows, again.strategy.recommend().rows)
    assert first.values(first.strategy.centre()[None])[0] < 0.5


@each_method
@each_space
def test_it_recommends_before_it_is_told_anything_and_that_changes_nothing(method, bounds):
    asked, plain = Driven(method, bounds), Driven(method, bounds)
    assert np.isfinite(asked.regret())
    assert np.array_equal(asked.ask().rows, plain.ask().rows)


@each_method
def test_proposals_may_be_open_together_and_be_told_in_any_order_and_in_parts(method):
    driven = Driven(method)
    while driven.calls < 900 * driven.share:
        first = driven.ask()
        second = driven.ask(pending=first.rows)
        driven.tell(second, slice(1, None, 2))
        driven.tell(first, slice(None, None, -1))
        driven.tell(second, slice(0, None, 2))
    assert driven.regret() < 0.2


@each_method
@each_space
def test_a_warm_start_carries_on_from_the_log(method, bounds):
    driven = Driven(method, bounds)
    other = Driven("ce", driven.bounds, seed=2)
    other.share = driven.share
    other.run()
    driven.strategy.warm_start(driven.log)  # an empty one is no error
    cold = driven.values(np.vstack([driven.ask().rows for _ in range(9)])).mean()
    driven.record(other.log.samples.rows)
    driven.strategy.warm_start(driven.log)
    assert driven.regret() < cold / 10
    if method != "gp":  # which calls far from its answer, since slopes show best there
        assert driven.values(np.vstack([driven.ask().rows for _ in range(9)])).mean() < cold / 2


@each_method
@pytest.mark.parametrize("fun", [lambda x: np.inf, lambda x: 1.0], ids=["failing", "constant"])
def test_values_that_tell_nothing_break_nothing(method, fun):
    assert np.isfinite(Driven(method).run(fun).regret())


@pytest.mark.slow
@each_method
def test_through_minimize_it_finds_a_small_region_that_works(method):
    def fun(x, rng):
        works = x["a"] > 3 and x["b"] < -3 and rng.random() > 0.05
        return cost(x) + rng.normal(0, 0.1) if works else None

    options = {"budget": 800, "method": SETTINGS[method], "on_error": "infeasible", "rng": 1}
    result = noisyopt.minimize(fun, bounds=BOX, **options)
    assert result.success
    assert cost(result.x) < 33  # from 29 at the region's best corner to 65 at its worst


def test_the_model_of_failures_admits_its_ignorance_and_then_predicts_within_its_errors():
    driven, model = Driven("ce"), FailureModel()
    rows = np.array([[1.5, 1], [-1.5, 0.5], [2, -1], [-2, -2]])
    model.fit(driven.log)
    assert model.predict(rows)[1].tolist() == [np.inf] * 4
    driven.record(driven.context.rng.uniform(-3, 3, (400, 2)), lambda x: [1.0, np.inf][x["a"] > 0])
    model.fit(driven.log)
    means, variances = model.predict(rows)
    assert (variances < 0.25).all()
    assert (abs(means - (rows[:, 0] > 0)) < 3.3 * np.sqrt(variances)).all()
