"""Distributions over choices and over orders."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats, Ints

_HEAD_START = 0.3  # the weight that x0 has in the first distribution
_ORDER_FLOOR = 0.1  # over n^1.5: the least chance of each entry
_PLACE_RATE = 0.3  # a tour has no fixed places, and would settle on some too soon


def latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> Floats:
    """Uniform draws from 0 to 1, of which each column has one in each of ``count`` equal parts."""
    strata = rng.permuted(np.broadcast_to(np.arange(count)[:, None], (count, dimension)), axis=0)
    return np.asarray((strata + rng.random((count, dimension))) / count)


class Choices:
    """Independent categorical variables: a row of probabilities for each."""

    def __init__(self, counts: Ints, start: Floats) -> None:
        self._exists = np.arange(counts.max()) < counts[:, None]
        self._variables = np.arange(len(counts))
        self.probabilities = self._exists / counts[:, None]
        # At the floor, about one variable leaves its favourite in two draws.
        self._floor = self._exists / (max(2 * len(counts), 10) * (counts[:, None] - 1.0))
        given = ~np.isnan(start)
        self.probabilities[given] *= 1 - _HEAD_START
        self.probabilities[given, start[given].astype(int)] += _HEAD_START

    def sample(self, count: int, rng: np.random.Generator, mirrored: bool = False) -> Floats:
        """Stratified, so that each choice comes up about as often as it should."""
        levels = latin_hypercube(count, len(self._variables), rng)
        edges = self.probabilities.cumsum(axis=1)[:, :-1]
        return np.asarray(((levels[..., None] >= edges) & self._exists[:, 1:]).sum(axis=2), float)

    def log_density(self, indices: Floats) -> Floats:
        chosen = self.probabilities[self._variables, indices.astype(int)]
        return np.asarray(np.log(chosen).sum(axis=1))

    def mode(self) -> Floats:
        return np.asarray(self.probabilities.argmax(axis=1), float)

    def refit(self, indices: Floats, weights: Floats, smoothing: float) -> None:
        """Move this far toward the weighted frequencies. Negative weights push away."""
        cells = indices.astype(int) + self._variables * self._exists.shape[1]
        self.probabilities = _moved(self.probabilities, cells, weights, smoothing, self._floor)


class Orders:
    """Permutations, drawn place by place among the items that are left.

    An item's odds are the product of two tables: by its place, which is what counts in a schedule,
    and by the item before it, which is what counts in a tour.
    """

    def __init__(self, start: Floats) -> None:
        n = self._n = len(start)
        self._by_place = np.full((n, n), 1 / n)
        self._by_previous = np.full((n, n), 1 / n)
        if not np.isnan(start).any():
            self.refit(start[None], np.ones(1), _HEAD_START)

    def sample(self, count: int, rng: np.random.Generator, mirrored: bool = False) -> Floats:
        orders = np.zeros((count, self._n), np.int64)
        left = np.ones((count, self._n), bool)
        for place, levels in enumerate(rng.random((self._n, count, 1))):
            edges = self._odds(orders, place, left).cumsum(axis=1)
            orders[:, place] = (edges > levels * edges[:, -1:]).argmax(axis=1)
            left[np.arange(count), orders[:, place]] = False
        return orders.astype(float)

    def log_density(self, indices: Floats) -> Floats:
        orders, draws = indices.astype(np.int64), np.arange(len(indices))
        left, total = np.ones(orders.shape, bool), np.zeros(len(orders))
        for place in range(self._n):
            odds = self._odds(orders, place, left)
            total += np.log(odds[draws, orders[:, place]] / odds.sum(axis=1))
            left[draws, orders[:, place]] = False
        return total

    def mode(self) -> Floats:
        """The greedy order: the likeliest item at each place in turn."""
        order, left = np.zeros((1, self._n), np.int64), np.ones((1, self._n), bool)
        for place in range(self._n):
            order[0, place] = self._odds(order, place, left).argmax()
            left[0, order[0, place]] = False
        return np.asarray(order[0], float)

    def refit(self, indices: Floats, weights: Floats, smoothing: float) -> None:
        """Move this far toward the weighted frequencies. Negative weights push away."""
        n, orders = self._n, indices.astype(np.int64)
        floor = np.full((n, n), min(_ORDER_FLOOR / n**1.5, 0.5 / n))
        places, steps = np.arange(n) * n + orders, np.roll(orders, 1, axis=1) * n + orders
        self._by_place = _moved(self._by_place, places, weights, smoothing * _PLACE_RATE, floor)
        self._by_previous = _moved(self._by_previous, steps, weights, smoothing, floor)

    def _odds(self, orders: Ints, place: int, left: np.ndarray) -> Floats:
        odds: Floats = left * self._by_place[place]
        return odds * self._by_previous[orders[:, place - 1]] if place else odds


def _moved(table: Floats, cells: Ints, weights: Floats, smoothing: float, floor: Floats) -> Floats:
    """Rows of probabilities, moved toward the draws that fell in these flat cells."""
    tally = np.bincount(cells.ravel(), weights.repeat(cells.shape[1]), table.size)
    moved = table + smoothing * (tally.reshape(table.shape) - weights.sum() * table)
    excess = np.maximum(moved - floor, 0)
    free = 1 - floor.sum(axis=1, keepdims=True)
    return np.asarray(floor + excess * free / excess.sum(axis=1, keepdims=True))
