"""From a generation's order and values to the scores that guide an update under noise.

Equations are those of docs/cross-entropy.md.
"""

from __future__ import annotations

import math

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.strategies.draws import Draws, Trend, standard_scores
from noisyopt.search.strategies.noise_rates import MEMORY

_LONGER = 12  # times the rates' memory, since the noise keeps its shape as the distribution moves
_FORGETTING = 0.3  # of the evidence of skew, in a generation whose values differ for other reasons
_LARGEST_LEAN = 0.6  # more trusts one end of the order more, and favours calm or wild places
_FIRST_LEAN = -0.1  # toward the best draws
_STEADY_DISCOUNT = 0.7  # of the lean under steady noise, where that bias would never fade
_LEAN_DOUBT = 1.5  # times chance: more waits for surer evidence of a bowl


class Scoring:
    """Ranks, shifted toward the values under skew, and toward the end that says more."""

    def __init__(self, dimension: int) -> None:
        self._dimension = dimension
        self._disagreement, self._far_out = Trend(), 0.0
        self._bowl = self._funnel = self._chance = 0.0

    def scores(
        self, draws: Draws, ranks: Floats, extremes: Floats, means: Floats, blindness: float
    ) -> Floats:
        """Equation (17). ``blindness`` is 1 where steady noise is most of what the values show."""
        lean = self._lean * (1 - _STEADY_DISCOUNT * blindness)
        keep = self._keep(draws) * (1 - _FORGETTING * (1 - blindness))
        leaning = (ranks + lean * extremes) / math.sqrt(1 + lean**2)
        apart = value_scores(means, ranks) - leaning
        self._disagreement.add(*draws.slope(blindness * apart), keep)
        self._far_out = keep * self._far_out + blindness * float(apart @ draws.squares)
        return leaning + blindness * self.skew * apart

    def learn_lean(self, draws: Draws, ranks: Floats, extremes: Floats, weight: float) -> None:
        """Far draws are worse, so the end of the order that sorts them better says more."""
        keep = self._keep(draws)
        self._bowl = keep * self._bowl + weight * float(ranks @ draws.squares)
        self._funnel = keep * self._funnel + weight * float(extremes @ draws.squares)
        self._chance = keep**2 * self._chance + weight**2 * 2 * draws.count * self._dimension

    @property
    def skew(self) -> float:
        """From 0 to 1, how surely skewed noise leads ranks away from the best mean.

        Ranks and values also disagree beside a steep wall, where ranks are the better guide. That
        shows in the outlying values coming from outlying draws.
        """
        sure = self._disagreement.real_share(1 + 2 * math.sqrt(2 / self._dimension))
        if sure == 0:
            return 0.0
        wall = 1.25 * max(self._far_out, 0.0) / math.sqrt(self._disagreement.power)
        return min(2 * sure * max(1 - wall, 0.0), 1.0)

    @property
    def _lean(self) -> float:
        if self._bowl <= 0:
            return _FIRST_LEAN
        lean = self._bowl * self._funnel / (self._bowl**2 + _LEAN_DOUBT * self._chance)
        return _FIRST_LEAN + min(max(lean, -_LARGEST_LEAN), _LARGEST_LEAN)

    def _keep(self, draws: Draws) -> float:
        return math.exp(-draws.count / (_LONGER * MEMORY * self._dimension))


def value_scores(means: Floats, ranks: Floats) -> Floats:
    """Standard scores of the means. Draws that have none keep those of their ranks."""
    if (finite := means < np.inf).all():
        return standard_scores(means)
    values = ranks.copy()
    if finite.any():
        values[finite] = ranks[finite].mean() + ranks[finite].std() * standard_scores(means[finite])
    return values
