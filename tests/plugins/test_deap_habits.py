"""Habits of a loop that could mislead the selector: each is handled, or gets one warning."""

import contextlib
import pickle
import random
import warnings
from dataclasses import dataclass, field

import numpy as np
import pytest
from deap import algorithms, base, cma, creator, tools

from noisyopt_deap import BudgetSpent, OCBASelector

pytestmark = [
    pytest.mark.filterwarnings("error::UserWarning"),
    pytest.mark.filterwarnings("ignore:A class named"),
]


class Gain(base.Fitness):
    weights = (1.0,)


class Pair(base.Fitness):
    weights = (1.0, -1.0)


def evolve(run, population, generations, hall=None):
    algorithms.eaSimple(population, run.toolbox, 0.6, 0.3, generations, None, hall, verbose=False)
    return population


def children(run, parents):
    return run.scored(algorithms.varAnd(parents, run.toolbox, 0.7, 0.5))


@contextlib.contextmanager
def one_warning(hint):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    assert [(hint in str(each.message), each.filename) for each in caught] == [(True, __file__)]


def with_elitism(run):
    population = run.scored(40)
    for _ in range(15):
        parents = run.toolbox.select(population, 38)
        population = tools.selBest(population, 2) + children(run, parents)
    return population


def steady_state(run):
    population = run.scored(30)
    for _ in range(200):
        for child in children(run, run.toolbox.select(population, 2)):
            population.remove(tools.selWorst(population, 1)[0])
            population.append(child)
    return population


@pytest.mark.parametrize("loop", [with_elitism, steady_state])
def test_parents_that_are_cut_as_survivors_get_a_hint_that_works(onemax, loop):
    with one_warning("tournsize=3"):
        loop(onemax())
    assert np.mean(list(map(sum, loop(onemax(tournsize=3))))) > 23  # chance is 15


def test_two_weights_in_a_generational_loop_get_a_hint_that_works(onemax):
    def mean_ones(**settings):
        run = onemax(**settings)
        run.toolbox.register("evaluate", lambda x: (*run.evaluate(x), sum(x[:3])))
        population = run.population(40)
        for individual in population:
            individual.fitness = Pair()
        return np.mean(list(map(sum, evolve(run, population, 15))))

    with one_warning("select=tools.selTournament, tournsize=3"):
        mean_ones()
    assert mean_ones(select=tools.selTournament, tournsize=3) > 23


def test_dropping_a_few_is_no_mistake_where_the_rest_survive(onemax):
    run = onemax()
    demes = [run.scored(20) for _ in range(4)]
    for deme in demes * 15:
        deme[:] = run.toolbox.select(deme + children(run, random.sample(deme, 2)), 20)
    assert np.mean([sum(each) for deme in demes for each in deme]) > 16


@pytest.mark.parametrize("kind", [lambda: tools.HallOfFame(2), tools.ParetoFront])
def test_a_stock_hall_is_named_if_there_is_noise(onemax, kind):
    with one_warning("`hall = selector.hall_of_fame(n)`"):
        run = onemax()
        evolve(run, run.population(30), 6, kind())
    exact = onemax(deviation=0.0)
    evolve(exact, exact.population(30), 6, kind())


@pytest.mark.parametrize("sign", ["cleanup", "hall", "setback"])
def test_a_second_trial_owes_nothing_to_the_first(onemax, sign):
    run = onemax(bits=60)
    first_hall = run.selector.hall_of_fame(1)
    first = evolve(run, run.population(40), 25, first_hall)
    if sign == "cleanup":
        run.selector.cleanup(first)
    hall = run.selector.hall_of_fame(1) if sign == "hall" else None
    second = evolve(run, run.population(40), 2, hall)
    assert sum(run.selector.cleanup(second).best) < 46 < sum(first_hall[0])
    assert sum(run.selector.hall_of_fame(1)[0]) < 46
    assert run.selector.nfev == run.calls
    assert list(pickle.loads(pickle.dumps(first_hall))) == list(first_hall)


def test_one_hall_for_several_trials_keeps_the_best_of_all(onemax):
    run = onemax(bits=60)
    hall = run.selector.hall_of_fame(1)
    for generations in (25, 2):
        run.selector.cleanup(evolve(run, run.population(40), generations, hall))
    assert sum(hall[0]) > 46


