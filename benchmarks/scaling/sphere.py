"""The problem, in a module that imports as little as a user's model file would."""

from __future__ import annotations

import time
from pathlib import Path

import numpy as np

from noisyopt.core.arrays import Floats

BOUNDS = [(-5, 5)] * 10


def sphere(x: Floats, rng: np.random.Generator) -> float:
    """Its noise depends on the point, so that common random numbers cannot cancel it."""
    return float(x @ x + rng.standard_normal(64)[hash(x[0]) % 64])


def sleeping(seconds: float, log: Path, x: Floats, rng: np.random.Generator) -> float:
    """The same after a log-normal time, with σ = 1 and this mean. The log gets its length."""
    time.sleep(length := seconds * rng.lognormal(-0.5))
    with log.open("a", encoding="utf-8") as file:
        file.write(f"{length}\n")
    return sphere(x, rng)
