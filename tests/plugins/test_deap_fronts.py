"""The selector with several objectives, and around DEAP's other selectors."""

import pickle
import random
from pathlib import Path

import numpy as np
import pytest
from deap import algorithms, base, creator, tools

from noisyopt_deap import OCBASelector

RAYS = tools.uniform_reference_points(2, 7)


class Line:
    """The first objective is minimised and the second maximised. The front is where x[1] is 0."""

    def __init__(self, deviation=0.1, fitness=base.Fitness, **settings):
        kind = creator.MetaCreator("TestPair", fitness, {"weights": (-1.0, 0.3)})
        self.Individual = creator.MetaCreator("TestPoint", list, {"fitness": kind})
        self.deviation, self.values, self.calls = deviation, {}, 0
        self.toolbox = toolbox = base.Toolbox()
        self.selector = OCBASelector(toolbox, **settings)
        toolbox.register("select", self.selector)
        toolbox.register("evaluate", lambda x: self.evaluate(x))
        toolbox.register("mate", tools.cxSimulatedBinaryBounded, eta=5, low=0, up=1)
        toolbox.register("mutate", tools.mutPolynomialBounded, eta=5, low=0, up=1, indpb=0.5)

    @staticmethod
    def truth(x):
        return x[0] + x[1], x[0] - x[1]

    def evaluate(self, x):
        values = tuple(random.gauss(mean, self.deviation) for mean in self.truth(x))
        self.values.setdefault(tuple(x), []).append(values)
        self.calls += 1
        return values

    def scored(self, population):
        if isinstance(population, int):
            genes = [[random.random(), random.random()] for _ in range(population)]
            population = list(map(self.Individual, genes))
        for individual in (each for each in population if not each.fitness.valid):
            individual.fitness.values = self.evaluate(individual)
        return population

    def assert_means(self, population, earlier=None):
        for index, individual in enumerate(population):
            values = (earlier[index] if earlier else []) + self.values.get(tuple(individual), [])
            assert individual.fitness.values == pytest.approx(np.mean(values, axis=0))


@pytest.mark.slow
def test_the_nsga2_loop_runs_within_budget_and_ends_on_an_honest_front():
    run = Line(budget=1200)
    population = run.toolbox.select(run.scored(20), 20)
    while not run.selector.done:
        parents = tools.selTournamentDCD(population, 20)
        offspring = run.scored(algorithms.varAnd(parents, run.toolbox, 0.9, 0.5))
        population = run.toolbox.select(population + offspring, 20)
    front = run.selector.cleanup(population)
    assert run.calls == run.selector.nfev == 1200
    assert len(front.designs) == len({tuple(each) for each in front.designs}) >= 6
    assert np.median(front.designs, axis=0)[1] < 0.06
    assert np.allclose([each.fitness.values for each in front.designs], front.means)
    flattery = (front.means - list(map(Line.truth, front.designs))) * (-1, 1) / front.stderrs
    assert abs(flattery.mean()) < 4 / flattery.size**0.5


@pytest.mark.parametrize("options", [{}, {"nd": "log"}])
@pytest.mark.parametrize("k", [12, 30])
def test_it_is_selnsga2_on_the_means_with_its_crowding(k, options):
    run = Line(extra=40)
    population = run.scored(30)
    chosen = run.toolbox.select(population, k, **options)
    crowding = [each.fitness.crowding_dist for each in chosen]
    run.assert_means(population)
    assert run.calls == run.selector.nfev > 30
    expected = tools.selNSGA2(population, k, **options)
    assert list(map(id, chosen)) == list(map(id, expected))
    assert crowding == [each.fitness.crowding_dist for each in expected]


@pytest.mark.parametrize(
    ("select", "options"), [(tools.selSPEA2, {}), (tools.selNSGA3, {"ref_points": RAYS})]
)
def test_another_selector_chooses_in_a_stock_loop(select, options):
    run, seen = Line(select=lambda *args, **rest: seen.append(rest) or select(*args, **rest)), []
    run.toolbox.register("select", run.selector, **options)
    hall = run.selector.hall_of_fame(6)
    population, log = algorithms.eaMuPlusLambda(
        run.scored(12), run.toolbox, 12, 20, 0.6, 0.4, 12, halloffame=hall, verbose=False
    )
    assert [list(each) for each in seen] == [list(options)] * 12
    assert run.calls == run.selector.nfev > 12 + sum(log.select("nevals")) + 12
    assert np.median(population, axis=0)[1] < 0.15
    assert len(hall) == 6
    assert np.ptp(list(hall), axis=0)[0] > 0.5


def test_reference_points_on_the_changed_line_mean_nsga3():
    run = Line(deviation=0.0)
    population = run.scored(30)
    np.random.seed(1)  # noqa: NPY002
    expected = tools.selNSGA3(population, 8, RAYS)
    np.random.seed(1)  # noqa: NPY002
    assert run.toolbox.select(population, 8, ref_points=RAYS) == expected
    with pytest.raises(TypeError, match=r"unknown epsilon.*select="):
        run.toolbox.select(population, 8, epsilon=0.1)


def test_another_selector_serves_one_objective_too(onemax):
    run = onemax(extra=10, select=tools.selTournament)
    population = run.scored(12)
    run.toolbox.select(population, 12, tournsize=2)
    random.seed(1)
    expected = tools.selTournament(population, 12, tournsize=2)
    random.seed(1)
    assert run.toolbox.select(population, 12, tournsize=2) == expected
    assert run.calls == 22


def test_violators_and_penalties_stay_off_the_front():
    run = Line(fitness=base.ConstrainedFitness, extra=20)
    violator, penalised = run.Individual([0.5, 0.0]), run.Individual([0.6, 0.0])
    violator.fitness.constraint_violation = [True]
    penalised.fitness.values = np.inf, -np.inf
    front = run.selector.cleanup([violator, penalised, *run.scored(10)], budget=60)
    assert all(each[1] > 0 for each in front.designs)
    assert not {(0.5, 0.0), (0.6, 0.0)} & set(run.values)


def test_a_version_1_checkpoint_still_loads():
    saved = pickle.loads((Path(__file__).parent / "data" / "deap-front-v1.pickle").read_bytes())
    run, selector, population = Line(), saved["selector"], saved["population"]
    selector.toolbox = run.toolbox
    chosen = selector(population[::-1], 3)
    assert not hasattr(chosen[0].fitness, "crowding_dist")  # it still selects by SPEA2
    assert selector.nfev == saved["nfev"] + run.calls == saved["nfev"] + 10
    run.assert_means(population, saved["values"])


def test_mistakes_get_errors_that_say_what_to_do(onemax):
    run, single = Line(extra=5), onemax()
    with pytest.raises(ValueError, match=r"select=tools\.selTournament"):
        run.toolbox.select(run.scored(4), 2, tournsize=2)
    with pytest.raises(TypeError, match=r"unknown nd.*select="):
        single.toolbox.select(single.scored(4), 2, nd="log")
    with pytest.raises(ValueError, match="one objective"):
        run.selector.cleanup(run.scored(4), procedure="kn++", delta=1)
    population = run.scored(4)
    run.toolbox.register("evaluate", lambda x: (1.0, 2.0, 3.0))
    with pytest.raises(TypeError, match="2 numbers, one for each weight"):
        run.toolbox.select(population, 2)
