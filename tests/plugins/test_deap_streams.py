"""An ``evaluate`` that takes ``rng`` or ``seed``, and one that cannot be given a stream."""

import contextlib
import copy
import math
import multiprocessing
import pickle
import random
from functools import partial

import numpy as np
import pytest
from deap import algorithms, base, tools

from noisyopt_deap import BudgetSpent, OCBASelector
from tests.plugins import workshop
from tests.plugins.workshop import Stock

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def prepared(evaluate=workshop.evaluate, **settings):
    """The selector is made before ``evaluate`` is registered, and before ``random`` is seeded."""
    toolbox = base.Toolbox()
    selector = OCBASelector(toolbox, **settings)
    toolbox.register("select", selector)
    toolbox.register("evaluate", evaluate)
    toolbox.register("mate", tools.cxUniform, indpb=0.5)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.2, indpb=0.5)
    random.seed(1)
    return toolbox, selector, [Stock(random.uniform(0, 2) for _ in range(3)) for _ in range(12)]


def recorded(**settings):
    def evaluate(individual, seed):
        calls.append((tuple(individual), seed))
        return workshop.evaluate(individual, np.random.default_rng(seed))

    calls = []
    return *prepared(evaluate, **settings), calls


def plus(population, toolbox, ngen):
    return algorithms.eaMuPlusLambda(population, toolbox, 12, 20, 0.5, 0.5, ngen, verbose=False)


def comma(population, toolbox, ngen):
    return algorithms.eaMuCommaLambda(population, toolbox, 12, 24, 0.5, 0.5, ngen, verbose=False)


def simple(population, toolbox, ngen):
    return algorithms.eaSimple(population, toolbox, 0.8, 0.5, ngen, verbose=False)


def by_hand(population, toolbox, ngen, score=None):
    for _ in range(ngen):
        pool = population + algorithms.varOr(population, toolbox, 20, 0.5, 0.5)
        due = [each for each in pool if not each.fitness.valid]
        values = score(due) if score else [toolbox.evaluate(each) for each in due]
        for individual, each in zip(due, values, strict=True):
            individual.fitness.values = each
        population[:] = toolbox.select(pool, 12)


def answer(selector, population):
    winner = selector.cleanup(population, 40)
    return list(winner.best), winner.fun, winner.ci, selector.history


@pytest.mark.parametrize("loop", [plus, comma, simple, by_hand])
def test_adding_the_parameter_is_the_only_change(loop):
    toolbox, selector, population, calls = recorded(budget=300)
    with contextlib.suppress(BudgetSpent):
        loop(population, toolbox, 100)
    winner = selector.cleanup(population)
    assert len(set(calls)) == len(calls) == selector.nfev == 300
    assert len({seed for _, seed in calls}) < 300 / 2
    assert abs(winner.fun - workshop.expected_cost(winner.best)) < 1.5 * np.ptp(winner.ci)


def test_crn_decides_who_gets_streams_and_whether_they_are_shared():
    def seeds(**settings):
        seen = []
        toolbox, _, population = prepared(
            lambda x, seed=None: seen.append(seed) or (random.random(),), **settings
        )
        plus(population, toolbox, 2)
        return len(set(seen)), len(seen)

    assert seeds()[0] == 1
    assert 1 < seeds(crn=True)[0] < seeds(crn=True)[1] / 2
    assert np.ptp(seeds(crn=False)) == 0
    toolbox, _, population = prepared(workshop.evaluate_unseeded, crn=True)
    with pytest.raises(ValueError, match="`rng` or `seed`"):
        plus(population, toolbox, 1)


def test_evaluate_may_be_decorated_assigned_or_given_more_arguments():
    toolbox, selector, population = prepared()
    toolbox.decorate("evaluate", tools.DeltaPenalty(lambda each: each[0] < 1.5, 99.0))
    plus(population, toolbox, 2)
    assert selector.cleanup(population, 40).best[0] < 1.5
    toolbox.evaluate = lambda individual, scale, rng: (scale * rng.random(),)
    assert len({toolbox.evaluate(population[0], 2) for _ in range(30)}) == 30


