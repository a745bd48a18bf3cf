"""In which order should a workshop start its jobs? DEAP without the selector, and with it.

Each job visits four machines in turn, and its time on each varies from day to day. The aim is
the least makespan: the time at which the last job is done.
"""

import random
from typing import Any

import numpy as np
from deap import algorithms, base, creator, tools

from noisyopt_deap import OCBASelector

JOBS, MACHINES = 12, 4
MEAN_MINUTES = np.random.default_rng(0).uniform(2, 30, (JOBS, MACHINES))


def makespan(order: list[int], rng: np.random.Generator) -> tuple[float]:
    # Drawn by job and not by position, so that one stream is the same day for every order.
    minutes = rng.gamma(4, MEAN_MINUTES / 4).tolist()
    free = [0.0] * MACHINES
    for job in order:
        done = 0.0
        for machine in range(MACHINES):
            done = free[machine] = max(done, free[machine]) + minutes[job][machine]
    return (free[-1],)


def true_makespan(order: list[int]) -> float:
    rng = np.random.default_rng(0)
    return float(np.mean([makespan(order, rng) for _ in range(2000)]))


creator.create("FitnessMin", base.Fitness, weights=(-1.0,))
creator.create("Individual", list, fitness=creator.FitnessMin)

toolbox = base.Toolbox()
toolbox.register("mate", tools.cxPartialyMatched)
toolbox.register("mutate", tools.mutShuffleIndexes, indpb=0.1)


def evolve(generations: int, hall: Any) -> tuple[list[Any], int]:
    random.seed(1)
    population = [creator.Individual(random.sample(range(JOBS), JOBS)) for _ in range(20)]
    population, log = algorithms.eaMuPlusLambda(
        population, toolbox, 20, 40, 0.5, 0.5, generations, halloffame=hall, verbose=False
    )
    return population, sum(log.select("nevals"))


selector = OCBASelector(toolbox)
toolbox.register("evaluate", makespan)  # the selector gives each call its rng
toolbox.register("select", selector)
population, _ = evolve(18, selector.hall_of_fame(1))
winner = selector.cleanup(population, budget=150)
spent = selector.nfev

toolbox.register("evaluate", makespan, rng=np.random.default_rng(1))
toolbox.register("select", tools.selBest)
hall = tools.HallOfFame(1)
_, calls = evolve(spent // 40, hall)  # as many evaluations

luckiest, (low, high) = hall[0], winner.ci
print(
    f"before: {calls} calls, reports {luckiest.fitness.values[0]:.1f}, "
    f"truly {true_makespan(luckiest):.1f}"
)
print(
    f"after:  {spent} calls, reports {winner.fun:.1f} ({low:.1f} to {high:.1f}), "
    f"truly {true_makespan(winner.best):.1f}"
)
