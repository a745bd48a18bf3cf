"""The rolling-tide algorithm of Fieldsend and Everson (2015), for noisy fronts.

Each new genome is bred from the estimated front, and each is followed by one more call of the
front's least sampled member. The last 5% of the calls only sample the front. The operators are
those of the DEAP loops.
"""

from __future__ import annotations

import random
from typing import Any

import numpy as np

from benchmarks.evolution.deap_runs import toolbox_for
from benchmarks.evolution.remedies import RUN_OFF, Scorer

_FIRST = 100  # random genomes
_CROSSOVER = 0.8


def run(scorer: Scorer, budget: int, seed: int) -> list[Any]:
    random.seed(seed)
    toolbox = toolbox_for(scorer.model)
    genomes = [toolbox.individual() for _ in range(_FIRST)]
    sums, counts = np.zeros((budget, 2)), np.zeros(budget)
    sums[:_FIRST], counts[:_FIRST] = scorer.scores(genomes), 1
    while True:
        front = _front(sums[: len(genomes)] / counts[: len(genomes), None])
        if scorer.calls >= budget:
            return [genomes[index] for index in front]
        due = [front[counts[front].argmin()]]
        if scorer.calls < (1 - RUN_OFF) * budget:
            parents = [toolbox.clone(genomes[index]) for index in random.choices(front, k=2)]
            child = toolbox.mate(*parents)[0] if random.random() < _CROSSOVER else parents[0]
            due.append(len(genomes))
            genomes += toolbox.mutate(child)
        sums[due] += scorer.scores([genomes[index] for index in due])
        counts[due] += 1


def _front(means: Any) -> Any:
    order = np.lexsort(means.T[::-1])
    seconds = means[order, 1]
    return order[seconds < np.append(np.inf, np.minimum.accumulate(seconds)[:-1])]
