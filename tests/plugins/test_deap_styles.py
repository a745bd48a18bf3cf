"""In every kind of loop, the changed line does no worse than the operator that it replaced."""

from itertools import islice

import numpy as np
import pytest
from deap import tools
from pymoo.indicators.igd_plus import IGDPlus
from scipy import stats

from tests.plugins.deap_styles import STYLES, Trial, trade_off

pytestmark = [
    pytest.mark.parametrize("style", STYLES),
    pytest.mark.filterwarnings("error::UserWarning"),
]

CALLS, CLEANUP, SEEDS = 600, 50, 6
DISTANCE = IGDPlus(np.array([trade_off([x]) for x in np.linspace(0, 1, 30)]))


def regret(trial, answer):
    truth = np.array([trial.truth(each) for each in answer])
    return truth[0] if truth.ndim == 1 else DISTANCE(truth)


def best_looking(population):
    if len(population[0].fitness.weights) == 1:
        return tools.selBest(population, 1)
    return tools.sortNondominated(population, len(population), first_front_only=True)[0]


def test_without_noise_it_does_as_well_for_a_tenth_more_calls(style):
    outcomes = []
    for ours in (False, True):
        trial = Trial(ours, 0.0, seed=1)
        *_, population = islice(style(trial), 25)
        outcomes.append((regret(trial, best_looking(population)), trial.calls))
    (stock, stock_calls), (ours, calls) = outcomes
    assert ours <= stock
    assert calls <= 1.1 * stock_calls


@pytest.mark.slow
def test_with_noise_it_is_no_worse_at_equal_calls(style):
    def final_regret(ours, seed):
        trial = Trial(ours, 1.5, seed)
        generations, population = style(trial), None
        while trial.calls < CALLS - 2 * CLEANUP * ours:
            population = next(generations)
        if not ours:
            return regret(trial, best_looking(population))
        found = trial.selector.cleanup(population, CALLS - trial.calls)
        return regret(trial, [found.designs[index] for index in found.selected])

    losses = [final_regret(True, seed) - final_regret(False, seed) for seed in range(SEEDS)]
    assert np.mean(losses) <= stats.t.ppf(0.99, SEEDS - 1) * stats.sem(losses)
