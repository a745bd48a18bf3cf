import pickle

import numpy as np
import pytest
from scipy import stats

import noisyopt
from tests.sampling.toy import essence
from tests.search.simulated import BOX, METHODS, bowl
from tests.search.test_optimizer import FailingOnce


def value_of(trial):
    return bowl(trial.x, np.random.default_rng(trial.seed))


class Workshop:
    """Keeps ``width`` trials open, and ends them in a random order. Some are ``lost``."""

    def __init__(self, width=8, lost=0.0, seed=1, **settings):
        self.optimizer = noisyopt.Optimizer(**{"bounds": BOX, "rng": seed, **settings})
        self.width, self.lost, self.rng = width, lost, np.random.default_rng(seed)
        self.open, self.observed = [], 0

    def advance(self, steps=10**4):
        for _ in range(steps):
            if self.optimizer.done:
                break
            while len(self.open) < self.width:
                self.open.append(self.optimizer.suggest())
            trial = self.open.pop(self.next_to_end())
            if self.rng.random() >= self.lost:
                self.optimizer.observe(trial.id, value_of(trial))
                self.observed += 1
        return self.optimizer.result()

    def next_to_end(self):
        return self.rng.integers(len(self.open))


class BestFirst(Workshop):
    def next_to_end(self):
        noises = [value_of(trial) - trial.x @ trial.x for trial in self.open]
        return int(np.argmin(noises + self.rng.normal(0, 0.3, len(noises))))


@pytest.mark.slow
@pytest.mark.parametrize(("width", "lost"), [(1, 0), (8, 0), (8, 0.2)])
@pytest.mark.parametrize("method", METHODS, ids=str)
def test_trials_end_in_any_order_and_some_never(method, width, lost):
    budget = 100 if method in ("auto", "gp") else 1000
    workshop = Workshop(width, lost, method=method, budget=budget)
    result = workshop.advance()
    assert workshop.optimizer.done
    assert result.success
    assert max(workshop.observed, result.nfev) <= budget
    assert result.x @ result.x < 0.3
    with pytest.raises(RuntimeError, match="done"):
        workshop.optimizer.suggest()


def test_any_number_may_be_open_and_each_has_its_own_id_and_seed():
    optimizer = noisyopt.Optimizer(bounds=BOX, budget=40, rng=1)
    trials = [optimizer.suggest() for _ in range(100)]
    assert len({trial.id for trial in trials}) == len({trial.seed for trial in trials}) == 100
    for trial in reversed(trials):
        optimizer.observe(trial.id, value_of(trial))
    while not optimizer.done:
        trial = optimizer.suggest()
        optimizer.observe(trial.id, value_of(trial))
    assert optimizer.result().success


@pytest.mark.slow
def test_a_refused_answer_changes_nothing():
    workshop, twin = Workshop(budget=60), Workshop(budget=60)
    with pytest.raises(ValueError, match="no trial has the id 0"):
        workshop.optimizer.observe(0, 1.0)
    workshop.advance(20)
    ended = min({*range(20)} - {trial.id for trial in workshop.open})
    for trial_id, value, message in [
        *((each, 1.0, "no trial has the id") for each in (999, -1, "0", None, True, [1])),
        (ended, 1.0, "observed already"),
        (ended, None, "observed already"),
        *((workshop.open[0].id, each, "the objective returned") for each in (np.nan, "a", [1, 2])),
    ]:
        with pytest.raises(ValueError, match=message):
            workshop.optimizer.observe(trial_id, value)
    assert essence(workshop.advance()) == essence(twin.advance())


@pytest.mark.slow
def test_none_reports_a_failure():
    optimizer, failed = noisyopt.Optimizer(bounds=BOX, budget=120, rng=1), []
    while not optimizer.done:
        trial = optimizer.suggest()
        failed += [trial.seed] * bool(trial.x[0] < 0.5)
        optimizer.observe(trial.id, None if trial.x[0] < 0.5 else value_of(trial))
    result = optimizer.result()
    assert [each["seed"] for each in result.failures] == failed != []
    assert result.x[0] >= 0.5


