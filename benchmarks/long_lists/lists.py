"""Lists of designs whose true means are known."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from benchmarks.simulations.problem import Floats
from benchmarks.whole_numbers import models

Ints = NDArray[np.int64]

_SCENARIOS = 4000  # of a simulation, which every call draws from and whose mean is the truth


@dataclass(frozen=True)
class Listed:
    """``values`` takes designs and uniform numbers, of which each stands for a whole stream."""

    means: Floats
    values: Callable[[Ints, Floats], Floats]


def _simulated(decision: models.Decision, k: int, rng: np.random.Generator) -> Listed:
    """Random ways to spend a total, which lie about the best one."""
    model, prices = decision.model, decision.prices
    assert isinstance(model, models.Places)
    assert decision.total
    best = model.least(prices, decision.top, decision.spending, ())
    shares = rng.dirichlet(best * prices / prices.mean() + 1, k)
    designs = rng.multinomial(int(decision.total), shares) // prices
    levels = np.minimum(designs @ model.cover.T, model.table.shape[1] - 1).astype(int)
    scenarios, places = model.scenarios(rng, _SCENARIOS), np.arange(levels.shape[1])
    columns = [
        model.losses(np.full((1, len(places)), n), scenarios) for n in range(levels.max() + 1)
    ]
    table = np.stack(columns, axis=-1) * model.weights[0][:, None]

    def values(which: Ints, uniforms: Floats) -> Floats:
        return table[(uniforms * _SCENARIOS).astype(int)[:, None], places, levels[which]].sum(
            axis=1
        )

    return Listed(table.mean(axis=0)[places, levels].sum(axis=1), values)


def _newsvendor(k: int, rng: np.random.Generator) -> Listed:
    """Stocks on a fine grid, so that each stream has a best one of its own."""
    stocks, demands = np.linspace(40, 200, k), np.sort(rng.gamma(16, 6.25, _SCENARIOS))
    below = demands.searchsorted(stocks)
    sold = (np.append(0, demands.cumsum())[below] + stocks * (_SCENARIOS - below)) / _SCENARIOS
    return Listed(
        stocks - 5 * sold,
        lambda which, u: (
            (s := stocks[which]) - 5 * np.minimum(s, demands[(u * _SCENARIOS).astype(int)])
        ),
    )


def _scattered(
    means: Floats, noise: Callable[[Floats], Floats], rng: np.random.Generator
) -> Listed:
    """Unrelated designs, half of whose noise is common to a stream."""
    phases, sizes = rng.random(len(means)), rng.uniform(0.5, 1.5, len(means))
    turns = 2 * rng.integers(100, 10**6, len(means)) + 1

    def values(which: Ints, u: Floats) -> Floats:
        own = (u * turns[which] + phases[which]) % 1
        return means[which] + noise(u) + sizes[which] * noise(own)

    return Listed(means, values)


PROBLEMS: dict[str, Callable[[int, np.random.Generator], Listed]] = {
    "spares": lambda k, rng: _simulated(models.TOTALS["spares"], k, rng),
    "newsvendor": _newsvendor,
    "normal means": lambda k, rng: _scattered(rng.normal(size=k), special.ndtri, rng),
    "beds (not tuned on)": lambda k, rng: _simulated(models.TOTALS["beds"], k, rng),
    "bikes (not tuned on)": lambda k, rng: _simulated(models.TOTALS["bikes"], k, rng),
    "a few stand out (not tuned on)": lambda k, rng: _scattered(
        -rng.exponential(size=k), lambda u: -np.log(u) - 1, rng
    ),
}
