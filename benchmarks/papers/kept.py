"""Testbed results that are measured once, each on a seed of its own, and kept."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import cache, partial
from typing import Any

from benchmarks.harness import Store
from noisyopt import testbed
from noisyopt.testbed import Curve, Performance

_FIELDS = [field.name for field in fields(Performance)]


def point(store: Store, label: str, *arguments: Any, **settings: Any) -> Performance:
    run = partial(testbed.evaluate, *arguments, rng=_seed(label), **settings)
    return _kept(store, label, [0], lambda: [run()])[0]


def curve(
    store: Store, label: str, setting: str, values: list[float], *arguments: Any, **settings: Any
) -> Curve:
    """``values`` run from the loosest to the strictest."""
    settings[setting] = values
    run = partial(testbed.curve, *arguments, rng=_seed(label), **settings)
    return Curve(setting, values, _kept(store, label, values, lambda: run().points))


def samples_needed(line: Curve, error: float, measure: str = "pcs") -> tuple[float, float]:
    """The samples at which the curve falls through this error, and their standard error."""
    samples = line.samples_at(error, measure)
    if math.isnan(samples):
        raise ValueError(f"the curve does not cross {error}: extend {line.values}")
    costs, errors = line.efficiency(measure)
    after = next(index for index, reached in enumerate(errors) if reached <= error)
    near = line.points[after]
    # The slope is taken over the neighbours too, since that of a single step is mostly noise.
    low, high = max(after - 2, 0), min(after + 1, len(costs) - 1)
    slope = (costs[high] - costs[low]) / math.log(errors[low] / errors[high])
    relative = getattr(near, f"{measure}_stderr") / errors[after]
    return samples, math.hypot(slope * relative, near.samples_stderr)


def _kept(
    store: Store, label: str, values: Sequence[float], run: Callable[[], list[Performance]]
) -> list[Performance]:
    measured = cache(run)

    def measure(_: str, value: float, field: str) -> float:
        return float(getattr(measured()[values.index(value)], field))

    return [
        Performance(*store.collect(measure, [(label, value, field) for field in _FIELDS]))
        for value in values
    ]


def _seed(label: str) -> int:
    return zlib.crc32(label.encode())
