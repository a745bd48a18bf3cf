"""Starting a search from earlier calls."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.sampling.batch import Budget
from noisyopt.search.earlier.reading import EarlierCalls
from noisyopt.search.observations import Samples
from noisyopt.search.strategies.base import Strategy


def start_from(
    earlier: EarlierCalls, signs: Floats, strategy: Strategy, budget: Budget, key: int
) -> None:
    log, count = strategy.context.log, len(earlier.rows)
    log.add(
        Samples(
            earlier.rows, signs * earlier.values, budget.reserve_streams(count) + np.arange(count)
        )
    )
    strategy.warm_start(log)
