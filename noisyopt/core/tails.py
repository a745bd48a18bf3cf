"""Tails of Student's t, in logs, since strong evidence would underflow and make designs tie.

``dof=None`` stands for the normal distribution.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from noisyopt.core.arrays import Floats

_FAR = 25.0  # from here on, five terms of the series are exact to rounding


def log_density(z: Floats, dof: Floats | None) -> Floats:
    if dof is None:
        return np.asarray(-(z**2 + np.log(2 * np.pi)) / 2)
    constant = special.betaln(dof / 2, 0.5) + np.log(dof) / 2
    return np.asarray(-(dof + 1) / 2 * np.log1p(z**2 / dof) - constant)


def log_tail(z: Floats, dof: Floats | None) -> Floats:
    """log P(T > z), for z >= 0."""
    if dof is None:
        return np.asarray(special.log_ndtr(-z))
    near = np.log(special.stdtr(dof, -np.minimum(z, _FAR)))
    if not (z > _FAR).any():
        return np.asarray(near)
    far = np.maximum(z, _FAR)
    mills_ratio = (dof + far**2) / (dof * far) * (1 - _shortfall(far, dof))
    return np.asarray(np.where(z > _FAR, log_density(far, dof) + np.log(mills_ratio), near))


def log_linear_loss(z: Floats, dof: Floats | None) -> Floats:
    """log E max(T - z, 0), for z >= 0: Ψ of Branke, Chick and Schmidt. Infinite at 1 dof."""
    near, far = np.minimum(z, _FAR), np.maximum(z, _FAR)
    with np.errstate(divide="ignore"):
        reach = 1.0 if dof is None else (dof + near**2) / (dof - 1)
        loss = np.log(reach * np.exp(log_density(near, dof)) - near * np.exp(log_tail(near, dof)))
        if not (z > _FAR).any():
            return np.asarray(loss)
        ratio = _shortfall(far, dof)
        if dof is not None:
            ratio = (1 + far**2 / dof) * (ratio + 1 / (dof - 1))
    return np.where(z > _FAR, log_density(far, dof) + np.log(ratio), loss)


def _shortfall(z: Floats, dof: Floats | None) -> Floats:
    """1 - 2F1(1/2, 1; ν/2 + 1; -ν/z²): by how much Mills' ratio falls short of its asymptote."""
    term, total = -np.ones_like(z), np.zeros_like(z)
    for n in range(1, 6):
        term = -term * (2 * n - 1) / z**2 * (1.0 if dof is None else dof / (dof + 2 * n))
        total = total + term
    return total
