"""The search by a Gaussian process, through everything that ``minimize`` offers."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl
from scipy.optimize import LinearConstraint, NonlinearConstraint

import noisyopt
from noisyopt import Categorical, GaussianProcess, Integer, Permutation, Real
from noisyopt.models.gp import likelihood
from tests.sampling.toy import Counted, bowl, essence, fragile

BOX = [(-5, 5)] * 2
MIXED = {
    "rate": Real(1e-5, 1, log=True),
    "layers": Integer(1, 8),
    "loss": Categorical(["huber", None, "square"]),
    "fixed": Real(2, 2),
}


def search(fun=bowl, **settings):
    return noisyopt.minimize(
        fun, **{"bounds": BOX, "budget": 60, "method": "gp", "rng": 1, **settings}
    )


def privately(truth, sd, seed=0):
    """With noise that no stream can cancel."""
    noise = np.random.default_rng(seed)
    return lambda x: truth(x) + noise.normal(0, sd)


def off_centre(x):
    return float(((np.asarray(x) - [2, -3]) ** 2).sum())


def training(x):
    return (np.log10(x["rate"]) + 4) ** 2 + abs(x["layers"] - 3) + (x["loss"] is not None)


@pytest.mark.slow
def test_sixty_calls_find_the_bottom_of_a_bowl():
    def truth(x):
        return [5, 10, 20, 60] @ (x - [0.8, 0.25, 0.15, 0.7]) ** 2

    runs = (search(privately(truth, 0.3, s), bounds=[(0, 1)] * 4, rng=s) for s in range(20))
    assert sum(truth(result.x) < 0.05 for result in runs) >= 16


def test_a_lucky_call_is_not_the_answer():
    fun, calls = privately(off_centre, 0.3), []

    def lucky_once(x):
        calls.append(x)
        return fun(x) - 100 * (len(calls) == 4)

    result = search(lucky_once)
    assert off_centre(calls[3]) > 3
    assert off_centre(result.x) < 0.2


def test_the_value_comes_from_the_clean_ups_few_calls_alone():
    calls = []

    def recorded(x, rng):
        calls.append((x.tolist(), bowl(x, rng)))
        return calls[-1][1]

    result = search(recorded)
    points, values = zip(*calls[result.history[-1]["nfev"] :], strict=True)
    assert (len(calls), points) == (60, (result.x.tolist(),) * 4)
    assert result.fun == pytest.approx(np.mean(values))
    assert result.ci[1] - result.fun == pytest.approx(3.182 * np.std(values, ddof=1) / 2, rel=1e-3)


@pytest.mark.slow
def test_it_replicates_where_noise_hides_the_differences():
    result = search(privately(off_centre, 10), budget=400)
    counts = result.model[0]["calls"]["count"]
    assert sum(counts) == result.history[-1]["nfev"]
    assert len(counts) < 0.7 * sum(counts)


def test_mixed_variables():
    result = search(privately(training, 0.2), bounds=MIXED, budget=80)
    assert (result.x["layers"], result.x["loss"], result.x["fixed"]) == (3, None, 2)
    assert training(result.x) < 0.1


def test_choices_alone():
    space = {name: Categorical([0, 1, 2]) for name in "abcd"}
    result = search(privately(lambda x: sum(v != 2 for v in x.values()), 0.3), bounds=space)
    assert result.x == dict.fromkeys("abcd", 2)


def test_repeats_in_a_batch_are_all_called_though_points_keep_their_samples():
    bounds = {"a": Integer(1, 3), "b": Categorical([0, 1])}
    result = search(privately(lambda x: x["a"] + x["b"], 1), bounds=bounds, budget=200, step=16)
    assert result.x == {"a": 1, "b": 0}
    assert result.nit <= 200 / 16


@pytest.mark.parametrize("bounds", [None, [(0, None), (None, 0)]])
def test_open_bounds_lead_far_from_the_start(bounds):
    def truth(x):
        return off_centre(x / 10)

    assert truth(search(privately(truth, 0.05), x0=[1, -1], bounds=bounds, budget=150).x) < 0.05


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e9)])
def test_the_unit_and_level_of_the_values_do_not_matter(scale, shift):
    fun = privately(off_centre, 0.3)
    assert off_centre(search(lambda x: shift + scale * fun(x)).x) < 0.1


def newsvendor_orders(crn, seeds):
    """A newsvendor who orders nothing earns exactly 0. The best order is 0.19."""

    def profit(x, rng):
        demand = np.sqrt((1 - rng.random()) ** (-1 / 20) - 1)
        return 8 * min(demand, x[0]) - 4 * x[0]

    settings = {"bounds": [(0, None)], "budget": 100, "crn": crn}
    return [noisyopt.maximize(profit, [0], rng=seed, **settings).x[0] for seed in seeds]


@pytest.mark.slow
@pytest.mark.parametrize("crn", [False, True])
def test_a_start_that_has_no_noise_does_not_trap_most_runs(crn):
    orders = np.array(newsvendor_orders(crn, range(9)))
    assert np.median(orders) == pytest.approx(0.19, abs=0.06)  # three of its standard errors
    assert np.count_nonzero(orders < 0.01) <= 3  # at a rate of 10%, more has a chance of 1%


def test_without_noise_it_converges():
    assert search(lambda x: np.log(np.cosh(x - [2, -3])).sum(), budget=100).fun < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("constraint", "best"),
    [
        (LinearConstraint([[1, 1]], lb=1), 2.0),
        (NonlinearConstraint(lambda x: x @ x, 0, 4), (np.sqrt(13) - 2) ** 2),
    ],
)
def test_no_call_breaks_a_constraint_and_the_answer_lies_on_it(constraint, best):
    def checked(x):
        assert off_centre(x) > best - 1e-6
        return off_centre(x)

    assert off_centre(search(privately(checked, 0.1), constraints=constraint).x) < best + 0.1


@pytest.mark.slow
def test_noisy_constraints():
    def outputs(x, rng):
        return rng.normal([off_centre(x), x[0]], 0.2)

    result = search(outputs, noisy_constraints=[(None, 1)], budget=150)
    assert result.success
    assert 0.6 < result.x[0] < 1
    assert abs(result.x[1] + 3) < 0.3


@pytest.mark.slow
def test_it_keeps_out_of_a_region_that_fails():
    fun = privately(off_centre, 0.1)
    result = search(lambda x: fun(x) if x[0] < 1.5 else None, on_error="infeasible", budget=120)
    assert (result.success, result.failure_rate) == (True, 0)
    assert off_centre(result.x) < 1  # 0.25 at the edge


@pytest.mark.slow
@pytest.mark.parametrize("on_error", ["infeasible", "retry"])
def test_failures_by_chance_do_not_drive_it_from_the_best_point(on_error):
    result = search(fragile, x0=[3, 3], on_error=on_error, budget=120)
    assert result.failures
    assert result.x @ result.x < 0.2


@pytest.mark.slow
def test_common_random_numbers_cancel_what_a_stream_shares():
    def shared(x, rng):
        return np.log(np.cosh(x - [2, -3])).sum() + rng.normal(0, 2)

    paired, apart = (
        np.median([off_centre(search(shared, crn=crn, rng=seed).x) for seed in range(5)])
        for crn in (True, False)
    )
    assert paired < apart / 5


@pytest.mark.slow
def test_maximize_mirrors_minimize():
    low = search()
    high = noisyopt.maximize(lambda x, rng: -bowl(x, rng), bounds=BOX, budget=60, rng=1)
    assert (high.x.tolist(), high.fun) == (low.x.tolist(), -low.fun)
    assert high.model[0]["low"] == [-value for value in low.model[0]["high"]]


@pytest.mark.slow
def test_kn_gets_rivals_to_give_its_guarantee_among():
    result = search(cleanup="kn++", delta=3, budget=300)
    assert result.guarantee
    assert len(result.finalists) > 1


@pytest.mark.slow
def test_the_result_is_the_same_on_any_workers():
    with ThreadPoolExecutor(3) as threads:
        results = [search(step=4, workers=workers) for workers in (1, 2, threads)]
    assert essence(results[0]) == essence(results[1]) == essence(results[2])


def test_batches_fill_the_workers_with_different_points():
    optimizer, batches = noisyopt.Optimizer(bounds=BOX, budget=96, step=8, method="gp", rng=1), []
    fun = privately(off_centre, 0.3)
    while not optimizer.done:
        batches.append(optimizer.ask())
        optimizer.tell([fun(x) for x in batches[-1]])
    assert [len(batch) for batch in batches[:11]] == [8] * 11
    assert np.mean([len(np.unique(batch, axis=0)) for batch in batches[:11]]) > 4
    assert off_centre(optimizer.result().x) < 0.1


@pytest.mark.slow
def test_an_optimizer_that_is_pickled_midway_ends_as_minimize_does():
    optimizer = noisyopt.Optimizer(bounds=BOX, budget=60, method="gp", rng=1)
    fun = privately(off_centre, 0.3)
    for _ in range(20):
        optimizer.tell([fun(x) for x in optimizer.ask()])
    optimizer = pickle.loads(pickle.dumps(optimizer))
    while not optimizer.done:
        optimizer.tell([fun(x) for x in optimizer.ask()])
    assert essence(optimizer.result()) == essence(search(privately(off_centre, 0.3)))


@pytest.mark.slow
def test_a_journal_resumes_with_no_call_repeated(tmp_path):
    with pytest.raises(noisyopt.Interrupted) as stopped:
        search(Counted(fail_at=31), journal=tmp_path / "j")
    assert stopped.value.result.method == "gp"
    resumed = search(rest := Counted(), journal=tmp_path / "j")
    assert (rest.calls, essence(resumed)) == (30, essence(search()))
    assert search(Counted(fail_at=1), journal=tmp_path / "j").model == resumed.model


def test_the_first_design_has_the_size_that_was_asked_for():
    optimizer = noisyopt.Optimizer(
        [1, 2], bounds=BOX, budget=60, method=GaussianProcess(initial_points=20)
    )
    assert len(np.unique(optimizer.ask(), axis=0)) == 20
    assert optimizer.ask()[0].tolist() == [1, 2]


@pytest.mark.parametrize("budget", [8, 9, 13])
def test_the_least_budgets_give_a_measured_answer(budget):
    result = search(bounds=[(-5, 5)] * 10, budget=budget)
    assert (result.success, result.nfev, np.isfinite(result.ci).all()) == (True, budget, True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bounds": {"order": Permutation(4)}}, "cannot search the orders"),
        ({"budget": 50_000}, "at most 5,000 calls, not 50,000"),
        ({"bounds": [(0, 1)] * 41}, "at most 40 real and integer variables"),
        ({"bounds": {"a": Categorical(range(201))}}, "at most 200 options"),
        ({"method": GaussianProcess(initial_points=60)}, "budget"),
    ],
)
def test_what_it_cannot_do_is_refused_before_the_first_call(settings, message):
    with pytest.raises(ValueError, match=message):
        search(fun := Counted(), **settings)
    assert fun.calls == 0


@pytest.mark.parametrize("every", [1, 40])
def test_a_fit_that_fails_never_ends_a_run(every, monkeypatch):
    real, count = likelihood.Posterior, iter(range(1, 10**6))

    def brittle(*arguments):
        if next(count) % every == 0:
            raise np.linalg.LinAlgError
        return real(*arguments)

    monkeypatch.setattr(likelihood, "Posterior", brittle)
    result = search(privately(off_centre, 0.3))
    assert (result.success, result.nfev) == (True, 60)
    assert ("No model could be fitted" in result.message) == (every == 1)
    assert off_centre(result.x) < (3 if every == 1 else 0.6)


@pytest.mark.parametrize("wall", [1e6, 1e100])
def test_a_huge_penalty_does_not_blind_it(wall):
    fun = privately(off_centre, 0.1)
    assert off_centre(search(lambda x: wall if x[0] < -1 else fun(x), budget=100).x) < 0.5


def test_the_model_is_plain_data_that_follows_the_objective():
    result = search(privately(training, 0.2), bounds=MIXED, budget=80)
    slices = json.loads(json.dumps(result.to_dict()))["model"]
    kinds = [("rate", "log"), ("layers", "linear"), ("loss", "choice")]
    assert [(along["name"], along["scale"]) for along in slices] == kinds
    for along in slices:
        assert along["x"][along["answer"]] == result.x[along["name"]]
        truth = np.array([training(result.x | {along["name"]: x}) for x in along["x"]])
        assert np.mean((along["low"] < truth) & (truth < along["high"])) > 0.6


def test_the_model_takes_one_thread_and_leaves_the_objective_its_own(monkeypatch):
    pools, seen = threadpoolctl.ThreadpoolController().select(user_api="blas"), {}

    def watched(name, function):
        def call(*arguments):
            seen.setdefault(name, set()).update(pool["num_threads"] for pool in pools.info())
            return function(*arguments)

        return call

    if not pools.info():
        pytest.skip("threadpoolctl cannot control this linear algebra library")
    fit = watched("fit", likelihood.Likelihood.most_probable)
    monkeypatch.setattr(likelihood.Likelihood, "most_probable", fit)
    with pools.limit(limits=2):
        search(watched("objective", lambda x: x @ x), budget=20)
    assert seen == {"fit": {1}, "objective": {2}}


@pytest.mark.slow
def test_a_limit_keeps_its_margin_where_streams_explain_all_the_noise():
    def outputs(x, rng):
        return rng.normal([x[0], 5 - x[0]], 0.1)

    settings = {"bounds": [(0, 5)], "noisy_constraints": [(2, None)], "budget": 400}
    results = [noisyopt.maximize(outputs, rng=seed, **settings) for seed in range(6)]
    # The check needs 0.018, and twice the errors of the check and the model add 0.033.
    assert np.mean([3 - each.x[0] for each in results]) == pytest.approx(0.05, abs=0.018)