@pytest.mark.slow
def test_named_variables_maximising_and_noisy_constraints():
    settings = {"budget": 100, "maximize": True, "noisy_constraints": {"size": (None, 2)}}
    optimizer = noisyopt.Optimizer(bounds={"a": (0, 3)}, rng=1, **settings)
    while not optimizer.done:
        trial = optimizer.suggest()
        value = trial.x.pop("a") + np.random.default_rng(trial.seed).normal(0, 0.05, 2)
        optimizer.observe(trial.id, value)
    assert 1.7 < optimizer.result().x["a"] < 2
    assert optimizer.result().fun > 1.7


@pytest.mark.slow
@pytest.mark.parametrize("method", ["gp", "ce"])
def test_it_pickles_with_trials_open(method):
    settings = {"method": method, "budget": 60 if method == "gp" else 300, "crn": True, "lost": 0.1}
    workshop, expected = Workshop(**settings), Workshop(**settings).advance()
    while not workshop.optimizer.done:
        workshop.advance(settings["budget"] // 7)
        workshop.optimizer = pickle.loads(pickle.dumps(workshop.optimizer))
    assert essence(workshop.optimizer.result()) == essence(expected)


@pytest.mark.parametrize("steps", [100, 1000])
def test_a_pickle_whose_search_takes_another_path_keeps_its_values_and_open_trials(steps):
    workshop = Workshop(method="ce", budget=300)
    before = workshop.advance(steps)
    state = workshop.optimizer.__getstate__()
    state["keywords"] |= {"method": "mras"}
    workshop.optimizer = noisyopt.Optimizer.__new__(noisyopt.Optimizer)
    workshop.optimizer.__setstate__(state)
    assert workshop.optimizer.result().nfev == before.nfev
    workshop.advance(30)
    workshop.optimizer = pickle.loads(pickle.dumps(workshop.optimizer))
    result = workshop.advance()
    assert result.success
    assert result.x @ result.x < 0.5
    assert essence(result) == essence(before) or not before.success


@pytest.mark.slow
def test_late_answers_free_the_interval_of_the_bias_toward_quick_runs():
    early, late = [], []
    for seed in range(60):
        workshop = BestFirst(seed=seed, method="ce", budget=60)
        result = workshop.advance()
        early.append(result.fun - result.x @ result.x)
        for trial in workshop.open:
            workshop.optimizer.observe(trial.id, value_of(trial))
        amended = workshop.optimizer.result()
        late.append(amended.fun - result.x @ result.x)
        assert "Stand-ins" not in amended.message
        assert "Stand-ins" in result.message or amended.fun == result.fun
    assert abs(np.mean(late)) < 3 * stats.sem(late) < -np.mean(early)


def test_a_callbacks_error_loses_nothing():
    workshop = Workshop(method="ce", budget=100, callback=FailingOnce())
    with pytest.raises(OSError, match="disk"):
        workshop.advance()
    assert essence(workshop.advance()) == essence(Workshop(method="ce", budget=100).advance())


def test_suggest_carries_on_from_tell_and_not_the_other_way():
    workshop = Workshop(method="ce", budget=300)
    for _ in range(8):
        workshop.optimizer.tell([bowl(x, workshop.rng) for x in workshop.optimizer.ask()])
    told = workshop.optimizer.result().nfev
    workshop.advance(5)
    with pytest.raises(RuntimeError, match="suggest"):
        workshop.optimizer.ask()
    assert workshop.advance().success
    assert workshop.observed <= 300 - told


@pytest.mark.slow
@pytest.mark.parametrize("steps", [0, 10])
def test_a_pickle_holds_its_observations_and_not_their_file(steps, tmp_path):
    table, rng = tmp_path / "earlier.csv", np.random.default_rng(0)
    rows = [[*x, bowl(x, rng)] for x in rng.uniform(-3, 5, (60, 3))]
    np.savetxt(table, rows, delimiter=",", header="x1,x2,x3,value", comments="")
    workshop, twin = (Workshop(4, budget=30, observations=table) for _ in range(2))
    table.unlink()
    workshop.advance(steps)
    workshop.optimizer = pickle.loads(pickle.dumps(workshop.optimizer))
    assert essence(workshop.advance()) == essence(twin.advance())
    assert essence(twin.advance()) != essence(Workshop(4, budget=30).advance())
