"""What the model must know of its inputs."""

from __future__ import annotations

from typing import Protocol

from noisyopt.core.arrays import Ints


class Columns(Protocol):
    """The first ``axes`` columns are numbers. A choice has a column of 0 or 1 for each option."""

    axes: int
    variables: int
    variable_of: Ints
