import json
import warnings

import numpy as np
import pytest
from scipy import stats

import noisyopt
from noisyopt import Categorical, Integer, Permutation
from tests.sampling.toy import essence
from tests.search.simulated import BOX, METHODS, bowl, simulate

pytestmark = pytest.mark.filterwarnings("ignore:.* workers are idle")


def fragile(x, rng):
    if rng.random() < 0.15:
        raise RuntimeError("no licence")
    return bowl(x, rng)


@pytest.mark.slow
def test_mras_ends_a_short_search_at_the_minimum_of_a_close_fit():
    """Its distribution has then come only from 108 to about 25."""
    settings = {"bounds": [(-3, 15)] * 3, "method": "mras", "budget": 80, "asynchronous": True}
    answers = [simulate(8, seed=seed, **settings).result.x for seed in range(7)]
    assert np.median([x @ x for x in answers]) < 2


@pytest.mark.slow
def test_mras_does_not_collapse_by_selecting_at_random():
    """A distribution that collapses ends beyond 0.1 in about a third of these runs."""
    settings = {"method": "mras", "budget": 1200, "asynchronous": True}
    answers = [simulate(8, seed=seed, **settings).result.x for seed in range(10)]
    assert np.mean([x @ x for x in answers]) < 0.04


def recorded(journal):
    entries = map(json.loads, journal.read_text(encoding="utf-8").splitlines()[1:])
    return [entry for entry in entries if "event" not in entry]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS, ids=str)
def test_every_method_keeps_its_workers_busy_and_finds_the_minimum(method):
    budget = 400 if method in ("auto", "gp") else 1200
    run = simulate(8, method=method, budget=budget, asynchronous=True)
    assert run.result.success
    assert run.result.nfev == len(run.calls) == budget
    assert run.pool.busy > 0.85
    assert run.result.x @ run.result.x < 0.1


@pytest.mark.slow
def test_many_workers_are_kept_busy_in_the_clean_up_too():
    runs = [simulate(64, budget=6000, asynchronous=True, seed=seed) for seed in range(3)]
    assert np.mean([run.pool.busy for run in runs]) > 0.8


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("method", ["gp", "ce"])
def test_one_worker_searches_as_stages_do(method, crn):
    settings = {"method": method, "budget": 80, "crn": crn}
    staged, alone = (simulate(1, asynchronous=each, **settings) for each in (False, True))
    assert np.array_equal([c.x for c in staged.calls[:8]], [c.x for c in alone.calls[:8]])
    assert alone.result.success
    assert alone.result.nfev == 80


@pytest.mark.slow
def test_late_draws_cost_a_generational_search_little():
    """Eight workers about double the regret of so short a run. Its log has an error of 0.27."""

    def regret(workers, seed):
        x = simulate(workers, method="ce", budget=400, asynchronous=True, seed=seed).result.x
        return np.log(x @ x)

    assert np.mean([regret(8, seed) - regret(1, seed) for seed in range(20)]) < 0.7 + 3 * 0.27


@pytest.mark.slow
def test_slow_calls_stay_in_the_interval_although_they_are_the_bad_ones():
    def slow_if_high(x, value, now, rng):
        return 30.0 if value > x @ x + 0.15 else 1.0

    settings = {"method": "ce", "budget": 150, "asynchronous": True}
    results = [simulate(8, length=slow_if_high, seed=seed, **settings).result for seed in range(80)]
    errors = [result.fun - result.x @ result.x for result in results]
    covered = sum(result.ci[0] <= result.x @ result.x <= result.ci[1] for result in results)
    assert abs(np.mean(errors)) < 3 * stats.sem(errors)
    assert covered >= stats.binom.ppf(0.001, 80, 0.95)


def test_a_minimum_is_found_where_calls_are_slow():
    def slow_near_it(x, value, now, rng):
        return 40.0 if x[0] < 0.5 else 1.0

    x = simulate(8, length=slow_near_it, method="ce", budget=1000, asynchronous=True).result.x
    assert x @ x < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "ce"])
def test_no_noise_is_recognised_and_costs_few_repeats(method):
    def repeats(workers):
        settings = {"method": method, "budget": 200, "asynchronous": True}
        run = simulate(workers, lambda x, rng: x @ x + 0.5, **settings)
        assert run.result.stderr == 0
        return len(run.calls) - len({call.x.tobytes() for call in run.calls})

    assert repeats(8) <= repeats(1) + 2 * 8


def test_named_and_discrete_variables():
    def cost(x, rng):
        disorder = sum(item != place for place, item in enumerate(x["order"]))
        return (x["n"] - 3) ** 2 + (x["kind"] != "b") + disorder + rng.normal(0, 0.2)

    bounds = {"n": Integer(0, 9), "kind": Categorical(["a", "b"]), "order": Permutation([2, 0, 1])}
    result = simulate(8, cost, bounds=bounds, budget=600, asynchronous=True).result
    assert result.x == {"n": 3, "kind": "b", "order": [0, 1, 2]}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "ce"])
