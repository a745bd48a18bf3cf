"""A search's findings, and what its page needs beyond the fields of a result.

All of that is kept as plain data, so that a result can be pickled whatever its problem holds.
"""

from __future__ import annotations

import os
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint

from noisyopt.core.arrays import Floats
from noisyopt.report.designs import readable
from noisyopt.report.findings import Design, Entry, Findings, Leeway
from noisyopt.report.page import page_of
from noisyopt.sampling.encoding import as_key
from noisyopt.search.leeway import Neighbourhood
from noisyopt.search.observations import Samples
from noisyopt.search.space.constraints import Constraints
from noisyopt.search.space.genes import Space
from noisyopt.search.trend import MOST_COLUMNS
from noisyopt.search.variables import described
from noisyopt.selection.verdict import Verdict

_LATEST = 1500  # calls that are kept, beside about as many of the earlier ones
_CALLS_A_VARIABLE = 5  # the fewest for a fit
_UNCHECKED = "The ranges allow for linear constraints, but not for those given as functions."


class Background(NamedTuple):
    """``calls`` are as the search sees them, and ``answer`` is a row."""

    setup: Entry
    calls: Samples | None = None
    answer: Floats | None = None


def findings_of(result: Entry, setup: Entry) -> Findings:
    """Of a result, or of one that a journal kept."""
    listed = result.get("finalists")
    finalists = [
        Design(
            readable(each["x"]),
            each["selected"],
            [each["mean"]],
            [each["stderr"]],
            each["count"],
            each.get("p_feasible"),
        )
        for each in (listed if isinstance(listed, list) else ())
        if each["count"]
    ]
    is_stopped = Verdict.stating(result["message"]) is Verdict.STOPPED
    return Findings.of(
        result,
        x=readable(result.get("x")),
        setup=setup,
        is_confirmed=result["success"] or is_stopped,
        designs=sorted(finalists, key=lambda each: not each.is_selected),
    )


def sample_of(calls: Samples) -> Samples:
    """The latest that worked, and whole streams of those before, which lie further out."""
    calls = calls[np.flatnonzero(np.isfinite(calls.outputs).all(axis=1))]
    earlier = max(len(calls.rows) - _LATEST, 0)
    is_kept = np.unique(calls.streams, return_inverse=True)[1] % (1 + earlier // _LATEST) == 0
    is_kept[earlier:] = True
    kept = np.flatnonzero(is_kept)[-3 * _LATEST :]
    return Samples(calls.rows[kept], calls.values[kept], calls.streams[kept])


def has_few_columns(setup: Entry) -> bool:
    """Whether the variables that can move are enough to fit, and not too many."""
    if not isinstance(listed := setup.get("bounds"), list):  # a digest
        return False
    columns = sum(len(each.get("choices", [None])) for each in listed if "items" not in each)
    return 0 < columns <= MOST_COLUMNS


def space_of(setup: Entry) -> Space:
    """Its choices are their descriptions."""
    listed = setup["bounds"]
    names = [as_key(each["name"]) for each in listed] if "name" in listed[0] else None
    return Space(list(map(described, listed)), names, setup["x0"], setup["scale"])


def page_for(
    findings: Findings, background: Background, path: str | os.PathLike[str] | None
) -> str:
    return page_of(findings, path, *leeway_of(findings, background))


def leeway_of(findings: Findings, background: Background) -> tuple[list[Leeway], str]:
    """With a note on it, or on why there is none."""
    (setup, calls, answer), margin = background, findings.margin
    if not findings.is_confirmed or margin is None:
        return [], "This needs an answer that is confirmed."
    if not has_few_columns(setup):
        return [], f"This is given for 1 to {MOST_COLUMNS} numbers and choices, and not for orders."
    if calls is None or answer is None:
        return [], "The search's calls cannot be had from this result, so this is not known."
    space, linear = space_of(setup), _linear_constraints(setup)
    if len(calls.rows) < _CALLS_A_VARIABLE * (1 + len(space.variables)):
        return [], "There were too few calls to tell."
    try:
        with np.errstate(all="raise", under="ignore"):
            around = Neighbourhood(
                space, Constraints(linear, space), calls, answer, findings.constraints
            )
            leeway = [e._replace(name=findings.name(e.name)) for e in around.leeway(margin)]
    except (np.linalg.LinAlgError, FloatingPointError):
        return [], "No fit to the search's calls could tell."
    return leeway, _UNCHECKED * (len(linear) < len(setup["constraints"]))


def _linear_constraints(setup: Entry) -> list[LinearConstraint]:
    """The others are known only by their names."""
    listed = setup["constraints"] if isinstance(setup["constraints"], list) else []
    return [
        LinearConstraint(source, np.array(low, float), np.array(high, float))
        for low, source, high in listed
        if isinstance(source, list) and isinstance(source[0], list)
    ]
