"""Noise models: each turns a regret f into an observed value, in d variables.

COCO's six are those of Hansen, Finck, Ros and Auger (2009), Real-Parameter Black-Box Optimization
Benchmarking 2009: Noisy Functions Definitions, INRIA report RR-6869.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from numpy.random import Generator

Noise = Callable[[float, int, Generator], float]

_TARGET = 1e-8  # below it, COCO's functions have no noise


def _gaussian(f: float, d: int, rng: Generator, strength: float) -> float:
    return f * math.exp(strength * rng.standard_normal())


def _uniform(f: float, d: int, rng: Generator, strength: float) -> float:
    exponent = strength * (0.49 + 1 / d) * rng.random()
    return float(f * rng.random() ** strength * max(1.0, (1e9 / f) ** exponent))


def _cauchy(f: float, d: int, rng: Generator, strength: float, chance: float) -> float:
    outlier = rng.standard_cauchy() if rng.random() < chance else 0.0
    return f + strength * max(1000 + outlier, 0.0)


def _above_the_target(noise: Noise, f: float, d: int, rng: Generator) -> float:
    return f if f < _TARGET else noise(f, d, rng) + 1.01 * _TARGET


COCO_NOISES: dict[str, Noise] = {
    name: partial(_above_the_target, noise)
    for name, noise in {
        "moderate Gaussian": partial(_gaussian, strength=0.01),
        "moderate uniform": partial(_uniform, strength=0.01),
        "moderate Cauchy": partial(_cauchy, strength=0.01, chance=0.05),
        "severe Gaussian": partial(_gaussian, strength=1.0),
        "severe uniform": partial(_uniform, strength=1.0),
        "severe Cauchy": partial(_cauchy, strength=1.0, chance=0.2),
    }.items()
}
NOISES: dict[str, Noise] = {
    **COCO_NOISES,
    "additive": lambda f, d, rng: f + rng.standard_normal(),
    "none": lambda f, d, rng: f,
}
