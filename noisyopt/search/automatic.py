"""What ``method="auto"`` stands for. docs/benchmarks/few-calls.md shows where the methods cross."""

from __future__ import annotations

from typing import Any

from noisyopt.search.space.genes import Space
from noisyopt.search.strategies.registry import METHODS

AUTO = "auto"
_CANDIDATES = ("ce", "gp")


def automatic_method(space: Space, budget: int) -> str:
    if METHODS["gp"].objection(space, budget):
        return "ce"
    return "gp" if budget < 2000 else "ce"


def is_alike(asked: dict[str, Any], recorded: Any) -> bool:
    """Whether one description of a method is "auto", and the other is what that may stand for."""
    plain = [{"name": name} for name in _CANDIDATES]
    return any(
        a == {"name": AUTO} and b in plain for a, b in [(asked, recorded), (recorded, asked)]
    )
