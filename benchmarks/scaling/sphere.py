"""The problem on which workers and the journal are measured."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats

BOUNDS = [(-5, 5)] * 10


def sphere(x: Floats, rng: np.random.Generator) -> float:
    """Its noise depends on the point, so that common random numbers cannot cancel it."""
    return float(x @ x + rng.standard_normal(64)[hash(x[0]) % 64])
