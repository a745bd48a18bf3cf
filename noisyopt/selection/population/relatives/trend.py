"""A summary, of fixed size, of the genomes that are too old for the Gaussian process."""

from __future__ import annotations

from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.models.least_squares import Streams
from noisyopt.selection.population.relatives.genes import is_order, places_and_pairs

_MOST_TERMS = 400  # beyond this, solving takes longer than the Gaussian process does
_MEMORY = 3000  # genomes: more pin a true trend down, and fewer let go of one that has ended
_RIDGE = 0.15  # of the information on each term


class LongTrend:
    """A ridge regression on each gene's own effect. It only offers the process one more feature,
    so that a trend which no longer holds gets no weight."""

    def __init__(self) -> None:
        self._kind, self._size = "", 0  # "bits", "graded" or "order", and the number of genes
        self._origin = self._spans = self._moments = self._slopes = np.empty(0)
        self._information = np.empty((0, 0))

    def add(self, rows: Floats, values: Floats, variances: Floats, seeds: Ints) -> None:
        """Only differences within the batch and a stream count, since the level keeps moving."""
        if not self._suits(rows):
            self._begin(rows)
        if not 0 < (terms := self._terms(rows)).shape[1] <= _MOST_TERMS:
            return
        weights = 1 / variances
        streams = Streams(seeds)
        totals = np.bincount(streams.of, weights)[:, None]
        terms -= (streams.sums(terms, weights) / totals)[streams.of]
        weighted, kept = terms.T * weights, np.exp(-len(rows) / _MEMORY)
        if not self._moments.size:
            self._information, self._moments = np.zeros((terms.shape[1],) * 2), 0 * terms[0]
        self._information = kept * self._information + weighted @ terms
        self._moments = kept * self._moments + weighted @ values
        diagonal = self._information.diagonal()
        if diagonal.any():
            ridge = _RIDGE * np.sqrt(diagonal * diagonal[diagonal > 0].mean())
            ridge += 1e-9 * diagonal.max()
            self._slopes = np.linalg.solve(self._information + np.diag(ridge), self._moments)

    def predict(self, rows: Floats) -> Floats | None:
        """Up to a constant, on a scale from 0 to 1. None if nothing is known of such genomes."""
        if not (self._slopes.size and self._suits(rows)):
            return None
        values = self._terms(rows) @ self._slopes
        return (values - values.min()) / span if 0 < (span := np.ptp(values)) < np.inf else None

    def _suits(self, rows: Floats) -> bool:
        return rows.shape[1] == self._size and (self._kind == "order") == is_order(rows)

    def _begin(self, rows: Floats) -> None:
        binary = np.isin(rows, (0, 1)).all()
        self._kind = "order" if is_order(rows) else "bits" if binary else "graded"
        self._size, self._origin, spans = rows.shape[1], rows.mean(axis=0), np.ptp(rows, axis=0)
        self._spans = np.where(spans > 0, spans, 1.0)
        self._moments = self._slopes = np.empty(0)

    def _terms(self, rows: Floats) -> Floats:
        if self._kind != "order":
            scaled = (rows - self._origin) / self._spans
            return scaled if self._kind == "bits" else np.hstack([scaled, 4 * scaled**2])
        (places, pairs), size = places_and_pairs(rows), self._size
        if size * (size + 1) // 2 > _MOST_TERMS:
            return places / size
        adjacent = np.zeros((len(rows), size * (size - 1) // 2))
        np.put_along_axis(adjacent, pairs, 1.0, axis=1)
        return np.hstack([adjacent, places / size])

    def state(self) -> tuple[Any, ...]:
        arrays = self._origin, self._spans, self._moments, self._slopes, self._information
        return self._kind, self._size, *(each.tobytes() for each in arrays)

    def restore(self, state: tuple[Any, ...]) -> None:
        self._kind, self._size = state[:2]
        *vectors, information = map(np.frombuffer, state[2:])
        self._origin, self._spans, self._moments, self._slopes = vectors
        self._information = information.reshape((int(information.size**0.5),) * 2)
