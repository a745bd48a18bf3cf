"""A clean-up whose calls all met one scenario has measured only that scenario."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from noisyopt.core.noise import count_unit
from noisyopt.selection.population.archive import Archive
from noisyopt.selection.result import Conclusion, Selection
from noisyopt.selection.verdict import Verdict

_CHANGING = (
    "The objective kept changing, so the value holds only for its last form. If that is a random "
    "sample, give the evaluation a parameter rng, and draw the sample from that."
)
_CONDITIONAL = (
    "the value holds only for {}, so it has no interval. For the mean over scenarios, give the "
    "evaluation a parameter rng that is not bound, and draw all its random numbers from that"
)


def qualified(
    conclusion: Conclusion, archive: Archive, condition: str | None, *, was_noisy: bool
) -> Conclusion:
    """``condition`` is a known scenario. The objective ``was_noisy`` before the clean-up."""
    selection, ending = conclusion
    if condition or _has_stopped_varying(archive, selection, was_noisy):
        return _without_intervals(conclusion, condition)
    return Conclusion(selection, ending.noting(_CHANGING * archive.changes.are_frequent))


def _has_stopped_varying(archive: Archive, selection: Selection, was_noisy: bool) -> bool:
    """Whether no finalist's calls differed from each other, although its values once did."""
    if selection.best is None or np.any(np.nan_to_num(selection.stderrs)) or selection.stderr:
        return False
    # The interval of a rate allows for its rare outcome.
    if selection.fun in (0, 1, -1) and selection.ci and selection.ci[0] < selection.ci[1]:
        return False
    if archive.changes.are_frequent:
        return True
    # A count at an end of the range may be a cap, which good genomes do reach every time.
    value = archive.memory.records[selection.best].means[0]
    if count_unit(np.array([value])) and value in archive.memory.extremes[0]:
        return False
    is_noisy = any(archive.noisy[: archive.outputs.objectives])
    return was_noisy or (is_noisy and len(np.unique(selection.means)) > 1)


def _without_intervals(conclusion: Conclusion, condition: str | None) -> Conclusion:
    selection, ending = conclusion
    why = _CONDITIONAL.format(condition or "the seed or sample that the objective has now")
    selection = replace(selection, stderrs=selection.stderrs * np.nan, pcs=math.nan, eoc=math.nan)
    unknown: dict[str, Any] = {"stderr": math.nan, "ci": (-math.inf, math.inf)}
    if selection.ci:
        gain = selection.improvement and selection.improvement | unknown
        selection = replace(selection, improvement=gain, **unknown)
    return Conclusion(selection, Verdict.UNCONFIRMED.ending(why=why) if ending.success else ending)
