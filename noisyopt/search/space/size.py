"""How large a space may be."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

from noisyopt.search.variables import MOST_ITEMS

MOST_AXES = 10_000  # beyond them, the history alone takes hundreds of megabytes
MANY_VARIABLES = 1000  # the most that were benchmarked: fewer would warn of runs that go well

_MOST_CHANCES = MOST_ITEMS**2  # in the tables of the choices, and in those of the orders


def require_room(axes: int, choice_counts: Sequence[int], order_lengths: Sequence[int]) -> None:
    """Refuse a space whose search would not fit into an ordinary machine's memory."""
    if axes > MOST_AXES:
        raise ValueError(
            f"the search takes at most {MOST_AXES:,} real and integer variables, not "
            f"{axes:,}: fix some of them, or search over fewer that set the rest"
        )
    if sum(length**2 for length in order_lengths) > _MOST_CHANCES:
        raise ValueError(
            f"the search takes an order of at most {MOST_ITEMS:,} items, or several whose squared "
            f"lengths add up to no more than its; the longest here has {max(order_lengths):,}"
        )
    if len(choice_counts) * (longest := max(choice_counts, default=0)) > _MOST_CHANCES:
        raise ValueError(
            f"{len(choice_counts):,} variables with up to {longest:,} choices are too many: the "
            f"product of the two may be at most {_MOST_CHANCES:,}"
        )


def warn_of_many(variables: int) -> None:
    if variables > MANY_VARIABLES:
        warnings.warn(
            f"the search has {variables:,} variables or items to order. It is at its best with up "
            f"to 200, and beyond {MANY_VARIABLES:,} it may gain little even from a large budget: "
            "fix some of them, or search over fewer that set the rest",
            stacklevel=5,
        )
