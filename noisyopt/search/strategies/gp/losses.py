"""Whether the outliers that the model sets aside change which point has the best mean."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from noisyopt.core.arrays import Floats, Ints
from noisyopt.search.models.gp.regression import Regression

# Lower bars catch more outliers that mislead, and give up more of the precision that comes from
# setting them aside.
_ONE_SIDED = 1.9  # standard errors by which they must add up to more than chance
_WEIGHTY = 1.0  # deviations of the other calls' noise that they must add to the mean
_SIGNIFICANT = 0.005  # the p-value for their rate being the same everywhere


class RareLosses:
    """``excess`` is what they add to the mean, if that matters, and else 0.

    They are ``misleading`` once they are known to strike more often at some points than at others.
    """

    def __init__(self) -> None:
        self.excess, self.misleading = 0.0, False

    @property
    def note(self) -> str:
        if self.misleading:
            return "The search followed the mean, which rare outlying values move."
        if not self.excess:
            return ""
        return (
            f"Outlying values move the mean by about {abs(self.excess):.2g}, and the budget was "
            "too small to settle whether another point has a better one."
        )

    def review(self, model: Regression) -> None:
        aside, means = model.set_aside(), model.site_means
        total, lowest = float(aside.sum()), means.min(keepdims=True)
        noise = math.sqrt(model.noise(lowest)[0]) * model.slopes_of_values(lowest)[0]
        lopsided = abs(total) > _ONE_SIDED * math.hypot(*aside)
        self.excess = total / len(aside) if lopsided else 0.0
        if abs(self.excess) < _WEIGHTY * noise:
            self.excess = 0.0
            return
        # They can only matter among points that are nearer the best than what they add.
        heights = model.values(means) - model.values(lowest)
        near = (heights < 2 * abs(self.excess))[model.sites.owners]
        strikes, sites = (np.sign(aside) == np.sign(total))[near] * 1.0, model.sites.owners[near]
        tests = (
            _p_of_one_rate(terms[sites], strikes) for terms in (model.sites.x, heights[:, None])
        )
        if min(tests) < _SIGNIFICANT:
            self.excess, self.misleading = 0.0, True

    def suspects(self, means: Floats, chances: Floats) -> Ints:
        """The farthest candidates that would beat the first, if half the excess went their way."""
        gaps = np.where(chances > 0.5, means - means[0], 0.0)
        gaps[gaps > abs(self.excess) / 2] = 0
        return np.flatnonzero(gaps > max(gaps.max() / 2, 0))


def _p_of_one_rate(terms: Floats, strikes: Floats) -> float:
    """Rao's score test against a logistic regression on the terms."""
    if not len(strikes) or not (variance := strikes.var()):
        return 1.0
    terms = terms - terms.mean(axis=0)
    slopes, _, rank, _ = np.linalg.lstsq(terms, strikes - strikes.mean(), rcond=None)
    return float(special.chdtrc(max(rank, 1), ((terms @ slopes) ** 2).sum() / variance))