def test_a_whole_batch_can_be_simulated_at_once():
    def at_once(_, items):
        demands = [item.rng.exponential(workshop.DEMANDS) for item in items]
        stocks = np.array(items)
        return (stocks + 4 * np.maximum(demands - stocks, 0)).sum(axis=1, keepdims=True).tolist()

    assert on_workers(at_once) == on_workers(map)


def on_workers(mapper):
    toolbox, selector, population = prepared()
    toolbox.register("map", mapper)
    plus(population, toolbox, 3)
    return answer(selector, population)


@pytest.mark.slow
def test_a_run_is_the_same_on_processes():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert on_workers(pool.map) == on_workers(map)


def test_a_run_is_the_same_if_evaluate_seeds_random_itself():
    def reseeding(function, items):
        return [random.seed(0) or function(each) for each in items]

    assert on_workers(reseeding) == on_workers(map)


@pytest.mark.slow
def test_a_run_is_the_same_on_dask(dask_client):
    def run(mapper):
        """Its scheduler's thread draws from ``random``, so this loop does not."""
        toolbox, selector, _ = prepared(rng=1)
        rng, population = np.random.default_rng(1), []
        toolbox.register("map", mapper)
        for _ in range(3):
            children = list(map(Stock, rng.random((15, 3)).tolist()))
            for child, values in zip(
                children, toolbox.map(toolbox.evaluate, children), strict=True
            ):
                child.fitness.values = values
            population = selector(population + children, 5)
        return answer(selector, population)

    assert run(lambda *job: dask_client.gather(dask_client.map(*job))) == run(map)


@pytest.mark.slow
def test_calls_that_dask_merges_are_kept_apart(dask_client):
    toolbox, selector, population = prepared(workshop.evaluate_unseeded)
    values = []

    def on_dask(*job):
        values.extend(results := dask_client.gather(dask_client.map(*job)))
        return results

    toolbox.register("map", on_dask)
    plus(population, toolbox, 2)
    population[0][:] = 0, 0, 0  # whose costs never tie
    selector.hall_of_fame(1).clear()
    population[0].fitness.values = toolbox.evaluate(population[0])
    values.clear()
    selector.cleanup(population[:1], 20)
    assert len(set(values)) >= 18


@pytest.mark.parametrize("crn", [None, False])
def test_evaluate_may_be_sent_to_workers_without_the_toolbox(crn):
    def remotely(individuals):
        seeds = list(map(pickle.loads(pickle.dumps(toolbox.evaluate)), individuals))
        scenarios.append({value for (value,) in seeds})
        return seeds

    toolbox, selector, population = prepared(scenario, crn=crn, extra=0)
    scenarios = []
    by_hand(population, toolbox, 3, remotely)
    assert (len(set.union(*scenarios)) == 3) == (crn is None)
    assert len(scenarios[1]) > 10 or crn is None
    assert selector.nfev == 32 + 2 * 20


def scenario(individual, rng):
    return (rng.random(),)


@pytest.mark.parametrize("loop", [plus, simple])
def test_a_checkpoint_resumes_to_the_same_answer(loop):
    toolbox, selector, population = prepared()
    loop(population, toolbox, 3)
    checkpoint = pickle.dumps((population, selector, random.getstate()))
    loop(population, toolbox, 3)
    expected, (toolbox, *_) = answer(selector, population), prepared()
    population, selector, state = pickle.loads(checkpoint)
    selector.toolbox = toolbox
    toolbox.register("select", selector)
    random.setstate(state)
    loop(population, toolbox, 3)
    assert answer(selector, population) == expected


def test_a_toolbox_without_streams_keeps_its_own_tools_and_can_be_copied():
    toolbox = base.Toolbox()
    toolbox.register("evaluate", workshop.evaluate_unseeded)
    tools_before = toolbox.evaluate, toolbox.map
    OCBASelector(toolbox, key=lambda each: each)
    assert (toolbox.evaluate, toolbox.map) == tools_before
    for other in (copy.copy(toolbox), pickle.loads(pickle.dumps(toolbox))):
        other.register("evaluate", abs)
        assert (type(other), toolbox.evaluate) == (base.Toolbox, tools_before[0])


