"""What the Gaussian process cannot search, or only too slowly."""

from __future__ import annotations

from noisyopt.search.space.genes import Space

MOST_CALLS = 5_000
MOST_AXES = 40
MOST_OPTIONS = 200  # of all choices together


def objection(space: Space, budget: int) -> str:
    """It completes "method 'gp' ...", and is empty if there is none."""
    if space.order_columns:
        return "cannot search the orders of a Permutation"
    if budget > MOST_CALLS:
        return f"takes a budget of at most {MOST_CALLS:,} calls, not {budget:,}"
    if (axes := len(space.axes)) > MOST_AXES:
        return f"takes at most {MOST_AXES} real and integer variables, not {axes:,}"
    if (options := int(space.choice_counts.sum())) > MOST_OPTIONS:
        return f"takes at most {MOST_OPTIONS} options in all of its choices, not {options:,}"
    return ""
