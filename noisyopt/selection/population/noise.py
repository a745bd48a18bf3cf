"""What repeated calls of a genome reveal about the noise."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.core.noise import PooledVariance, quiet_repeats
from noisyopt.core.skew import evident_skew
from noisyopt.selection.population.memory import Memory, Row, Samples, has_worked

_MEMORY = 99.0  # the most degrees of freedom that the past weighs in a variance
_REPEATS = 300  # that are kept: more show skew sooner, and reach further into the past
_SETTLED = 3  # values, after which a good mean is seldom mere luck
_PENALTY = 1e4  # times the usual size of a value, beyond which one is no noise of a model


class Noise:
    """Of each output. A repeat's residual is its difference from its genome's mean."""

    def __init__(self) -> None:
        self._pooled: list[PooledVariance] = []
        # A ring of the latest: the genome's count, its means, and then its next value
        self._repeats, self._seen = np.empty((0, 3)), 0
        self._warned = False

    @property
    def dof(self) -> float:
        return self._pooled[0].dof if self._pooled else 0.0

    @property
    def skew(self) -> float:
        return evident_skew(np.diff(self._pairs(0, 1)).ravel())

    def variance(self, output: int) -> float:
        return float(self._pooled[output].variance) if self._pooled else 0.0

    def variances(self, outputs: int) -> list[float]:
        return list(map(self.variance, range(outputs)))

    def repeats_of(self, output: int, sign: float) -> Floats:
        """Of late, in rows: the signed mean of a well-known genome, and its next value."""
        return sign * self._pairs(output, _SETTLED)

    def is_ruled_out(self, values: list[float]) -> bool:
        """Whether the repeats, if all have agreed, are enough for an output with such values."""
        finite = np.array([value for value in values if math.isfinite(value)])
        return bool(self._seen >= quiet_repeats(finite, watched=True))

    def see(self, known: Samples, row: Row, memory: Memory) -> None:
        """A value of a genome that has current samples, before it joins them."""
        residuals = tuple(value - mean for value, mean in zip(row, known.means, strict=True))
        squares = tuple(each * each * known.size / (known.size + 1) for each in residuals)
        if not (has_worked(row) and has_worked(known.means)):
            return
        if not self._warned:
            self._check_for_penalty(known.means, row, memory)
        if has_worked(squares):
            self._pooled = self._pooled or [PooledVariance(_MEMORY) for _ in row]
            self._note(known.size, known.means, row)
            for pooled, square in zip(self._pooled, squares, strict=True):
                pooled.add(square, 1)

    def restart(self, variances: list[float]) -> None:
        """Until it was noticed, a change of the objective passed for noise."""
        self._repeats[:] = 0
        for pooled, variance in zip(self._pooled, variances, strict=False):
            pooled.variance = variance

    def _note(self, count: int, means: Row, row: Row) -> None:
        if not len(self._repeats):
            self._repeats = np.zeros((_REPEATS, 1 + 2 * len(row)))
        self._repeats[self._seen % _REPEATS] = count, *means, *row
        self._seen += 1

    def _pairs(self, output: int, least: int) -> Floats:
        repeats = self._repeats[self._repeats[:, 0] >= least]
        return repeats[:, 1 + output :: (repeats.shape[1] - 1) // 2].reshape(-1, 2)

    def _check_for_penalty(self, means: Row, row: Row, memory: Memory) -> None:
        for output, pair in enumerate(zip(means, row, strict=True)):
            usual, huge = sorted(pair, key=abs)
            if abs(huge) > _PENALTY * abs(usual):
                sizes = [abs(each.means[output]) for each in memory.records.values()]
                sizes = [size for size in sizes if size] or [abs(huge)]
                if abs(huge) > _PENALTY * np.median(sizes):
                    self._warned = True
                    warnings.warn(
                        f"One genome gave both {usual:.3g} and {huge:.3g}. If the second is a "
                        "penalty for a call that failed by chance, it swamps every mean: return "
                        f"{math.copysign(math.inf, huge)} instead, which counts as a failed call.",
                        stacklevel=2,
                    )
                    return

    def state(self) -> dict[str, Any]:
        return {
            "noise": [(each.variance, each.dof) for each in self._pooled],
            "repeats": (self._seen, self._repeats.shape[1], self._repeats.tobytes()),
            "penalty": self._warned,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._pooled = [PooledVariance(_MEMORY, *pair) for pair in state["noise"]]
        self._seen, columns, repeats = state.get("repeats", (0, 3, b""))
        self._repeats = np.frombuffer(repeats).reshape(-1, columns).copy()
        none = (0.0,) * len(self._pooled)
        for residual in state.get("residuals", ()):  # of the first output, as release 2 kept them
            self._note(1, none, (residual, *none[1:]))
        self._warned = state.get("penalty", False)
