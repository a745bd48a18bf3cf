"""What repeated calls of a genome reveal about the noise."""

from __future__ import annotations

import math
import warnings
from collections import deque
from typing import Any

import numpy as np

from noisyopt.core.noise import PooledVariance, quiet_repeats
from noisyopt.core.skew import evident_skew
from noisyopt.selection.population.memory import Memory, Row, Samples, has_worked

_MEMORY = 99.0  # the most degrees of freedom that the past weighs in a variance
_RESIDUALS = 300  # that are kept: more show skew sooner, and reach further into the past
_PENALTY = 1e4  # times the usual size of a value, beyond which one is no noise of a model


class Noise:
    """Of each output. A repeat's residual is its difference from its genome's mean."""

    def __init__(self) -> None:
        self._pooled: list[PooledVariance] = []
        self._residuals = deque[Row](maxlen=_RESIDUALS)
        self._warned = False

    @property
    def repeats(self) -> float:
        return self._pooled[0].dof if self._pooled else 0.0

    @property
    def skew(self) -> float:
        return evident_skew(np.array([row[0] for row in self._residuals]))

    def variance(self, output: int) -> float:
        return float(self._pooled[output].variance) if self._pooled else 0.0

    def variances(self, outputs: int) -> list[float]:
        return list(map(self.variance, range(outputs)))

    def jump(self, output: int) -> float:
        """The largest residual of late."""
        return max((abs(row[output]) for row in self._residuals if output < len(row)), default=0.0)

    def is_ruled_out(self, values: list[float]) -> bool:
        """Whether the repeats, if all have agreed, are enough for an output with such values."""
        finite = np.array([value for value in values if math.isfinite(value)])
        return bool(len(self._residuals) >= quiet_repeats(finite, watched=True))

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
            self._residuals.append(residuals)
            for pooled, square in zip(self._pooled, squares, strict=True):
                pooled.add(square, 1)

    def restart(self, variances: list[float]) -> None:
        """Until it was noticed, a change of the objective passed for noise."""
        self._residuals.clear()
        for pooled, variance in zip(self._pooled, variances, strict=False):
            pooled.variance = variance

    def _check_for_penalty(self, means: Row, row: Row, memory: Memory) -> None:
        for output, pair in enumerate(zip(means, row, strict=True)):
            usual, huge = sorted(pair, key=abs)
            if abs(huge) > _PENALTY * abs(usual):
                sizes = [abs(each.means[output]) for each in memory.records.values()]
                if abs(huge) > _PENALTY * np.median([size for size in sizes if size]):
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
            "residuals": list(self._residuals),
            "penalty": self._warned,
        }

    def restore(self, state: dict[str, Any]) -> None:
        """The releases kept the residuals of the first output alone, or none."""
        self._pooled = [PooledVariance(_MEMORY, *pair) for pair in state["noise"]]
        self._residuals.extend(tuple(np.ravel(each).tolist()) for each in state.get("residuals", ()))
        self._warned = state.get("penalty", False)
