"""What ``method="auto"`` stands for. docs/benchmarks/few-calls.md shows where the methods cross."""

from __future__ import annotations

from typing import Any

from noisyopt.search.space.genes import Space
from noisyopt.search.strategies.registry import METHODS

AUTO = "auto"
SWITCH = 2_000  # calls: a later one suits smooth functions, and an earlier one rugged ones
NO_MODEL = 5_000  # calls, from which cross-entropy is as good alone
_PAIRED_CALLS = 10  # for each point of a finite space, from which all can run on the same streams
_CANDIDATES = ("ce", "gp")


def automatic_method(space: Space, budget: int, crn: bool) -> str:
    """The one that begins."""
    return "gp" if budget < SWITCH and may_hand_over(space, budget, crn) else "ce"


def may_hand_over(space: Space, budget: int, crn: bool) -> bool:
    """Whether either method could have a part in the run."""
    # The model pools a point's repeats, and so loses what their streams tell one by one.
    paired = crn and budget >= _PAIRED_CALLS * space.size
    return budget < NO_MODEL and not paired and not METHODS["gp"].objection(space, budget)


def is_alike(asked: dict[str, Any], recorded: Any) -> bool:
    """Whether one description of a method is "auto", and the other is what that may stand for."""
    plain = [{"name": name} for name in _CANDIDATES]
    return any(
        a == {"name": AUTO} and b in plain for a, b in [(asked, recorded), (recorded, asked)]
    )
