"""What ``method="auto"`` stands for. docs/gp.md states the rule for users."""

from __future__ import annotations

from typing import Any

from noisyopt.search.space.genes import Space
from noisyopt.search.strategies.registry import METHODS

AUTO = "auto"
SWITCH = 2_000  # calls: a later one suits smooth functions, and an earlier one rugged ones
_PAIRED_CALLS = 10  # for each point of a finite space, from which all can run on the same streams
_CANDIDATES = ("ce", "gp")


def automatic_method(space: Space, budget: int, crn: bool) -> str:
    """The one that begins."""
    # The model pools a point's repeats, and so loses what their streams tell one by one.
    paired = crn and budget >= _PAIRED_CALLS * space.size
    suits = budget < SWITCH and not paired and not METHODS["gp"].objection(space, budget)
    return "gp" if suits else "ce"


def is_alike(asked: dict[str, Any], recorded: Any) -> bool:
    """Whether one description of a method is "auto", and the other is what that may stand for."""
    plain = [{"name": name} for name in _CANDIDATES]
    return any(
        a == {"name": AUTO} and b in plain for a, b in [(asked, recorded), (recorded, asked)]
    )
