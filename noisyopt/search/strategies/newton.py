"""Moving a normal distribution toward the minimum of a fitted quadratic, and into its shape.

Equations are those of docs/cross-entropy.md.
"""

from __future__ import annotations

import math

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.models.surface import Surface
from noisyopt.search.distributions.gaussian import Gaussian
from noisyopt.search.distributions.neighbourhood import Neighbourhood
from noisyopt.search.space.constraints import Constraints
from noisyopt.search.space.sqp import constrained_minimum, exact_slacks
from noisyopt.search.strategies.local_model import LocalModel

_DAMPING = 3.0  # errors of the slope, added to the curvature: more moves less on a faint slope
_EVIDENCE = 2.5  # errors by which the curvature is to show, if a quadratic fits badly
_LEAST_MISFIT = 0.1  # so that it is to show by ten times as many if a quadratic fits well
_WIDENING = 10.0  # errors by which it must show at the end, or else the distribution widens
_NOISE_GROWTH = 2.0  # how far residuals that grow with the distance lower that demand
_VARIANCES = 0.3, 1.5  # the bounds on the factor by which a generation changes a variance
_STRETCH = 0.3  # along the step: more follows a valley sooner, and chance too
_ITERATIONS = 20


def follow_the_mean(
    gaussian: Gaussian,
    model: LocalModel,
    constraints: Constraints,
    smoothing: float,
    calls_left: int,
) -> None:
    """Equations (11) to (13): step as far, and narrow as far, as the evidence goes."""
    surface, around, axes = model.surface, model.around, model.around.space.axes
    step, (curvatures, vectors) = step_to_minimum(model, constraints), _principal_axes(model)
    position = around.origin + smoothing * gaussian.colour(step)
    gaussian.mean = axes.unfold(np.clip(position, axes.low, axes.high))

    error, most = _curvature_error(surface), _most_curvature(surface)
    # It widens only if the calls that are left would not show the curvature either.
    least = _WIDENING * error * math.sqrt(model.information / (model.information + calls_left))
    variances = (
        np.sqrt(curvatures.clip(min(least, most), most) / curvatures).clip(*_VARIANCES) ** smoothing
    )
    gaussian.reshape((vectors * variances) @ vectors.T + _STRETCH * np.outer(step, step))
    # The more axes a wide draw has, the likelier it is to meet a wall on one of them.
    widest = np.where(axes.open, 3 + abs(gaussian.mean), axes.widest_spread * len(axes) ** -0.25)
    gaussian.rescale(np.minimum(widest / gaussian.spreads, 1))


def may_narrow(model: LocalModel) -> bool:
    """Whether equation (13) would narrow any axis."""
    return bool(_principal_axes(model)[0].max() > _most_curvature(model.surface))


def _curvature_error(surface: Surface) -> float:
    return surface.curvature_error * math.exp(-_NOISE_GROWTH * max(surface.noise_growth, 0))


def _most_curvature(surface: Surface) -> float:
    """Wide draws show the slope best. Narrow ones pay where shape or noise changes across them."""
    return _EVIDENCE * _curvature_error(surface) / max(surface.misfit, _LEAST_MISFIT)


def step_to_minimum(model: LocalModel, constraints: Constraints) -> Floats:
    """Equation (11), in the model's whitened coordinates."""
    surface, (curvatures, vectors) = model.surface, _principal_axes(model)
    errors = np.sqrt(np.maximum((vectors * (surface.slope_covariance @ vectors)).sum(axis=0), 0))
    slopes = surface.slope @ vectors
    damped = within_reach(curvatures + _DAMPING * errors, slopes)
    return _feasible(model.around, constraints, vectors, damped, -slopes / damped)


def _principal_axes(model: LocalModel) -> tuple[Floats, Floats]:
    curvatures, vectors = np.linalg.eigh(model.surface.hessian)
    return np.maximum(curvatures, 1e-200), vectors


def within_reach(curvatures: Floats, slopes: Floats) -> Floats:
    """The curvatures with as much added as keeps Newton's step no longer than a typical draw."""
    radius = math.sqrt(len(slopes))
    curvatures = np.asarray(np.maximum(curvatures, 1e-9 * abs(slopes).max()))
    for _ in range(8):  # Newton's method on the secular equation
        squares = (slopes / curvatures) ** 2
        if (length := math.sqrt(squares.sum())) <= 1.05 * radius:
            break
        curvatures = curvatures + (length / radius - 1) * length**2 / (squares @ (1 / curvatures))
    return np.asarray(curvatures)


def _feasible(
    around: Neighbourhood,
    constraints: Constraints,
    vectors: Floats,
    curvatures: Floats,
    step: Floats,
) -> Floats:
    """The whitened step that the quadratic puts next best, if this one along its axes is barred."""
    gaussian, axes, free = around.gaussian, around.space.axes, vectors @ step
    low, high = ((bound - around.origin) / gaussian.spreads for bound in (axes.low, axes.high))
    start = gaussian.correlate(free)  # along the space's own axes, where bounds are simple
    slacks = exact_slacks(constraints, around.rows_at(free[None], rounded=False))
    if ((low <= start) & (start <= high)).all() and (slacks >= 0).all():
        return np.asarray(free)

    def table(places: Floats) -> Floats:
        z = gaussian.decorrelate(places)
        costs = (z @ vectors - step) ** 2 @ (curvatures / curvatures.mean())
        return np.vstack([costs, exact_slacks(constraints, around.rows_at(z, rounded=False))])

    reach = 2 * math.sqrt(len(step))
    box = np.maximum(low, -reach), np.minimum(high, reach)
    return gaussian.decorrelate(constrained_minimum(table, start, *box, _ITERATIONS))
