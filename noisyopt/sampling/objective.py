"""The user's function, behind one way of calling it."""

from __future__ import annotations

import copy
import inspect
import math
import os
import reprlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.errors import BadValueError, MisuseError
from noisyopt.core.messages import shorten
from noisyopt.core.signatures import signature_of
from noisyopt.programs.command import Command, require_use
from noisyopt.sampling.cluster_data import wait_for_futures
from noisyopt.sampling.encoding import name_of
from noisyopt.sampling.errors import ObjectiveError
from noisyopt.sampling.exits import ends_process
from noisyopt.sampling.failures import Failure, Named, Outcome
from noisyopt.sampling.outputs import SEVERAL_OBJECTIVES, as_named
from noisyopt.sampling.streams import generators

_SHOWN = 1000  # characters of a point in a message


class Objective:
    """``fun(x, *args)``, which is also given ``rng`` or ``seed`` if it has such a parameter.

    With ``instances``, it is given the ``instance`` that its seed stands for. If it
    ``needs_names``, it must return a dict.
    """

    def __init__(
        self,
        fun: Callable[..., Any],
        args: Any = (),
        vectorized: bool = False,
        instances: Sequence[Any] = (),
        needs_names: bool = False,
    ) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be callable, not {reprlib.repr(fun)}")
        if vectorized and isinstance(fun, Command):
            raise ValueError("a Command runs one point at a time: leave vectorized out")
        if vectorized and instances:
            raise ValueError("instances go to one call at a time: leave vectorized out")
        if isinstance(fun, Command):
            require_use(fun, instances=bool(instances), names=needs_names)
        self.fun, self.instances, self.needs_names = fun, instances, needs_names
        self.args = args if isinstance(args, tuple) else (args,)
        self.vectorized = vectorized
        self.random_parameters = _random_parameters(fun, self.args, bool(instances))

    def calling(self, fun: Callable[..., Any]) -> Objective:
        """The same with another function, which takes the same arguments."""
        other = copy.copy(self)
        other.fun = fun
        return other

    @property
    def follows_streams(self) -> bool:
        """Whether calls on one stream have something in common."""
        return self.takes_seed or bool(self.instances)

    @property
    def takes_seed(self) -> bool:
        """Whether we choose each replication's random numbers, and so can make them common."""
        if isinstance(self.fun, Command):
            return "seed" in self.fun.placeholders
        return bool(self.random_parameters) and not self.vectorized

    @property
    def name(self) -> str:
        fun = self.fun.func if isinstance(self.fun, partial) else self.fun
        return " ".join(map(str, fun.arguments)) if isinstance(fun, Command) else name_of(fun)

    @property
    def identity(self) -> dict[str, Any]:
        """What a journal knows it by. Its code is left out, so that a bug can be fixed mid-run."""
        wait_for_futures((self.args, self.instances))  # since a future's text has its status
        fun = self.fun if isinstance(self.fun, Command | partial) else name_of(self.fun)
        identity: dict[str, Any]
        identity = {"objective": fun, "args": self.args, "vectorized": bool(self.vectorized)}
        if inspect.isfunction(self.fun) and self.fun.__module__ != "__main__":
            identity["module"] = self.fun.__module__
        if self.instances:
            identity |= {"instances": self.instances, "instance_count": len(self.instances)}
        return identity

    def require_streams(self, crn: bool) -> None:
        if crn and not self.follows_streams:
            raise ValueError(
                "crn=True needs an objective that has a parameter `rng` or `seed`, and that is "
                "not vectorized; or a command with {seed}"
            )

    def keywords(self, seeds: Ints) -> Iterator[dict[str, Any]]:
        """The keyword arguments of each replication."""
        random = self._random_keywords(seeds)
        if not self.instances:
            return random
        pairs = zip(random, seeds.tolist(), strict=True)
        return (keywords | {"instance": self.instance_of(seed)} for keywords, seed in pairs)

    def instance_of(self, seed: int) -> Any:
        return self.instances[seed % len(self.instances)]

    def _random_keywords(self, seeds: Ints) -> Iterator[dict[str, Any]]:
        if self.random_parameters == ("rng",):
            return ({"rng": rng} for rng in generators(seeds))
        if self.random_parameters == ("seed",):
            return ({"seed": seed} for seed in seeds.tolist())
        if self.random_parameters:
            pairs = zip(generators(seeds), seeds.tolist(), strict=True)
            return ({"rng": rng, "seed": seed} for rng, seed in pairs)
        return repeat({}, len(seeds))

    def replicate(self, x: Any, seed: int, outputs: int | None = None) -> Outcome:
        """One replication on its own, as a worker runs it."""
        keywords, pid = next(self.keywords(np.array([seed]))), os.getpid()
        try:
            return as_value(self.fun(x, *self.args, **keywords), outputs, self.needs_names)
        except (Exception, SystemExit) as error:
            if ends_process(error, pid):
                raise
            return Failure.of(error)

    def error(self, failure: Failure, x: Any, seed: int) -> ObjectiveError:
        """The exception for a failure, with the call that repeats it."""
        shown = shorten(repr(x.tolist() if isinstance(x, np.ndarray) else x), _SHOWN)
        reason, _, details = failure.reason.partition("\n")
        instance = self.instances and f"instances[{seed % len(self.instances)}]"
        where = f"x = {shown} on {instance}" if instance else f"x = {shown}"
        lines = [f"the objective {reason} at {where} with seed {seed}", details]
        if not isinstance(self.fun, Command):  # which gives its own command line
            if not self.random_parameters:
                lines[0] += " (which it does not take: give it a parameter `rng` or `seed`)"
            point = f"numpy.array({shown})" if isinstance(x, np.ndarray) else shown
            values = {"rng": f"numpy.random.default_rng({seed})", "seed": str(seed)}
            keywords = [f"{name}={values[name]}" for name in self.random_parameters]
            keywords += [f"instance={instance}"] * bool(instance)
            arguments = ", ".join([point, *["*args"] * bool(self.args), *keywords])
            name = getattr(self.fun, "__name__", "")
            lines.append(f"To repeat it: {name if name.isidentifier() else 'fun'}({arguments})")
        error = ObjectiveError("\n".join(filter(None, lines)), x, seed)
        error.__cause__ = failure.cause
        return error


