"""Standard functions with several basins and no global trend, in their usual boxes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from noisyopt.core.arrays import Floats

_SHEKEL_CENTRES = np.array(
    [
        [4, 1, 8, 6, 3, 2, 5, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 5, 1, 2, 3.6],
        [4, 1, 8, 6, 3, 2, 3, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 3, 1, 2, 3.6],
    ]
).T
_SHEKEL_WIDTHS = np.array([1, 2, 2, 4, 4, 6, 3, 7, 5, 5]) / 10
_HARTMANN_DEPTHS = np.array([1, 1.2, 3, 3.2])
_HARTMANN = {
    3: (
        np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]]),
        np.array([[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]),
    ),
    6: (
        np.array(
            [
                [10, 3, 17, 3.5, 1.7, 8],
                [0.05, 10, 17, 0.1, 8, 14],
                [3, 3.5, 1.7, 10, 17, 8],
                [17, 8, 0.05, 10, 0.1, 14],
            ]
        ),
        np.array(
            [
                [1312, 1696, 5569, 124, 8283, 5886],
                [2329, 4135, 8307, 3736, 1004, 9991],
                [2348, 1451, 3522, 2883, 3047, 6650],
                [4047, 8828, 8732, 5743, 1091, 381],
            ]
        ),
    ),
}


def shekel(x: Floats, wells: int) -> float:
    squares = ((x - _SHEKEL_CENTRES[:wells]) ** 2).sum(axis=1)
    return float(-(1 / (squares + _SHEKEL_WIDTHS[:wells])).sum())


def hartmann(x: Floats) -> float:
    steepness, centres = _HARTMANN[len(x)]
    return float(-_HARTMANN_DEPTHS @ np.exp(-(steepness * (x - centres / 1e4) ** 2).sum(axis=1)))


def schwefel(x: Floats) -> float:
    return float(-x @ np.sin(np.sqrt(abs(x))))


def michalewicz(x: Floats) -> float:
    return float(-np.sin(x) @ np.sin(np.arange(1, len(x) + 1) * x**2 / np.pi) ** 20)


def styblinski_tang(x: Floats) -> float:
    return float((x**4 - 16 * x**2 + 5 * x).sum() / 2)


def eggholder(x: Floats) -> float:
    a, b = x[0], x[1] + 47
    return float(-b * np.sin(np.sqrt(abs(a / 2 + b))) - a * np.sin(np.sqrt(abs(a - b))))


def shubert(x: Floats) -> float:
    i = np.arange(1, 6)
    return float((i * np.cos(np.outer(x, i + 1) + i)).sum(axis=1).prod())


def holder_table(x: Floats) -> float:
    return float(-abs(np.sin(x[0]) * np.cos(x[1]) * np.exp(abs(1 - np.hypot(*x) / np.pi))))


@dataclass(frozen=True)
class Landscape:
    """A point below the ``second`` lowest minimum lies in the deepest basin."""

    function: Callable[[Floats], float]
    bounds: list[tuple[float, float]]
    deepest: float
    second: float


TUNED = {
    "Shekel 5, 4-D": Landscape(lambda x: shekel(x, 5), [(0, 10)] * 4, -10.1532, -5.1008),
    "Hartmann, 3-D": Landscape(hartmann, [(0, 1)] * 3, -3.8628, -3.0898),
    "Schwefel, 2-D": Landscape(schwefel, [(-500, 500)] * 2, -837.966, -719.528),
    "Michalewicz, 2-D": Landscape(michalewicz, [(0, np.pi)] * 2, -1.8013, -1.2141),
    "Eggholder, 2-D": Landscape(eggholder, [(-512, 512)] * 2, -959.641, -956.919),
    "Hartmann, 6-D": Landscape(hartmann, [(0, 1)] * 6, -3.3224, -3.2032),
    "Schwefel, 3-D": Landscape(schwefel, [(-500, 500)] * 3, -1256.949, -1138.511),
}
UNTUNED = {
    "Shekel 10, 4-D": Landscape(lambda x: shekel(x, 10), [(0, 10)] * 4, -10.5364, -5.1757),
    "Styblinski-Tang, 5-D": Landscape(styblinski_tang, [(-5, 5)] * 5, -195.831, -181.695),
    "Shubert, 2-D": Landscape(shubert, [(-10, 10)] * 2, -186.731, -123.577),
    "Hölder table, 2-D": Landscape(holder_table, [(-10, 10)] * 2, -19.2085, -16.2679),
    "Schwefel, 6-D": Landscape(schwefel, [(-500, 500)] * 6, -2513.897, -2395.459),
}
