"""How much the noise matters of late, and so how many calls it may take."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from noisyopt.selection.population.archive import Archive, Keys
from noisyopt.selection.population.resampling import Resampling

# Extra calls for each of the loop's own
_MOST_RATE = 1.0
_WATCHING_RATE = 0.02  # enough to notice noise that begins to matter, or a change
_PROBING_RATE = 0.4  # until noise has shown, or is ruled out; and when a change is all but proved

_NEAR = 2.0  # deviations of the noise: more keeps calls back for limits that hardly bind
_NEWEST = 0.3  # the weight of a generation: less is steadier, and lags behind the search


@dataclass
class Effort:
    """``severity`` goes from 0, when noise changes no rank, to 1, when it decides them all.

    ``near_limits`` is the share of the elite that lies within the noise of a limit.
    """

    severity: float = 0.5
    near_limits: float = 0.0
    credit: float = 0.0  # calls that are due, but do not fill a batch yet

    def calls(self, resampling: Resampling, arrivals: int, step: int) -> int:
        """After so many of the loop's own: the extra ones that pay, or else a few to watch."""
        archive, noisy = resampling.archive, any(resampling.archive.noisy)
        doubt = archive.changes.suspicion if noisy or archive.is_exact else 1.0
        watching = arrivals * max(_WATCHING_RATE, _PROBING_RATE * doubt)
        paying = resampling.worthwhile(int(_MOST_RATE * arrivals)) if noisy else 0
        whole, self.credit = divmod(self.credit + max(paying, watching), step)
        return int(whole) * step

    def see(self, archive: Archive, pool: Keys, m: int) -> None:
        if not pool:
            return
        ranking, first = archive.ranking(pool), archive.outputs.objectives
        deviations = np.sqrt(archive.pooled)
        severity = min(float((deviations / ranking.units())[:first].max()), 1.0)
        self.severity += _NEWEST * (severity - self.severity)
        if archive.has_noisy_limits:
            slacks, limits = ranking.slack()[ranking.order(m)[:m]], deviations[first:]
            near = float((slacks < _NEAR * limits).any(axis=1, where=limits > 0).mean())
            self.near_limits += _NEWEST * (near - self.near_limits)
