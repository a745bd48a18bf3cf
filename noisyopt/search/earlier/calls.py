"""Earlier calls once they are read, and the plain form in which a pickle keeps them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats, Ints

_FORMAT = "noisyopt-observations"


@dataclass(frozen=True, eq=False)
class EarlierCalls:
    """Those that worked, at ``rows`` within the space. ``values`` are in the objective's own sign.

    Calls that are known to have shared their random numbers have the same number in ``streams``.
    ``streams_used`` is how many streams their run had taken, or 0 if that is not known.
    """

    rows: Floats
    values: Floats
    streams: Ints
    streams_used: int = 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EarlierCalls) and self.plain_data() == other.plain_data()

    def plain_data(self) -> dict[str, Any]:
        """Lists and numbers, which ``read_observations`` takes for the same space."""
        return {
            "format": _FORMAT,
            "rows": self.rows.tolist(),
            "values": self.values.tolist(),
            "streams": self.streams.tolist(),
            "streams_used": self.streams_used,
        }

    @classmethod
    def from_plain_data(cls, data: Any) -> EarlierCalls | None:
        """None if it is anything else."""
        if not isinstance(data, dict) or str(data.get("format")) != _FORMAT:
            return None
        rows, values = np.array(data["rows"], float), np.array(data["values"], float)
        return cls(rows, values, np.array(data["streams"], np.int64), data["streams_used"])
