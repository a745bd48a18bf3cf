"""The selector inside DEAP's own loops."""

import contextlib
import importlib
import multiprocessing.pool
import operator
import pickle
import random
import warnings
from pathlib import Path

import numpy as np
import pytest
from deap import algorithms, base, cma, creator, gp, tools

from noisyopt_deap import BudgetSpent, OCBASelector

LOOPS = {
    "simple": lambda *start, **rest: algorithms.eaSimple(*start, 0.5, 0.3, **rest),
    "plus": lambda *start, **rest: algorithms.eaMuPlusLambda(*start, 30, 40, 0.5, 0.3, **rest),
    "comma": lambda *start, **rest: algorithms.eaMuCommaLambda(*start, 15, 60, 0.5, 0.3, **rest),
}


def evolve(run, population, ngen, loop="plus", hall=None):
    return LOOPS[loop](population, run.toolbox, ngen=ngen, halloffame=hall, verbose=False)


@pytest.mark.slow
@pytest.mark.parametrize("loop", LOOPS)
@pytest.mark.parametrize("weight", [1.0, -2.0])
def test_stock_loops_climb_and_every_call_is_counted(onemax, loop, weight):
    run = onemax(weight=weight)
    population, log = evolve(run, run.population(40), 35, loop, run.selector.hall_of_fame(3))
    winner = run.selector.cleanup(population, budget=200)
    assert sum(winner.best) >= 26  # chance is 15
    assert abs(winner.fun - run.sign * sum(winner.best)) < 4 * winner.stderr
    assert winner.best.fitness.values[0] == pytest.approx(winner.fun)
    assert run.selector.nfev == run.calls > sum(log.select("nevals")) + winner.nfev


@pytest.mark.parametrize("loop", LOOPS)
def test_budget_caps_an_unmodified_loop(onemax, loop):
    run = onemax(budget=900)
    population = run.population(40)
    with pytest.raises(BudgetSpent, match="suppress"):
        evolve(run, population, 1000, loop, run.selector.hall_of_fame(1))
    assert run.selector.cleanup(population).nfev >= 30
    assert run.calls == 900


def test_done_ends_a_hand_written_loop_within_budget(onemax):
    run = onemax(budget=700)
    population = run.scored(20)
    while not run.selector.done:
        offspring = run.scored(algorithms.varOr(population, run.toolbox, 40, 0.5, 0.5))
        population = run.toolbox.select(population + offspring, 20)
    assert run.selector.cleanup(population, budget=10_000).nfev >= 30
    assert run.calls == 700


@pytest.mark.slow
@pytest.mark.parametrize("loop", ["simple", "plus"])
@pytest.mark.filterwarnings("ignore:The fitness is noisy")
def test_the_hall_of_fame_corrects_itself(onemax, loop):
    ours, stock = [], []
    for _ in range(5):
        run, plain = onemax(deviation=3.0), onemax(deviation=3.0, extra=0)
        halls = run.selector.hall_of_fame(4), tools.HallOfFame(4)
        for each, hall, biases in zip((run, plain), halls, (ours, stock), strict=True):
            evolve(each, each.population(30), 25, loop, hall)
            biases.append(hall[0].fitness.values[0] - sum(hall[0]))
            assert [member.fitness for member in hall] == hall.keys[::-1]
            assert len(hall) == len({tuple(member) for member in hall}) == 4
    assert np.mean(ours) < np.mean(stock) / 2


def test_the_hall_can_be_asked_for_afterwards_and_puts_the_winner_first(onemax):
    run = onemax()
    population, _ = evolve(run, run.population(30), 8)
    assert len(run.selector.hall_of_fame(12)) == 12
    winner = run.selector.cleanup(population, procedure="kn++", delta=2.0, budget=3000)
    hall = run.selector.hall_of_fame(3)
    assert winner.guarantee.startswith("asymptotic")
    assert (hall[0], hall[0].fitness.values) == (winner.best, (winner.fun,))
    hall.remove(0)
    assert winner.best not in list(hall)
    hall.clear()
    assert not len(hall)


def test_harm_gets_tournaments_and_one_round_of_replications_a_generation():
    primitives = gp.PrimitiveSet("main", 1)
    primitives.addPrimitive(operator.add, 2)
    primitives.addTerminal(1)
    fitness = creator.MetaCreator("TestFitness", base.Fitness, {"weights": (-1.0,)})
    make = creator.MetaCreator("TestTree", gp.PrimitiveTree, {"fitness": fitness})
    toolbox, calls, parents = base.Toolbox(), [], set()
    selector = OCBASelector(toolbox, extra=10)
    toolbox.register("select", selector)
    toolbox.register("evaluate", lambda tree: calls.append(1) or (random.gauss(len(tree), 1),))
    toolbox.register("mate", lambda a, b: parents.add(str(a)) or gp.cxOnePoint(a, b))
    toolbox.register("mutate", gp.mutNodeReplacement, pset=primitives)
    population = [make(gp.genFull(primitives, 2, 3)) for _ in range(30)]
    _, log = gp.harm(population, toolbox, 0.5, 0.1, 3, 0.05, 10, 0.25, 0.9, 300, verbose=False)
    assert len(calls) == sum(log.select("nevals")) + 3 * 10
    assert len(parents) > 10  # the best alone would make 3


