"""What one call of the selector does."""

import array
import copy
import math
import operator
import pickle
import random
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from deap import base, creator, gp, tools

from noisyopt_deap import OCBASelector
from noisyopt_deap.genome import genome_key


def ids(individuals):
    return [id(individual) for individual in individuals]


@pytest.mark.parametrize("weight", [1.0, -1.0, 0.3, -7])
def test_without_noise_it_is_selbest(onemax, weight):
    run = onemax(deviation=0.0, weight=weight, extra=40)
    population = run.scored(30)
    order, expected = ids(population), ids(tools.selBest(population, 8))
    assert ids(run.toolbox.select(population, 8)) == expected
    assert ids(population) == order


@pytest.mark.parametrize("weight", [1.0, -1.0, 0.3, -7])
def test_fitness_holds_the_mean_in_the_users_units(onemax, weight):
    run = onemax(weight=weight, extra=60)
    population = run.scored(20)
    chosen = run.toolbox.select(population, 5)
    assert run.calls == run.selector.nfev == 80
    assert ids(chosen) == ids(tools.selBest(population, 5))
    for individual in population:
        assert individual.fitness.values[0] == pytest.approx(np.mean(run.values[tuple(individual)]))


def test_asked_for_everyone_it_holds_tournaments(onemax):
    run = onemax(extra=0)
    population = run.scored(40)
    random.seed(1)
    expected = tools.selTournament(population, 40, tournsize=3)
    random.seed(1)
    assert ids(run.toolbox.select(population, 40)) == ids(expected)
    random.seed(1)
    assert ids(run.toolbox.select(population, 5, tournsize=3)) == ids(expected[:5])


def test_rng_makes_tournaments_independent_of_random(onemax):
    population, state = onemax(deviation=0.0).scored(20), random.getstate()
    first, second = (onemax(extra=0, rng=5).selector(population, 20) for _ in range(2))
    assert ids(first) == ids(second)
    assert random.getstate() == state


@pytest.mark.parametrize("elite", [15, 0.75])
def test_elite_moves_the_boundary(onemax, elite):
    run = onemax(bits=200, deviation=3.0, extra=300, elite=elite)
    population = run.scored([run.Individual([1] * 4 * n) for n in range(20)])
    run.toolbox.select(population, 2)
    assert sum(max(run.values, key=lambda genome: len(run.values[genome]))) in (12, 16, 20, 24)


def test_fit_attr_is_honoured(onemax):
    run = onemax(extra=20)
    population = run.population(10)
    for individual in population:
        individual.score = type(individual.fitness)(run.evaluate(individual))
    chosen = run.toolbox.select(population, 3, fit_attr="score")
    assert ids(chosen) == ids(tools.selBest(population, 3, fit_attr="score"))
    assert run.calls == 30
    assert not any(individual.fitness.valid for individual in population)


@pytest.mark.parametrize("invalidate", [True, False])
def test_a_changed_child_inherits_no_samples(onemax, invalidate):
    run = onemax(extra=40)
    population = run.scored(10)
    child = run.toolbox.clone(run.toolbox.select(population, 3)[0])
    child[:] = [0] * 30
    if invalidate:
        del child.fitness.values
    run.toolbox.select(run.scored([*population, child]), 3)
    assert child.fitness.values[0] == pytest.approx(np.mean(run.values[tuple(child)]))


def test_an_equal_value_is_a_sample_only_if_it_was_evaluated(onemax):
    run = onemax(extra=0)
    parent, other = run.population(2)
    parent.fitness.values, other.fitness.values = (1.0,), (-5.0,)
    run.toolbox.select([parent, run.toolbox.clone(parent), other], 1)
    untouched, same, different = (run.toolbox.clone(parent) for _ in range(3))
    same.fitness.values, different.fitness.values = (1.0,), (4.0,)
    run.toolbox.select([parent, untouched, same, different, other], 1)
    assert untouched.fitness.values == (2.0,)  # the mean of 1, 1 and 4
    assert run.selector.nfev == 4


def test_repeated_objects_and_clones_are_one_genome(onemax):
    run = onemax(extra=30)
    genomes = run.scored(9)
    slots = genomes * 5 + [run.toolbox.clone(each) for each in genomes * 5]
    assert len(run.toolbox.select(slots, 30)) == 30
    assert run.calls == run.selector.nfev == 39
    assert len({(tuple(each), each.fitness.values) for each in slots}) == 9


def test_evaluate_and_map_are_looked_up_late_and_get_batches(onemax):
    run, batches, decorated = onemax(extra=60), [], []
    population = run.scored(20)
    run.toolbox.register("map", lambda f, items: batches.append(len(items)) or map(f, items))
    run.toolbox.decorate("evaluate", lambda f: lambda x: decorated.append(x) or f(x))
    run.toolbox.select(population, 5)
    assert sum(batches) == len(decorated) == 60
    assert len(batches) <= 4


def test_register_copies_no_state_that_could_go_stale(onemax):
    run = onemax(extra=5)
    run.toolbox.decorate("select", lambda select: lambda *args: select(*args))
    run.toolbox.select(run.scored(10), 3)
    assert run.selector.nfev == 15
    assert set(vars(onemax().toolbox.select)) <= {"__name__", "__doc__"}