def test_both_kinds_of_constraint_while_maximising(method):
    result = simulate(
        8,
        lambda x, rng: (-bowl(x, rng), x[1] + rng.normal(0, 0.1)),
        maximize=True,
        constraints={"type": "ineq", "fun": lambda x: x[0] - 1},
        noisy_constraints=[(1, None)],
        method=method,
        budget=200 if method == "auto" else 1500,
        asynchronous=True,
    ).result
    assert result.success
    assert min(result.x[:2]) >= 1
    assert result.x @ result.x < 3


@pytest.mark.slow
def test_the_guarantee_of_kn_is_given():
    settings = {"method": "ce", "cleanup": "kn++", "delta": 0.3}
    assert simulate(8, budget=2000, asynchronous=True, **settings).result.guarantee


@pytest.mark.parametrize("on_error", ["infeasible", 9])
def test_failures_are_charged_and_listed(on_error):
    run = simulate(8, fragile, method="ce", budget=500, on_error=on_error, asynchronous=True)
    assert run.result.success
    assert run.result.nfev == len(run.calls) <= 500
    failed = [call.seed for call in run.calls if call.value is None]
    assert sorted(each["seed"] for each in run.result.failures) == sorted(failed) != []


def test_a_failure_that_ends_the_run_waits_for_the_calls_in_flight(tmp_path):
    values = []

    def cost(x, rng):
        values.append(None if len(values) == 50 else bowl(x, rng))
        return values[-1]

    settings = {"method": "ce", "budget": 200, "asynchronous": True, "journal": tmp_path / "run"}
    with pytest.raises(noisyopt.ObjectiveError, match="returned None") as caught:
        simulate(8, cost, **settings)
    assert caught.value.result.nfev == len(values)
    assert {entry["y"] for entry in recorded(tmp_path / "run")} == {*values} - {None}


def test_a_callback_stops_the_search():
    def enough(intermediate_result):
        return intermediate_result.nfev > 100

    run = simulate(8, method="ce", budget=2000, callback=enough, asynchronous=True)
    assert run.result.status == 99
    assert np.isfinite(run.result.ci).all()
    assert len(run.calls) < 200


@pytest.mark.slow
@pytest.mark.parametrize("method", ["gp", "ce"])
def test_a_resume_repeats_the_order_and_no_finished_call(method, tmp_path):
    journal, budget = tmp_path / "run", 100 if method == "gp" else 400
    settings = {"method": method, "budget": budget, "on_error": 9, "journal": journal}
    settings |= {"asynchronous": True, "crn": True}
    for workers, stop_at in [(8, 5), (8, 40), (3, 20), (8, budget - 60), (5, None)]:
        before = recorded(journal) if journal.exists() else []
        run = simulate(workers, fragile, stop_at=stop_at, **settings)
        assert recorded(journal)[: len(before)] == before
    entries = recorded(journal)
    assert len({entry["started"] for entry in entries}) == len(entries) == run.result.nfev == budget
    assert run.result.success
    again = simulate(2, fragile, **settings)
    assert (again.calls, essence(again.result)) == ([], essence(run.result))
    assert '"restart"' not in journal.read_text(encoding="utf-8")


@pytest.mark.parametrize("first", [False, True])
def test_a_journal_resumes_under_the_other_schedule(first, tmp_path):
    settings = {"method": "ce", "budget": 300, "journal": tmp_path / "run"}
    simulate(8, asynchronous=first, stop_at=150, **settings)
    kept = len(recorded(tmp_path / "run"))
    run = simulate(8, asynchronous=not first, **settings)
    assert run.result.success
    assert run.result.nfev == kept + len(run.calls) > 290
    assert simulate(8, asynchronous=not first, **settings).calls == []


def test_stages_say_once_that_their_workers_are_idle_and_keep_their_result():
    with pytest.warns(UserWarning, match="8 workers are idle .*asynchronous=True") as caught:
        run = simulate(8, method="ce", budget=600)
    assert len(caught) == 1
    assert essence(run.result) == essence(simulate(1, method="ce", budget=600).result)


def test_nothing_is_said_of_busy_workers():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        simulate(8, length=lambda *_: 1.0, method="ce", budget=600, step=8)
        simulate(8, method="ce", budget=600, asynchronous=True)
        simulate(1, method="ce", budget=600)
    assert caught == []


@pytest.mark.parametrize("settings", [{"workers": map}, {"vectorized": True}])
def test_what_takes_whole_stages_is_refused(settings):
    with pytest.raises(ValueError, match="asynchronous=True makes calls one by one"):
        noisyopt.minimize(bowl, bounds=BOX, budget=100, asynchronous=True, **settings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "limit", "runs"),
    [("auto", {"budget": 40}, 2), ("ce", {"time_limit": 10}, 24), ("mras", {"budget": 30}, 3)],
)
def test_earlier_observations_help(method, limit, runs):
    """Each has enough ``runs`` for its usual gain to be three standard errors or more."""
    rng, bounds = np.random.default_rng(0), [(-3, 15)] * 3
    pairs = [(x, bowl(x, rng)) for x in rng.uniform(-3, 15, (500, 3))]

    def regret(seed, **earlier):
        settings = {"bounds": bounds, "method": method, "asynchronous": True, **limit, **earlier}
        x = simulate(8, lambda x, rng: bowl(x, rng) + rng.normal(), seed=seed, **settings).result.x
        return np.log(x @ x)

    assert np.mean([regret(seed) - regret(seed, observations=pairs) for seed in range(runs)]) > 0