def as_value(
    returned: Any, outputs: int | None = None, needs_names: bool = False
) -> float | Floats | Named:
    """One finite number, even from an array that holds just one; or ``outputs`` of them.

    A dict gives all its numbers, to be picked from.
    """
    is_plain = outputs is None and not needs_names
    if is_plain and isinstance(returned, float) and math.isfinite(returned):
        return returned
    if isinstance(returned, Mapping):
        return as_named(returned)
    values = _as_numbers(returned, needs_names)
    finite = np.isfinite(values).all()
    if outputs == 0:
        outputs = max(values.size, 1)
    if values.size != (outputs or 1) and (finite or values.size > 1):
        wanted = "one number" if (outputs or 1) == 1 else f"{outputs} numbers"
        found = f"the shape {values.shape}" if values.ndim else "one number"
        advice = (
            "\nAny number after the value needs an entry in noisy_constraints. To have it recorded "
            f"alone, return a dict, and name the value with objective=. {SEVERAL_OBJECTIVES}"
        )
        surplus = values.ndim == 1 and values.size > (outputs or 1)
        raise MisuseError(f"returned {found} instead of {wanted}{advice * surplus}")
    if not finite:
        raise BadValueError(f"returned {values.squeeze().tolist()}")
    return float(values.item()) if outputs is None else values.ravel()


def as_values(
    returned: Any, count: int, outputs: int | None = None, needs_names: bool = False
) -> Floats:
    """A number or a row for each of ``count`` points. The caller sees whether they are finite."""
    values = _as_numbers(returned, needs_names)
    if outputs == 0:
        outputs = max(values.size, 1)
    if outputs is not None and outputs > 1:
        if values.shape != (outputs, count):
            raise MisuseError(
                f"returned the shape {values.shape} instead of {(outputs, count)}, which is a row "
                "for each output and a column for each point"
            )
        return values.T
    if values.size != count or (values.ndim and max(values.shape) != count):
        raise MisuseError(f"returned the shape {values.shape} for {count} points")
    return values.reshape(count if outputs is None else (count, 1))


def _as_numbers(returned: Any, needs_names: bool) -> Floats:
    """Values that are not finite are a failed call, even where a dict is due."""
    values = _converted(returned)
    if needs_names and np.isfinite(values).all():
        raise MisuseError(
            f"returned {reprlib.repr(returned)} instead of a dict\nSince objective= names an "
            "output, a function must return a dict, and a program a JSON object."
        )
    return values


def _converted(returned: Any) -> Floats:
    try:
        values = np.asarray(returned)
        if values.dtype.kind in "biuf":
            return values.astype(float)
        if values.dtype.kind == "O":  # Fraction and Decimal will do; None will not
            return np.array([float(item) for item in values.flat]).reshape(values.shape)
    except (TypeError, ValueError, OverflowError):
        pass
    raise BadValueError(f"returned {reprlib.repr(returned)} instead of a number")


def _random_parameters(
    fun: Callable[..., Any], args: tuple[Any, ...], instances: bool
) -> tuple[str, ...]:
    """Which of ``rng`` and ``seed`` the function names, and ``x`` and ``args`` do not fill."""
    if (signature := signature_of(fun)) is None:
        return ()
    try:
        filled = signature.bind_partial(None, *args).arguments
        names = tuple(n for n in ("rng", "seed") if n in signature.parameters and n not in filled)
        signature.bind(None, *args, **dict.fromkeys([*names, *["instance"] * instances]))
    except TypeError as error:
        call = f"fun(x, *args{', instance=...' * instances})"
        raise TypeError(
            f"fun{signature} cannot be called as {call} with {len(args)} args: {error}"
        ) from None
    return names
