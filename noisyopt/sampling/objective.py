"""The user's function, behind one way of calling it."""

from __future__ import annotations

import inspect
import math
import reprlib
from collections.abc import Callable, Iterator
from itertools import repeat
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.sampling.errors import ObjectiveError
from noisyopt.sampling.streams import generators


class Objective:
    """``fun(x, *args)``, which is also given ``rng`` or ``seed`` if it has such a parameter."""

    def __init__(self, fun: Callable[..., Any], args: Any = (), vectorized: bool = False) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be callable, not {reprlib.repr(fun)}")
        self.fun = fun
        self.args = args if isinstance(args, tuple) else (args,)
        self.vectorized = vectorized
        self.random_parameters = _random_parameters(fun, self.args)

    @property
    def follows_streams(self) -> bool:
        """Whether we choose each replication's random numbers, and so can make them common."""
        return bool(self.random_parameters) and not self.vectorized

    def require_streams(self, crn: bool) -> None:
        if crn and not self.follows_streams:
            raise ValueError(
                "crn=True needs an objective that has a parameter `rng` or `seed`, and that is "
                "not vectorized"
            )

    def keywords(self, seeds: Ints) -> Iterator[dict[str, Any]]:
        """The keyword arguments of each replication."""
        if self.random_parameters == ("rng",):
            return ({"rng": rng} for rng in generators(seeds))
        if self.random_parameters == ("seed",):
            return ({"seed": seed} for seed in seeds.tolist())
        if self.random_parameters:
            pairs = zip(generators(seeds), seeds.tolist(), strict=True)
            return ({"rng": rng, "seed": seed} for rng, seed in pairs)
        return repeat({}, len(seeds))

    def failure(self, problem: str, x: Any, seed: int) -> ObjectiveError:
        shown = x.tolist() if isinstance(x, np.ndarray) else x
        message = f"the objective {problem} at x = {_shorten(repr(shown))} with seed {seed}"
        if "rng" in self.random_parameters:
            message += f" (rng=numpy.random.default_rng({seed}))"
        elif not self.random_parameters:
            message += " (which it does not take: give it a parameter `rng` or `seed`)"
        return ObjectiveError(message, x, seed)


class BadValueError(ValueError):
    """What the objective returned will not do. The message completes 'the objective ...'."""


def as_value(returned: Any) -> float:
    """One finite number, from a scalar or from an array or tuple that holds just one."""
    if isinstance(returned, float) and math.isfinite(returned):
        return returned
    values = _as_numbers(returned)
    if values.size != 1:
        raise BadValueError(f"returned the shape {values.shape} instead of one number")
    if not np.isfinite(values).all():
        raise BadValueError(f"returned {values.item()}")
    return float(values.item())


def as_values(returned: Any, count: int) -> Floats:
    """One number for each of ``count`` points. Whether they are finite is left to the caller."""
    values = _as_numbers(returned)
    if values.size != count or (values.ndim and max(values.shape) != count):
        raise BadValueError(f"returned the shape {values.shape} for {count} points")
    return values.ravel()


def describe(error: Exception) -> str:
    if isinstance(error, BadValueError):
        return str(error)
    return f"raised {type(error).__name__}: {error}"


def _as_numbers(returned: Any) -> Floats:
    try:
        values = np.asarray(returned)
        if values.dtype.kind in "biuf":
            return values.astype(float)
        if values.dtype.kind == "O":  # Fraction and Decimal will do; None will not
            return np.array([float(item) for item in values.flat]).reshape(values.shape)
    except (TypeError, ValueError, OverflowError):
        pass
    raise BadValueError(f"returned {reprlib.repr(returned)} instead of a number")


def _shorten(text: str, limit: int = 1000) -> str:
    return text if len(text) <= limit else text[:limit] + "..."


def _random_parameters(fun: Callable[..., Any], args: tuple[Any, ...]) -> tuple[str, ...]:
    """Which of ``rng`` and ``seed`` the function names, and ``x`` and ``args`` do not fill."""
    try:
        signature = inspect.signature(fun)
    except (TypeError, ValueError):  # some built-ins have none
        return ()
    try:
        filled = signature.bind_partial(None, *args).arguments
        names = tuple(n for n in ("rng", "seed") if n in signature.parameters and n not in filled)
        signature.bind(None, *args, **dict.fromkeys(names))
    except TypeError as error:
        raise TypeError(
            f"fun{signature} cannot be called as fun(x, *args) with {len(args)} args: {error}"
        ) from None
    return names
