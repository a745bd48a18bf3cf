"""Draw quick-start.png: a search of the model that ``noisyopt demo`` has, beside its finalists."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import noisyopt
from noisyopt import plot, testbed


def cost(x: dict[str, float], rng: np.random.Generator) -> float:
    return testbed.inventory_cost(x["s"], x["s"] + x["S - s"], rng)


bounds, today = {"s": (0, 100), "S - s": (0, 100)}, {"s": 15, "S - s": 25}
result = noisyopt.minimize(cost, bounds=bounds, baseline=today, budget=2000, rng=1)

figure = Figure((10.5, 3.6), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=(3, 2))
left.axhline(118.1, color="0.3", linestyle=":", label="The best policy's true cost")
plot.progress(result, left).set_ylabel("Cost per month")
plot.finalists(result, right)
figure.savefig(Path(__file__).with_name("quick-start.png"), dpi=130)
