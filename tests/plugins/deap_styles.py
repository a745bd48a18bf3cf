"""The kinds of loop that DEAP's documentation teaches, with the stock operator or with ours.

Each is a generator that yields its candidates after every generation. All minimise.
"""

import operator
import random

import numpy as np
from deap import algorithms, base, cma, creator, gp, tools

from noisyopt_deap import OCBASelector


class Trial:
    """A toolbox that counts its calls. The noise has a stream of its own."""

    def __init__(self, ours, deviation, seed):
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        self.ours, self.deviation, self.calls = ours, deviation, 0
        self.noise, self.toolbox = np.random.default_rng(seed), base.Toolbox()
        self.toolbox.register("clone", quick_clone)

    def define(self, truth, objectives=1, parent=list):
        """Returns the class of the individuals."""
        self.truth = truth
        self.toolbox.register("evaluate", self.evaluate)
        fitness = creator.MetaCreator("Costs", base.Fitness, {"weights": (-1.0,) * objectives})
        return creator.MetaCreator("Candidate", parent, {"fitness": fitness})

    def evaluate(self, *arguments):
        self.calls += 1
        return tuple(self.noise.normal(np.ravel(self.truth(*arguments)), self.deviation))

    def use(self, stock, **settings):
        """The one changed line."""
        self.selector = OCBASelector(self.toolbox, **settings)
        self.toolbox.register("select", self.selector if self.ours else stock)

    def follow(self, strategy, make):
        self.toolbox.register("generate", strategy.generate, make)
        self.toolbox.register("update", strategy.update)
        self.selector = OCBASelector(self.toolbox)
        if self.ours:
            self.toolbox.decorate("update", self.selector.wrap_update)
        while True:
            yield algorithms.eaGenerateUpdate(self.toolbox, 1, verbose=False)[0]

    def scored(self, individuals):
        for individual in individuals:
            if not individual.fitness.valid:
                individual.fitness.values = self.toolbox.evaluate(individual)
        return individuals

    def generation(self, population):
        return algorithms.eaSimple(population, self.toolbox, 0.6, 0.3, 1, verbose=False)[0]


def quick_clone(individual):
    clone = type(individual)(individual)
    vars(clone).update({name: list(x) for name, x in vars(individual).items() if name != "fitness"})
    clone.fitness.wvalues = individual.fitness.wvalues
    return clone


def tournaments(individuals, k):
    return tools.selTournament(individuals, k, 3)


def sphere(x):
    return float(np.dot(x, x))


def reals(make, count, size=6):
    return [make(random.uniform(-3, 3) for _ in range(size)) for _ in range(count)]


def bits(trial, make, count, size):
    trial.toolbox.register("mate", tools.cxTwoPoint)
    trial.toolbox.register("mutate", tools.mutFlipBit, indpb=0.05)
    return [make(random.choices((0, 1), k=size)) for _ in range(count)]


def genetic_algorithm(trial):
    population = bits(trial, trial.define(lambda x: sum(x) / 2), 40, 40)
    trial.use(tournaments)
    while True:
        yield trial.generation(population)


PRIMITIVES = gp.PrimitiveSet("cubic", 1)
for operation in (operator.add, operator.sub, operator.mul):
    PRIMITIVES.addPrimitive(operation, 2)
POINTS = np.linspace(-1.5, 1.5, 20)


def genetic_programming(trial):
    def error(tree):
        return np.abs(gp.compile(tree, PRIMITIVES)(POINTS) - POINTS**3 - POINTS**2 - POINTS).mean()

    def grow(**_):
        return gp.genHalfAndHalf(PRIMITIVES, 1, 2)

    make, toolbox = trial.define(error, parent=gp.PrimitiveTree), trial.toolbox
    toolbox.register("mate", gp.cxOnePoint)
    toolbox.register("mutate", gp.mutUniform, expr=grow, pset=PRIMITIVES)
    for name in ("mate", "mutate"):
        toolbox.decorate(name, gp.staticLimit(len, 21))
    trial.use(tournaments)
    population = [make(grow()) for _ in range(40)]
    while True:
        yield trial.generation(population)


def evolution_strategy(trial):
    population, toolbox = reals(trial.define(sphere), 10), trial.toolbox
    for individual in population:
        individual.strategy = [1.0] * len(individual)
    toolbox.register("mate", tools.cxESBlend, alpha=0.1)
    toolbox.register("mutate", tools.mutESLogNormal, c=1.0, indpb=0.3)
    trial.use(tournaments, tournsize=3)
    while True:
        yield algorithms.eaMuCommaLambda(population, toolbox, 10, 40, 0.6, 0.3, 1, verbose=False)[0]


def differential_evolution(trial):
    make = trial.define(sphere)
    population = trial.scored(reals(make, 30))
    trial.use(tools.selRandom, select=tools.selRandom)
    while True:
        for place, agent in enumerate(population):
            donors = zip(agent, *trial.toolbox.select(population, 3), strict=True)
            child = make(a + (b - c) / 2 if random.random() < 0.6 else x for x, a, b, c in donors)
            if trial.scored([child])[0].fitness > agent.fitness:
                population[place] = child
        yield population


