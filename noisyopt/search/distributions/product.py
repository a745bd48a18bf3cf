"""The sampling distribution of a whole space: a product of one part for each kind of variable."""

from __future__ import annotations

import copy

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.search.distributions.discrete import Choices, Orders
from noisyopt.search.distributions.gaussian import Gaussian
from noisyopt.search.space.genes import Space

# In a retreat from failures. Bolder ones find working points sooner, and explore less.
_RETREAT = 0.5  # of the way to the working choices
_NARROWEST_RETREAT = 0.3  # of the spread


class Distribution:
    def __init__(self, space: Space) -> None:
        self._width, start = space.width, space.first_genes
        self._axis_columns = space.axis_columns
        self.discrete_parts: list[tuple[Choices | Orders, Ints]] = [
            (Orders(start[columns]), columns) for columns in space.order_columns
        ]
        if len(columns := space.choice_columns):
            self.discrete_parts.append((Choices(space.choice_counts, start[columns]), columns))
        self._parts: list[tuple[Gaussian | Choices | Orders, Ints]] = [*self.discrete_parts]
        self.gaussian = None
        if len(columns := space.axis_columns):
            self.gaussian = Gaussian(space.axes, np.nan_to_num(start[columns]))
            self._parts.append((self.gaussian, columns))

    def sample(self, count: int, rng: np.random.Generator, mirrored: bool = False) -> Floats:
        """Genes. With ``mirrored``, draws 2i and 2i + 1 lie opposite each other on the axes."""
        if self.gaussian is not None and len(self._axis_columns) == self._width:
            return self.gaussian.sample(count, rng, mirrored)
        genes = np.zeros((count, self._width))
        for part, columns in self._parts:
            genes[:, columns] = part.sample(count, rng, mirrored)
        return genes

    def log_density(self, genes: Floats) -> Floats:
        total = np.zeros(len(genes))
        for part, columns in self._parts:
            total += part.log_density(genes[:, columns])
        return total

    def mode(self) -> Floats:
        genes = np.zeros(self._width)
        for part, columns in self._parts:
            genes[columns] = part.mode()
        return genes

    def move_to(self, position: Floats, odds_of: Distribution | None = None) -> None:
        """Centre the axes here. The odds of choices and orders may be copied from another."""
        assert self.gaussian is not None
        self.gaussian.mean = position
        if odds_of is not None:
            self.discrete_parts = copy.deepcopy(odds_of.discrete_parts)
            self._parts[: len(self.discrete_parts)] = self.discrete_parts

    def retreat(self, working: Floats, failing: Floats) -> None:
        """Centre on the one row of genes that works, and narrow to keep clear of the others."""
        for part, columns in self.discrete_parts:
            part.refit(working[:, columns], np.ones(1), _RETREAT)
        if (gaussian := self.gaussian) is not None:
            gaussian.mean = working[0, self._axis_columns]
            squares = (gaussian.whiten(failing[:, self._axis_columns], gaussian.mean) ** 2).mean(1)
            gaussian.rescale(float(np.clip(np.sqrt(squares.min()), _NARROWEST_RETREAT, 1)))

    def refit(self, genes: Floats, weights: Floats, smoothing: float) -> None:
        """Move this far toward the maximum-likelihood fit. The weights add up to 1."""
        for part, columns in self._parts:
            part.refit(genes[:, columns], weights, smoothing)
