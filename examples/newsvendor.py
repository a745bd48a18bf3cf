"""How many papers should a newsvendor order, before the day's demand is known?

    noisyopt run examples/newsvendor.py:profit --maximize --bounds 0:60 --budget 5000

The mean profit peaks at an order of 10 ln 3 = 10.99, where it is 9.01.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

COST, PRICE, MEAN_DEMAND = 1.0, 3.0, 10.0


def profit(x: Sequence[float], rng: np.random.Generator) -> float:
    order, demand = x[0], rng.exponential(MEAN_DEMAND)
    return PRICE * min(order, demand) - COST * order