@pytest.mark.parametrize("stored", [True, False])
def test_an_old_hall_follows_a_new_selector(onemax, stored):
    first, second = onemax(), onemax(budget=500)
    hall = first.selector.hall_of_fame(3)
    population = evolve(first, first.population(40), 5, hall)
    if stored:
        population, hall = pickle.loads(pickle.dumps((population, hall)))
    with pytest.raises(BudgetSpent):
        evolve(second, population, 100, hall)
    assert second.selector.cleanup(population).best == hall[0]
    assert second.calls <= 500


def test_a_value_that_enters_an_old_hall_is_still_counted(onemax):
    first, second = onemax(), onemax()
    hall = first.selector.hall_of_fame(40)
    population = evolve(first, first.population(40), 1, hall)
    population, hall = pickle.loads(pickle.dumps((population, hall)))
    evolve(second, population, 3, hall)
    assert second.selector.nfev == second.calls


@pytest.mark.parametrize("deviation", [0.0, 1.0])
@pytest.mark.parametrize("rescored", [True, False])
def test_a_moved_target_is_followed(onemax, deviation, rescored):
    run = onemax(bits=20, deviation=deviation)
    population = run.scored(10)
    for generation in range(50):
        run.sign = 1 if generation < 25 else -1
        population += algorithms.varOr(population, run.toolbox, 30, 0.3, 0.7)
        for individual in population if rescored else ():
            del individual.fitness.values
        population = run.toolbox.select(run.scored(population), 10)
    assert sum(population[0]) < 12
    assert population[0].fitness.values[0] == pytest.approx(-sum(population[0]), abs=3 * deviation)


def test_a_new_evaluate_starts_afresh_and_the_same_one_does_not(onemax):
    def distance(individual, goal):
        return (-abs(sum(individual) - goal),)

    run = onemax(extra=0)
    run.toolbox.register("evaluate", distance, goal=30)
    population = evolve(run, run.population(20), 1)
    run.toolbox.register("evaluate", distance, goal=0)
    assert sum(run.toolbox.select(population, 1)[0]) == min(map(sum, population))
    assert all(each.fitness.values == (-sum(each),) for each in population)
    calls = run.selector.nfev
    run.toolbox.register("evaluate", distance, goal=0)
    run.toolbox.select(population[::-1], 1)
    assert run.selector.nfev == calls


def test_an_evaluate_of_two_arguments_is_left_alone(onemax):
    run = onemax()
    population = run.scored(10)
    run.toolbox.register("evaluate", lambda host, parasite: (0.0,))
    with one_warning('toolbox.register("evaluate", function, opponents=best)'):
        for members in (population, population[1:]):
            assert run.toolbox.select(members, 3) == tools.selBest(members, 3)


@pytest.mark.parametrize("weight", [1.0, 0.3])
def test_copied_values_are_no_samples(onemax, weight):
    run = onemax(weight=weight)

    def clone(individual):
        copy = run.Individual(individual)
        copy.fitness.values = individual.fitness.values
        return copy

    run.toolbox.register("clone", clone)
    population = run.scored(20)
    for _ in range(10):
        offspring = run.scored(algorithms.varAnd(population, run.toolbox, 0.2, 0.3))
        population = run.toolbox.select(population + offspring, 20)
    assert run.selector.nfev == run.calls
    assert all(x.fitness.wvalues.samples[0] <= len(run.values[tuple(x)]) for x in population)


def test_whole_numbers_count_unless_the_loop_is_seen_to_write_back(onemax):
    def surplus(writes_back):
        run = onemax()
        run.toolbox.register("evaluate", lambda x: (round(run.evaluate(x)[0]),))
        population, counts = run.scored(20), []
        for _ in range(12):
            for individual in population if writes_back else ():
                individual.fitness.values = individual.fitness.values
            population = run.toolbox.select(population + children(run, population), 20)
            counts.append(run.selector.nfev - run.calls)
        return counts

    assert not any(surplus(writes_back=False))
    assert np.diff(surplus(writes_back=True))[3:].max() <= 0


@dataclass
class Plan:
    genes: list
    fitness: Gain = field(default_factory=Gain)
    history: list = field(default_factory=list)


class Record(dict):
    def __init__(self, genes):
        super().__init__(genes=genes)
        self.fitness = Gain()


@pytest.mark.parametrize("make", [Plan, Record])
def test_what_evaluate_leaves_behind_is_no_part_of_the_genome(make):
    def evaluate(individual):
        parts = individual if make is Record else vars(individual)
        value = random.gauss(sum(parts["genes"]), 1.0)
        parts.update(score=value, errors=np.full(3, value))
        parts.setdefault("history", []).append(value)
        return (value,)

    toolbox = base.Toolbox()
    toolbox.register("evaluate", evaluate)
    selector, population = OCBASelector(toolbox, extra=6), []
    for _ in range(3):
        for level in range(4):
            population.append(make([level, 1]))
            population[-1].fitness.values = evaluate(population[-1])
        selector(population, 2)
    assert len({each.fitness.values for each in population}) == 4
    assert selector.nfev == 12 + 18