def test_a_loop_that_passes_its_own_seed_keeps_it():
    toolbox, selector, population, calls = recorded()
    with pytest.warns(UserWarning, match="passes a seed"):
        by_hand(population, toolbox, 3, lambda due: [toolbox.evaluate(each, 5) for each in due])
    assert {seed for _, seed in calls} == {5}
    assert selector.cleanup(population, 40).stderr > 0


@pytest.mark.parametrize("binding", ["one seed", "a seed a generation", "a sample a generation"])
def test_a_bound_scenario_gives_no_interval_and_says_why(binding):
    toolbox, selector, population, _ = recorded()
    on_seed = toolbox.evaluate.func
    for generation in range(4):
        if binding == "a sample a generation":
            toolbox.register("evaluate", lambda each, day=generation: on_seed(each, day))
        else:
            toolbox.register("evaluate", on_seed, seed=3 if binding == "one seed" else generation)
        by_hand(population, toolbox, 1)
    with pytest.warns(UserWarning, match="only for (seed=3|the seed or sample).*parameter rng"):
        winner = selector.cleanup(population, 60, baseline=[1.0] * 3)
    assert not winner.success
    assert winner.ci == winner.improvement["ci"] == (-math.inf, math.inf)


def test_the_history_has_the_true_calls_and_an_honest_leader():
    toolbox, selector, population, calls = recorded()
    counts = []
    for _ in range(12):
        by_hand(population, toolbox, 1)
        counts.append(len(calls))
    assert [(x["nit"], x["nfev"]) for x in selector.history] == list(enumerate(counts, start=1))
    last = selector.history[-1]
    assert last["count"] >= 1
    assert (
        abs(last["fun"] - np.median(list(map(workshop.expected_cost, population))))
        < 5 * last["stderr"]
    )


def test_a_logbook_stays_within_the_values_that_came():
    def episode(weights, rng):
        seen.append(min(500.0, rng.exponential(300 * (0.1 + sum(weights) ** 2))))
        return (-seen[-1],)

    seen, stats = [], tools.Statistics(lambda each: -each.fitness.values[0])
    stats.register("ends", lambda values: (min(values), max(values)))
    toolbox, _, population = prepared(episode)
    _, log = algorithms.eaMuPlusLambda(
        population, toolbox, 12, 20, 0.5, 0.5, 8, stats, verbose=False
    )
    assert min(seen) <= np.min(log.select("ends")) < np.max(log.select("ends")) == 500


@pytest.mark.parametrize("extra", [None, 0])
@pytest.mark.parametrize(
    "value",
    [
        lambda bits: sum(random.random() < sum(bits) / 9 for _ in range(50)) / 50,
        lambda bits: math.pi * round(random.gauss(sum(bits), 1)),
        lambda bits: math.sqrt(2 + bits @ 2.0 ** np.arange(8)),
    ],
    ids=["accuracy", "grid", "exact"],
)
def test_the_budget_caps_real_calls_whatever_their_values(onemax, value, extra):
    run, calls = onemax(bits=8, budget=400, extra=extra), []
    run.toolbox.register("evaluate", lambda bits: calls.append(1) or (value(bits),))
    population = run.population(12)
    with contextlib.suppress(BudgetSpent):
        plus(population, run.toolbox, 100)
    run.selector.cleanup(population)
    assert len(calls) == run.selector.nfev <= 400


@pytest.mark.parametrize("goal", [4, math.inf])
def test_a_fitness_that_ranks_in_its_own_way_is_told_so(onemax, goal):
    class Near(base.Fitness):
        def __lt__(self, other):
            return min(self.values[0], 2 * goal - self.values[0]) < min(
                other.values[0], 2 * goal - other.values[0]
            )

    run = onemax(fitness=Near)
    told = partial(pytest.warns, UserWarning, match="way of its own")
    with told() if goal == 4 else contextlib.nullcontext():
        assert len(run.toolbox.select(run.scored(10), 3)) == 3
