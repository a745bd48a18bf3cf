"""The argument ``instances``. A call's seed tells its instance, so nothing more need be sent."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping, Set
from itertools import islice
from typing import Any

import numpy as np

from noisyopt.core.arrays import Ints

MOST_INSTANCES = 1_000_000  # which leaves each of them 2,000 seeds


def listed_instances(given: Any) -> tuple[Any, ...]:
    """Empty if there are none."""
    if given is None:
        return ()
    # A set's order differs between processes, and a table or a dict would give its headings.
    unfit = isinstance(given, str | bytes | Set | Mapping) or hasattr(given, "columns")
    if unfit or not isinstance(given, Iterable):
        raise TypeError(
            f"instances must be a list, such as one of days or files, not {reprlib.repr(given)}"
        )
    if not 0 < len(listed := tuple(islice(given, MOST_INSTANCES + 1))) <= MOST_INSTANCES:
        raise ValueError(f"instances must hold at least one, and at most {MOST_INSTANCES:,}")
    return listed


def instance_order(key: int, count: int) -> Ints:
    """Streams go round in this order, so any ``count`` of them in a row meet every instance."""
    return np.random.default_rng([key, count, 1]).permutation(count)


def with_instances(seeds: Ints, streams: Ints, order: Ints) -> Ints:
    """Seeds below 2**31 whose remainders are their streams' instances."""
    if not (count := len(order)):
        return seeds
    return np.asarray(seeds % (2**31 // count) * count + order[streams % count])
