"""How many of a population's calls go to its clean-up."""

from __future__ import annotations

import numpy as np

from noisyopt.selection.cleanup.plan import CONSTRAINED_SHARE, extra_measuring, least_cleanup_budget
from noisyopt.selection.population.archive import Archive
from noisyopt.selection.population.effort import Effort

CALLS_PER_POINT = 3  # of a front, if the budget allows; with fewer than 2 it is thinned
LEAST_COMPARING = 1 + least_cleanup_budget(1, compared=True)  # one call first tries the baseline

_SHARES = (0.01, 0.07)  # of all calls, at no noise and at the most
_LEAST_CALLS = 40
# Shares of the elite near a limit, between which the check's share grows to its full size.
_BINDING = (0.3, 0.7)
_MOST_EXTRA = 0.6  # of a clean-up's calls: more measures better, and chooses worse


def cleanup_calls(
    archive: Archive, effort: Effort, total: int, survivors: int, compared: bool
) -> int:
    limited = archive.has_noisy_limits
    share = float(np.interp(1.0 if limited else effort.severity, (0, 1), _SHARES))
    if archive.outputs.objectives > 1:
        return _at_least(max(_LEAST_CALLS, CALLS_PER_POINT * survivors), share, total)
    usual = _at_least(_LEAST_CALLS, share, total)
    extra = _extra(archive, usual // 2, total, compared)
    if limited:
        share = float(np.interp(effort.near_limits, _BINDING, (share, CONSTRAINED_SHARE)))
    return max(_at_least(_LEAST_CALLS, share, total) + extra, LEAST_COMPARING * compared)


def extra_within(archive: Archive, calls: int, compared: bool) -> int:
    """Those of a clean-up's calls that only measure. The user may have set their number."""
    total = archive.nfev + calls
    usual = calls // 3
    if archive.has_noisy_limits:
        usual = min(usual, _at_least(_LEAST_CALLS, _SHARES[1], total) // 2)
    return min(_extra(archive, usual, total, compared), int(_MOST_EXTRA * calls))


def _extra(archive: Archive, usual: int, total: int, compared: bool) -> int:
    """The check of a noisy limit measures the winner amply, however skewed its noise is."""
    skewed = not archive.has_noisy_limits and bool(archive.skew)
    return extra_measuring(usual, total, skewed=skewed, compared=compared)


def _at_least(least: int, share: float, total: int) -> int:
    return max(int(share * total), min(least, total // 4), 2)