@pytest.mark.parametrize("make", [creator.MetaCreator("Row", list, {"fitness": Gain}), Plan])
def test_an_evaluate_that_changes_the_genome_is_given_copies(make):
    def polish(individual):
        genes = getattr(individual, "genes", individual)
        genes[genes.index(0)] = 1
        return (random.gauss(sum(genes), 1.0),)

    toolbox = base.Toolbox()
    toolbox.register("evaluate", polish)
    population = [make([1] * ones + [0] * (50 - ones)) for ones in range(5)]
    for individual in population:
        individual.fitness.values = polish(individual)
    with one_warning("toolbox.mutate"):
        winner = OCBASelector(toolbox).cleanup(population, 100)
    assert [sum(getattr(each, "genes", each)) for each in population] == [1, 2, 3, 4, 5]
    assert abs(winner.fun - 6) < 4 * winner.stderr


def test_a_value_may_be_an_array_of_one_number(onemax):
    run = onemax()
    run.toolbox.register("evaluate", lambda x: (np.array(run.evaluate(x)),))
    winner = run.selector.cleanup(evolve(run, run.population(30), 5))
    assert abs(winner.fun - sum(winner.best)) < 4 * winner.stderr


@pytest.mark.slow
def test_the_lucky_parent_of_an_elitist_strategy_is_corrected(onemax):
    run = onemax(weight=-1.0)
    run.toolbox.register("evaluate", lambda x: (random.gauss(np.dot(x, x), 1.0),))
    parent = run.Individual([2.0] * 4)
    parent.fitness.values = (-3.0,)
    strategy = cma.StrategyOnePlusLambda(parent, 1.0, lambda_=10)
    run.toolbox.register("generate", strategy.generate, run.Individual)
    run.toolbox.register("update", run.selector.wrap_update(strategy.update))
    algorithms.eaGenerateUpdate(run.toolbox, 60, verbose=False)
    assert np.dot(strategy.parent, strategy.parent) < 2


def test_a_population_that_changes_bit_by_bit_is_read_bit_by_bit(onemax):
    read = []
    run = onemax(select=tools.selRandom, key=lambda x: read.append(x) or x, features=False)
    population = run.scored(200)
    for step in range(200):
        population[step] = run.scored(1)[0]
        run.toolbox.select(population, 3)
    assert len(read) < 200 * 200 / 10
    assert run.selector.nfev == run.calls - 1  # the first was replaced unseen


def test_failed_calls_are_counted_although_they_all_look_alike(onemax):
    run = onemax(bits=8)
    run.toolbox.register("evaluate", lambda x: random.choice([run.evaluate(x), (-np.inf,)]))
    run.selector.cleanup(evolve(run, run.population(30), 10))
    assert run.selector.nfev == run.calls


@pytest.mark.parametrize("features", [True, False, lambda individual: [sum(individual)]])
def test_features_decide_whether_relatives_count(onemax, features):
    run = onemax(deviation=4.0, features=features)
    population = run.toolbox.select(evolve(run, run.population(80), 5), 80)
    genomes = {tuple(each): each.fitness.values[0] for each in population}
    helped = np.array([estimate - sum(genome) for genome, estimate in genomes.items()])
    alone = np.array([np.mean(run.values[genome]) - sum(genome) for genome in genomes])
    assert helped.std() < 0.7 * alone.std() if features else np.allclose(helped, alone)


@pytest.mark.slow
@pytest.mark.parametrize("weight", [1.0, -1.0])
def test_copies_of_the_best_do_not_take_over_and_one_of_them_leads(onemax, weight):
    run, best = onemax(deviation=1.0, weight=weight), [1] * 30
    population = run.scored(60)
    algorithms.eaMuPlusLambda(population, run.toolbox, 20, 40, 0.5, 0.5, 40, verbose=False)
    pool = run.scored(population + algorithms.varOr(population, run.toolbox, 40, 0.5, 0.5))
    chosen = run.toolbox.select(pool, 20)
    assert chosen == tools.selBest(pool, 20)
    assert chosen[0] == best
    assert chosen[0].fitness.wvalues[0] == pytest.approx(30, abs=0.5)
    assert chosen.count(best) < min(pool.count(best), 20)
