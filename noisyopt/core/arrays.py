"""Array types, and look-ups along the axis of designs."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def pick(values: NDArray[Any], indices: Ints) -> NDArray[Any]:
    """Each experiment's values at its own indices."""
    if values.ndim == 1:
        return values[indices]
    return np.take_along_axis(values, indices, axis=-1)


def unsort(values: NDArray[Any], order: Ints) -> NDArray[Any]:
    """Undo ``pick(values, order)``."""
    restored = np.empty_like(values)
    if values.ndim == 1:
        restored[order] = values
    else:
        np.put_along_axis(restored, order, values, axis=-1)
    return restored


def ranking(values: Floats) -> Ints:
    """Indices from the smallest value to the largest. Ties keep their order."""
    return values.argsort(axis=-1, kind="stable")


def owners_of(extra: Ints) -> Ints:
    """For each replication of a stage, the flat index of the design that gets it."""
    return np.arange(extra.size).repeat(extra.ravel())


@lru_cache(maxsize=8)
def pairs_among(count: int) -> tuple[Ints, Ints]:
    """The smaller and the larger index of every pair. The arrays are shared: do not change them."""
    first, second = np.triu_indices(count, 1)
    return first, second