@pytest.mark.slow
def test_update_is_wrapped_for_cma(onemax):
    run, seen = onemax(weight=-1.0, budget=1500), []
    strategy = cma.Strategy([3.0] * 4, 1.0, lambda_=16)
    toolbox = run.toolbox
    toolbox.register("evaluate", lambda x: seen.append(1) or (random.gauss(np.dot(x, x), 0.5),))
    toolbox.register("generate", strategy.generate, run.Individual)
    toolbox.register("update", strategy.update)
    toolbox.decorate("update", run.selector.wrap_update)
    with contextlib.suppress(BudgetSpent):
        algorithms.eaGenerateUpdate(toolbox, 1000, verbose=False)
    winner = run.selector.cleanup(run.selector.hall_of_fame(10))
    assert np.dot(winner.best, winner.best) < 0.5
    assert len(seen) == 1500 > 16 * strategy.update_count + winner.nfev + 100


def test_islands_keep_their_samples_through_one_toolbox(onemax):
    run = onemax(extra=10, features=False)
    islands = [run.scored(8) for _ in range(15)]
    for island in islands * 3:
        run.toolbox.select(island, 3)
    assert run.selector.nfev == run.calls == 15 * (8 + 30)
    kept = [
        each.fitness.values[0] == pytest.approx(np.mean(run.values[tuple(each)]))
        for island in islands
        for each in island
    ]
    # The hall of fame refreshes a few copies, whose values an island may never hear of.
    assert np.mean(kept) > 0.9


@pytest.mark.slow
def test_memory_is_bounded_by_the_population(onemax):
    run = onemax(bits=60, deviation=30.0)
    population, _ = evolve(run, run.population(30), 20)
    early = len(pickle.dumps(run.selector))
    evolve(run, population, 80)
    assert len(pickle.dumps(run.selector)) < 1.3 * early


def test_a_checkpoint_resumes_to_the_same_answer(onemax):
    run = onemax()
    hall = run.selector.hall_of_fame(2)
    population, _ = evolve(run, run.population(30), 5, hall=hall)
    checkpoint = pickle.dumps((population, run.selector, hall, random.getstate()))
    evolve(run, population, 5, hall=hall)

    later = onemax()
    resumed, selector, resumed_hall, state = pickle.loads(checkpoint)
    with pytest.raises(AttributeError, match=r"selector\.toolbox = toolbox"):
        selector(resumed, 3)  # a lambda could not be kept
    selector.toolbox = later.toolbox
    later.toolbox.register("select", selector)
    random.setstate(state)
    evolve(later, resumed, 5, hall=resumed_hall)
    assert [(x, x.fitness.values) for x in resumed] == [(x, x.fitness.values) for x in population]
    assert (list(resumed_hall), selector.nfev) == (list(hall), run.selector.nfev)


def test_a_pickled_population_alone_carries_its_samples(onemax):
    run = onemax(extra=30)
    population = run.scored(6)
    run.toolbox.select(population, 2)
    resumed = pickle.loads(pickle.dumps(population))
    OCBASelector(run.toolbox, extra=30)(resumed, 2)
    for individual in resumed:
        assert individual.fitness.values[0] == pytest.approx(np.mean(run.values[tuple(individual)]))


def test_a_version_1_checkpoint_still_loads(onemax):
    saved = pickle.loads((Path(__file__).parent / "data" / "deap-v1.pickle").read_bytes())
    run, selector, population = onemax(), saved["selector"], saved["population"]
    selector.toolbox = run.toolbox
    assert [list(member) for member in saved["hall"]] == saved["members"]
    selector(population[::-1], 3)
    assert selector.nfev == saved["nfev"] + run.calls == saved["nfev"] + 10
    for individual, values in zip(population, saved["values"], strict=True):
        expected = np.mean(values + run.values.get(tuple(individual), []))
        assert individual.fitness.values[0] == pytest.approx(expected)


def test_a_pool_does_not_stop_a_checkpoint(onemax):
    run = onemax(extra=8)
    population = run.scored(6)
    run.toolbox.register("evaluate", operator.itemgetter(slice(1)))
    with multiprocessing.pool.ThreadPool(2) as pool:
        run.toolbox.register("map", pool.map)
        selector = pickle.loads(pickle.dumps(run.selector))
    with pytest.warns(UserWarning, match="could not hold toolbox.map"):
        selector(population, 2)
    assert selector.nfev == 14


WORKER = """
import random
def seed(number):
    random.seed(number)
def evaluate(individual):
    individual.touched = True
    return (random.gauss(sum(individual), 3.0),)
"""


@pytest.mark.slow
@pytest.mark.parametrize(("seeds", "expected"), [((1, 1), 1), ((1, 2), 0)])
def test_workers_that_share_a_seed_get_one_warning(onemax, tmp_path, monkeypatch, seeds, expected):
    (tmp_path / "deap_worker.py").write_text(WORKER, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    run = onemax()
    worker = importlib.import_module("deap_worker")
    run.toolbox.register("evaluate", worker.evaluate)
    with contextlib.ExitStack() as stack, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        context = multiprocessing.get_context("spawn")
        pools = [stack.enter_context(context.Pool(1, worker.seed, [seed])) for seed in seeds]

        def in_halves(function, items):
            half = len(items) // 2
            return pools[0].map(function, items[:half]) + pools[1].map(function, items[half:])

        run.toolbox.register("map", in_halves)
        population, _ = evolve(run, run.population(30), 4)
        for _ in range(2):
            run.selector.cleanup(population, budget=300)
    assert sum("share a seed" in str(each.message) for each in caught) == expected
