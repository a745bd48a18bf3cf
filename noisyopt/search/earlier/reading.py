"""The forms that ``observations`` may take."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from noisyopt.core.arrays import Floats
from noisyopt.search.space.genes import Space
from noisyopt.selection.constraints import NoisyConstraints


@dataclass(frozen=True)
class EarlierCalls:
    """``values`` are in the objective's own sign."""

    rows: Floats
    values: Floats


def read_observations(
    given: Any, space: Space, constraints: NoisyConstraints | None
) -> EarlierCalls | None:
    if given is None:
        return None
    points, values = zip(*given, strict=True)
    import numpy as np

    return EarlierCalls(space.rows_of(points), np.array(values, float))
