"""OCBA-m on a joint posterior, in which a call of one design also tells about others.

A selection is right if some gaps, such as those between the designs and the boundary of the top m,
have the signs that their estimates have. Equations are those of docs/ocba.md.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.core.knowledge import expected_gain

# Below this gain no single call could change a sign, so gains no longer tell where many should go.
_SETTLED = 1e-3

Loss = Callable[[Floats, Floats], Floats]


class Gaps(NamedTuple):
    """Those in one output. Each is its row of ``contrasts`` times the designs' true means.

    The unit is the spread of the designs. ``covariance`` is that of those means,
    and ``noise`` the variance of a call of each design.
    """

    sizes: Floats
    contrasts: Floats
    covariance: Floats
    noise: Floats


def student_loss(gaps: Floats, variances: Floats) -> Floats:
    """Equation (6): E max(X − |gap|, 0) for Student's X with four degrees of freedom.

    ``variances`` are the squares of its scale. Its long tail allows for noise that is not normal.
    """
    z = np.minimum(abs(gaps) / ((scales := np.sqrt(variances)) + 1e-100), 1e50)
    root = np.sqrt(z * z + 4)
    return np.asarray(2 * scales / (root * (z * z + 2 + z * root)))


def normal_loss(gaps: Floats, variances: Floats) -> Floats:
    """E max(X − |gap|, 0) for a normal X."""
    return expected_gain(gaps, np.sqrt(variances))


def boundary(means: Floats, variances: Floats, m: int) -> tuple[float, Floats]:
    """Where the top m end, and each design's part in that: its density there."""
    level = float(np.partition(means, (m - 1, m))[m - 1 : m + 1].mean())
    squares = np.maximum(variances + (means - level) ** 2, 1e-100)
    densities = variances / squares**1.5 + 1e-300
    return level, densities / densities.sum()


def best_calls(
    outputs: Sequence[Gaps], loss: Loss, at_once: int = 1
) -> Iterator[tuple[int, float]]:
    """Without end, the design whose next call would lower the expected loss most, and by how much.

    No value is needed: a call that is planned lowers the covariances by Equation (7) whatever it
    will give. Taking several designs ``at_once`` is quicker.
    """
    plans = [_Plan(gaps, loss) for gaps in outputs]
    while True:
        gains = np.sum([plan.gains() for plan in plans], axis=0)
        if gains.max() < _SETTLED:
            gains = np.sum([plan.falls() for plan in plans], axis=0)
        for design in np.argsort(-gains, kind="stable")[:at_once].tolist():
            yield design, float(gains[design])
            for plan in plans:
                plan.count_on(design)


class _Plan:
    def __init__(self, gaps: Gaps, loss: Loss) -> None:
        self._sizes, self._noise, self._loss = gaps.sizes[:, None], gaps.noise + 1e-100, loss
        self._covariance, self._links = gaps.covariance.copy(), gaps.contrasts @ gaps.covariance
        self._contrasts = gaps.contrasts
        self._moves = np.zeros_like(self._sizes)  # variances by which the calls will move the gaps

    def gains(self) -> Floats:
        """The loss that each call is expected to avoid, by what it may do to the signs."""
        before, after = self._moves, self._moves + self._further_moves()
        return np.asarray(
            (self._loss(self._sizes, after) - self._loss(self._sizes, before)).sum(axis=0)
        )

    def falls(self) -> Floats:
        """What each call takes off the loss that is left if the signs stay, as in OCBA_LL."""
        before = abs((self._links * self._contrasts).sum(axis=1, keepdims=True))
        after = np.maximum(before - self._further_moves(), 0)
        return np.asarray(
            (self._loss(self._sizes, before) - self._loss(self._sizes, after)).sum(axis=0)
        )

    def _further_moves(self) -> Floats:
        return np.asarray(self._links**2 / (abs(self._covariance.diagonal()) + self._noise))

    def count_on(self, design: int) -> None:
        deviation = math.sqrt(abs(self._covariance[design, design]) + self._noise[design])
        shifts, moves = self._covariance[design] / deviation, self._links[:, [design]] / deviation
        self._covariance -= shifts[:, None] * shifts
        self._links -= moves * shifts
        self._moves += moves**2