@dataclass
class Gene:
    level: float


def tree(constant):
    primitives = gp.PrimitiveSet("main", 1)
    primitives.addPrimitive(operator.add, 2)
    primitives.addEphemeralConstant("noisyopt_constant", partial(float, constant))
    nodes = primitives.mapping
    return gp.PrimitiveTree([nodes["add"], nodes["ARG0"], nodes["noisyopt_constant"]()])


KINDS = {
    "list": (list, lambda n: [0, n]),
    "array": (creator.class_replacers[array.array], lambda n: [0.5, n]),
    "long ndarray": (creator.class_replacers[np.ndarray], lambda n: np.eye(1, 3000, 1500 + n)[0]),
    "set": (set, lambda n: {n, 100}),
    "dict": (dict, lambda n: {"x": [n], "kind": "a"}),
    "tree": (gp.PrimitiveTree, tree),
    "trees": (list, lambda n: [tree(0), tree(n)]),
    "objects": (list, lambda n: [Gene(n), np.float64(1), np.ones(2)]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_any_individual_is_known_by_its_genome(kind):
    parent, genes = KINDS[kind]
    fitness = creator.MetaCreator("TestFitness", base.Fitness, {"weights": (-1.0,)})
    make = creator.MetaCreator("TestKind", parent, {"fitness": fitness, "typecode": "d"})
    population = [make(genes(n)) for n in (0, 1, 2, 3, 0)]
    for value, individual in enumerate(population):
        individual.fitness.values, individual.strategy = (value,), [random.random()]
    population[-1] = pickle.loads(pickle.dumps(copy.deepcopy(population[-1])))
    assert not isinstance(population[-1], make)
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda individual: (0.0,))
    OCBASelector(toolbox, extra=0)(population, 2)
    assert [each.fitness.values[0] for each in population] == [2, 1, 2, 3, 2]


def test_key_decides_what_is_the_same_genome(onemax):
    run = onemax(extra=0, key=sorted)
    a, b = run.scored([run.Individual([0, 1]), run.Individual([1, 0])])
    run.toolbox.select([a, b], 1)
    assert a.fitness == b.fitness
    with pytest.raises(TypeError, match="key="):
        genome_key([object()])


def test_a_violator_stays_invalid_and_last(onemax):
    run = onemax(extra=30, fitness=base.ConstrainedFitness)
    violator = run.Individual([1] * 30)
    violator.fitness.constraint_violation = [True]
    population = [violator, *run.scored(6)]
    assert id(violator) not in ids(run.toolbox.select(population, 6))
    assert run.selector.cleanup(population, budget=50).best is not violator
    assert not violator.fitness.valid
    assert tuple(violator) not in run.values


@pytest.mark.parametrize("penalty", [-1e9, -math.inf])
def test_penalties_neither_win_nor_hide_the_noise(onemax, penalty):
    run = onemax(deviation=5.0)
    run.toolbox.decorate("evaluate", tools.DeltaPenalty(lambda each: each[0] == 0, penalty))
    for _ in range(10):
        population = run.scored(60)
        assert all(each[0] == 0 for each in run.toolbox.select(population, 10))
    assert run.selector.nfev > 1.03 * 600  # without noise it would be 2%
    assert run.selector.cleanup(population, budget=100).best[0] == 0


def test_forget_evaluates_everyone_anew(onemax):
    run = onemax(deviation=0.0, extra=0)
    population = run.scored(10)
    run.toolbox.select(population, 3)
    run.sign = -1
    run.selector.forget()
    assert sum(run.toolbox.select(population, 1)[0]) == min(map(sum, population))


def test_mistakes_get_errors_that_say_what_to_do(onemax):
    run = onemax(extra=5)
    with pytest.raises(ValueError, match="not been evaluated"):
        run.toolbox.select(run.population(4), 2)
    broken = run.scored(4)
    broken[2].fitness.values = (math.nan,)
    with pytest.raises(ValueError, match="NaN"):
        run.toolbox.select(broken, 2)
    first, second, third = (run.scored(4) for _ in range(3))
    run.toolbox.register("evaluate", lambda individual: 1.0)
    with pytest.raises(TypeError, match="tuple of one number"):
        run.toolbox.select(first, 2)
    run.toolbox.register("evaluate", lambda individual: (math.nan,))
    with pytest.raises(ValueError, match="returned nan"):
        run.selector.cleanup(second, budget=50)
    run.toolbox.unregister("evaluate")
    with pytest.raises(AttributeError, match=r'register\("evaluate"'):
        run.toolbox.select(third, 2)


@pytest.mark.parametrize(
    "settings",
    [
        {"elite": 1.5},
        {"tournsize": 0},
        {"budget": "many"},
        {"key": 3},
        {"select": "nsga2"},
        {"rng": "a"},
        {"features": "genes"},
    ],
)
def test_bad_settings_are_named(settings):
    with pytest.raises((TypeError, ValueError), match=next(iter(settings))):
        OCBASelector(base.Toolbox(), **settings)
