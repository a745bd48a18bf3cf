"""A result's ``outputs``, and what its message says of the statistic and the instances."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from noisyopt.core.arrays import Bools, Floats, Ints
from noisyopt.core.estimand import Estimand
from noisyopt.core.noise import looks_binary
from noisyopt.sampling.batch import Batch
from noisyopt.sampling.failures import Named

_DECIDING, _FEW = 0.8, 0.25  # of the mean, that is made up by at most this share of the instances
_FEWEST_INSTANCES, _MOST_LISTED = 3, 8


class OutputLog:
    """Every output of the calls that worked. A tuple's names are those of the ``limited`` ones."""

    def __init__(self, estimand: Estimand, limited: Sequence[str]) -> None:
        self._estimand, self._limited = estimand, limited
        self._batches: list[tuple[Ints, Ints, Floats, dict[str, Floats]]] = []

    def take_in(self, batch: Batch, worked: Bools) -> None:
        if not (batch.named or self._limited or self._estimand.instances):
            return
        rows, calls = batch.values.reshape(len(batch), -1)[worked], np.flatnonzero(worked).tolist()
        named: list[Named] = [batch.named.get(call, {}) for call in calls]
        names = dict.fromkeys(name for each in named for name in each)
        columns = {name: np.array([each.get(name, np.nan) for each in named]) for name in names}
        columns |= zip(self._limited, rows.T[1:], strict=False)
        self._batches.append((batch.owners[worked], batch.streams[worked], rows[:, 0], columns))

    def report(self, design: int, confidence: float, *, noisy: bool) -> dict[str, dict[str, Any]]:
        """Each is of the calls in which that output had a value."""
        parts: dict[str, list[tuple[Floats, Ints]]] = {}
        for owners, streams, _, columns in self._batches:
            for name, values in columns.items():
                own = (owners == design) & np.isfinite(values)
                parts.setdefault(name, []).append((values[own], streams[own]))
        report = {}
        for name, pairs in parts.items():
            values, streams = map(np.concatenate, zip(*pairs, strict=True))
            if len(values):
                # Any other constant is more likely a price or a setting than a tie by chance.
                may_vary = noisy and bool(looks_binary(values))
                found = self._estimand.of_means.estimate(
                    values, streams, confidence, noisy=may_vary
                )
                ci = found.low, found.high
                report[name] = {"mean": found.mean, "stderr": found.stderr, "ci": ci}
        return report

    def note_on_instances(self, design: int) -> str:
        """Empty unless a few of them decide this design's mean."""
        estimand = self._estimand
        if estimand.has_tail or not (estimand.instances and self._batches):
            return ""
        owners, streams, values = (np.concatenate([b[i] for b in self._batches]) for i in range(3))
        own = owners == design
        seen, of = np.unique(estimand.order[streams[own] % estimand.instances], return_inverse=True)
        sizes = np.bincount(of, abs(values[own])) / np.bincount(of)
        if np.count_nonzero(sizes) < _FEWEST_INSTANCES:
            return ""
        shares = np.cumsum(sizes[order := (-sizes).argsort()]) / sizes.sum()
        if (count := int(shares.searchsorted(_DECIDING)) + 1) > max(_FEW * len(seen), 1):
            return ""
        listed = ", ".join(map(str, seen[order[: min(count, _MOST_LISTED)]]))
        among = "instances" if len(seen) == estimand.instances else "instances that were measured"
        return (
            f"A few instances decide the mean: {count:,} of the {len(seen):,} {among} (index "
            f"{listed}{', ...' * (count > _MOST_LISTED)}) give {shares[count - 1]:.0%} of it. If "
            "all are to count alike, normalise them: divide each value by a reference for its "
            "instance, such as the best known value."
        )
