"""The regression of a run's log about its present distribution.

Equations are those of docs/cross-entropy.md.
"""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.models.surface import Surface, locality_of, polynomial_in
from noisyopt.search.distributions.neighbourhood import Neighbourhood
from noisyopt.search.observations import Samples
from noisyopt.search.strategies.base import Beliefs, Level

MOST_AXES = 50  # beyond them, a fit would take far longer than the rest of the search

_REACH = 6.0  # squared radii at which a call has an eighth of the weight that it has at the centre
_MOST_ENTRIES = 1_500_000  # of the table of terms: more use more of a long run, and more memory
_FEWEST = 4  # calls


def most_calls(axes: int) -> int:
    return _MOST_ENTRIES // len(polynomial_in(axes))


class LocalModel:
    """``information`` is the number of standard draws that would show a slope as well."""

    def __init__(
        self, around: Neighbourhood, surface: Surface, z: Floats, locality: Floats
    ) -> None:
        self.around, self.surface, self.size = around, surface, len(z)
        self.information = float(locality @ np.minimum((z * z).mean(axis=1), 1))
        self.residuals = surface.residuals[locality > 0.5]
        self.noise = float(np.sqrt(np.average(surface.residuals**2, weights=locality)))

    @classmethod
    def fitted(cls, around: Neighbourhood, calls: Samples, latest: int) -> LocalModel | None:
        """The ``latest`` calls are the distribution's own. None if too few are near, or differ."""
        calls = around.within(calls, latest)
        if len(calls.rows) < _FEWEST:
            return None
        z = around.offsets(calls.rows)
        squares = np.einsum("ij,ij->i", z, z)
        # Bounds and constraints may have moved the draws far, by the distribution's own measure.
        squares /= max(z.shape[1], np.median(squares[-latest:]))
        near = (locality := locality_of(squares, _REACH)) > 0
        z, calls, locality = z[near], calls[near], locality[near]
        if len(z) < _FEWEST or not np.ptp(calls.objective):
            return None
        try:
            with np.errstate(all="raise", under="ignore"):
                return cls(
                    around, Surface(z, calls.objective, calls.streams, locality), z, locality
                )
        except (np.linalg.LinAlgError, FloatingPointError):
            return None

    def beliefs(self, rows: Floats) -> Beliefs:
        """The errors are those of each row's difference from the rest."""
        terms = self.surface.polynomial.terms(self.around.offsets(rows))
        return Beliefs(self.surface.means(terms), self.surface.errors(terms - terms.mean(axis=0)))

    def level(self, row: Floats) -> Level:
        terms = self.surface.polynomial.terms(self.around.offsets(row[None]))
        [mean], [stderr] = self.surface.means(terms).tolist(), self.surface.errors(terms).tolist()
        return Level(mean, stderr, self.noise)
