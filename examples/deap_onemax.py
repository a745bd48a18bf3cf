"""Noisy OneMax in DEAP, before and after one changed line."""

import random
from typing import Any

from deap import algorithms, base, creator, tools

from noisyopt_deap import OCBASelector

BITS, NOISE = 60, 4.0

creator.create("FitnessMax", base.Fitness, weights=(1.0,))
creator.create("Individual", list, fitness=creator.FitnessMax)

toolbox = base.Toolbox()
toolbox.register("evaluate", lambda bits: (random.gauss(sum(bits), NOISE),))
toolbox.register("mate", tools.cxUniform, indpb=0.5)
toolbox.register("mutate", tools.mutFlipBit, indpb=1.5 / BITS)


def evolve(generations: int, hall: Any) -> tuple[list[Any], int]:
    random.seed(1)
    population = [creator.Individual(random.choices((0, 1), k=BITS)) for _ in range(20)]
    population, log = algorithms.eaMuPlusLambda(
        population, toolbox, 20, 40, 0.5, 0.5, generations, halloffame=hall, verbose=False
    )
    return population, sum(log.select("nevals"))


selector = OCBASelector(toolbox)
toolbox.register("select", selector)  # the one changed line
population, _ = evolve(60, selector.hall_of_fame(1))
winner = selector.cleanup(population, budget=300)

toolbox.register("select", tools.selBest)
hall = tools.HallOfFame(1)
_, calls = evolve(selector.nfev // 40, hall)  # as many evaluations

low, high = winner.ci
print(f"before: {calls} calls, reports {hall[0].fitness.values[0]:.1f}, truly {sum(hall[0])}")
print(
    f"after:  {selector.nfev} calls, reports {winner.fun:.1f} ({low:.1f} to {high:.1f}), "
    f"truly {sum(winner.best)}"
)