def particle_swarm(trial):
    """As in DEAP's example, a particle's best is a copy that is given its values."""

    def copy_of(particle):
        best = make(particle)
        best.fitness.values = particle.fitness.values
        return best

    make = trial.define(sphere)
    swarm, speeds = trial.scored(reals(make, 20)), np.zeros((20, 6))
    bests = list(map(copy_of, swarm))
    trial.use(tools.selBest, select=tools.selBest, elite=0.5)
    while True:
        leader = list(trial.toolbox.select(swarm + bests, 1)[0])
        bests = [
            copy_of(x) if x.fitness > b.fitness else b for x, b in zip(swarm, bests, strict=True)
        ]
        for particle, best, speed in zip(swarm, bests, speeds, strict=True):
            pulls = (random.random() * np.subtract(goal, particle) for goal in (best, leader))
            speed[:] = 0.7 * speed + 1.5 * sum(pulls)
            particle[:] = np.add(particle, speed).tolist()
            particle.fitness.values = trial.toolbox.evaluate(particle)
        yield swarm + bests


class NormalModel:
    """An estimation of distribution algorithm with one deviation."""

    mu, centre, sigma = 10, np.full(6, 2.0), 2.0

    def generate(self, make):
        return [make(random.gauss(x, self.sigma) for x in self.centre) for _ in range(40)]

    def update(self, population):
        elite = np.array(tools.selBest(population, self.mu))
        self.sigma = float(np.sqrt(np.mean((elite - self.centre) ** 2)))
        self.centre = elite.mean(axis=0)


def estimation_of_distribution(trial):
    return trial.follow(NormalModel(), trial.define(sphere))


def covariance_adaptation(trial):
    return trial.follow(cma.Strategy([3.0] * 6, 1.0, lambda_=24), trial.define(sphere))


def one_plus_lambda(trial):
    make = trial.define(sphere)
    strategy = cma.StrategyOnePlusLambda(trial.scored([make([3.0] * 6)])[0], 1.0, lambda_=24)
    return ([strategy.parent, *offspring] for offspring in trial.follow(strategy, make))


def islands(trial):
    make = trial.define(lambda x: sum(x) / 2)
    demes = [bits(trial, make, 16, 40) for _ in range(3)]
    trial.use(tournaments)
    while True:
        for deme in demes:
            trial.generation(deme)
        tools.migRing(demes, 2, tools.selBest)
        yield [individual for deme in demes for individual in deme]


def coevolution(trial):
    """Each of two species is scored anew beside the other's best."""
    make = trial.define(lambda x, partner=(): (sum(x) + sum(partner)) / 2)
    species = [bits(trial, make, 25, 25) for _ in range(2)]
    trial.use(tournaments)
    partners = [list(each[0]) for each in species]
    while True:
        for place, members in enumerate(species):
            partner = partners[1 - place]
            trial.toolbox.register("evaluate", lambda x, other=partner: trial.evaluate(x, other))
            members[:] = algorithms.varAnd(members, trial.toolbox, 0.6, 1.0)
            members[:] = trial.toolbox.select(trial.scored(members), len(members))
            partners[place] = list(tools.selBest(members, 1)[0])
        yield species[1]


def trade_off(x):
    waste = 3 * sum(x[1:])
    return 3 * x[0] + waste, 3 * (1 - x[0]) ** 2 + waste


def _fronts(trial, parents):
    make, toolbox = trial.define(trade_off, objectives=2), trial.toolbox
    toolbox.register("mate", tools.cxSimulatedBinaryBounded, eta=10, low=0, up=1)
    toolbox.register("mutate", tools.mutPolynomialBounded, eta=10, low=0, up=1, indpb=0.25)
    population = [make(random.random() for _ in range(4)) for _ in range(24)]
    population = toolbox.select(trial.scored(population), 24)
    while True:
        offspring = algorithms.varAnd(parents(population), toolbox, 0.9, 1.0)
        population = toolbox.select(population + trial.scored(offspring), 24)
        yield population


def nsga2(trial):
    trial.use(tools.selNSGA2)
    return _fronts(trial, lambda population: tools.selTournamentDCD(population, 24))


def nsga3(trial):
    trial.use(tools.selNSGA3)
    rays = tools.uniform_reference_points(2, 23)
    trial.toolbox.register("select", trial.toolbox.select, ref_points=rays)
    return _fronts(trial, list)


STYLES = [
    genetic_algorithm,
    genetic_programming,
    evolution_strategy,
    differential_evolution,
    particle_swarm,
    estimation_of_distribution,
    covariance_adaptation,
    one_plus_lambda,
    islands,
    coevolution,
    nsga2,
    nsga3,
]
