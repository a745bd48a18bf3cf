"""The knowledge gradient: by how much one more call would improve the answer, on average.

Equations are those of docs/gp.md.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from noisyopt.core.arrays import Floats, Ints

_RIVALS = 12  # candidates that a call elsewhere may turn into the answer
_OPTIMISM = 1.5  # deviations, by which they are picked


class KnowledgeGradient:
    """For candidates of which the first is the answer so far.

    A call may move the answer a little, by what it tells of the slope there. Or it may make another
    candidate the answer. ``chances`` are the probabilities that each is fit to be one.

    ``covariances`` gives a row for each of some candidates, and ``slopes`` has one for the slope
    along each principal axis. ``noise`` is the variance of a call at each candidate.
    """

    def __init__(
        self,
        means: Floats,
        variances: Floats,
        noise: Floats,
        chances: Floats,
        covariances: Callable[[Ints], Floats],
        slopes: Floats,
    ) -> None:
        self._variances, self._noise = variances.copy(), noise
        self._chances, self._covariances = chances, covariances
        self._least = 1e-6 * self._variances
        self._gaps = means - means[0]
        hopes = chances * expected_gain(self._gaps, _OPTIMISM * np.sqrt(self._variances))
        self._rivals = np.append(0, 1 + np.argsort(-hopes[1:])[:_RIVALS])
        # The covariance of each candidate with the rivals, and then with the slopes.
        self._links = np.vstack([covariances(self._rivals), slopes])
        self._largest = abs(self._links).max(axis=1, keepdims=True)
        self._planned: list[Floats] = []

    def gains(self) -> Floats:
        """Equations (7) and (8)."""
        deviations, k = np.sqrt(self._variances + self._noise), len(self._rivals)
        shifts, rivals = self._links / deviations, self._rivals[1:, None]
        own = expected_gain(self._gaps, abs(self._variances / deviations - shifts[0]))
        others = expected_gain(self._gaps[rivals], abs(shifts[1:k] - shifts[0]))
        switches = np.vstack([own, others * self._chances[rivals]]).max(axis=0)
        return np.asarray(self._chances * (switches + (shifts[k:] ** 2).sum(axis=0) / 2))

    def plan(self, index: int) -> None:
        """Count on a call at this candidate, whose value will come later."""
        [column] = self._covariances(np.array([index]))
        for earlier in self._planned:
            column -= earlier[index] * earlier
        deviation = math.sqrt(self._variances[index] + self._noise[index])
        # With little noise, rounding could else take away more than there is.
        most = np.sqrt(self._variances)
        self._planned.append(column := np.clip(column / deviation, -most, most))
        self._links -= np.outer(self._links[:, index] / deviation, column)
        np.clip(self._links, -self._largest, self._largest, out=self._links)
        self._variances = np.maximum(self._variances - column**2, self._least)


def expected_gain(gaps: Floats, deviations: Floats) -> Floats:
    """E max(deviation·Z − |gap|, 0)."""
    z = np.minimum(abs(gaps) / (deviations + 1e-100), 30)
    return np.asarray(
        deviations * (np.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * special.ndtr(-z))
    )
