"""The kinds of variable that a named search space is made of."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from noisyopt.core import checks

MOST_ITEMS = 10_000  # of an order, whose tables of n² chances then take several gigabytes

_LARGEST_WHOLE = 2**53  # beyond it, floats skip whole numbers
_FINEST_STEP = 1e-12  # of a bound: floats would blur a finer one


When = Mapping[Any, Any] | None


class _Variable:
    when: When

    def __repr__(self) -> str:
        given = (f"{k}={v!r}" for k, v in vars(self).items() if k != "when" or v)
        return f"{type(self).__name__}({', '.join(given)})"

    def _check_when(self) -> None:
        if not isinstance(self.when, Mapping | None):
            raise TypeError(f'when must be a dict such as {{"move": "mix"}}, not {self.when!r}')

    def _amend_form(self, form: dict[str, Any]) -> dict[str, Any]:
        """Journals from before ``step`` and ``when`` have none."""
        return {k: v for k, v in form.items() if k not in ("step", "when") or v is not None}


@dataclass(frozen=True, repr=False)
class Real(_Variable):
    """A variable that is a number from ``low`` to ``high``.

    Args:
        low: The least value, or None to leave that side open.
        high: The greatest value, or None to leave that side open.
        log: Treat equal ratios as equal steps. ``low`` must then be above 0.
        step: Take only ``low``, ``low + step`` and so on, as far as ``high``. If ``low`` is open,
            the steps count down from ``high``, or else from 0.
        when: Makes the variable conditional, as in ``{"move": "mix"}``. It is then in ``x`` only
            while each of those variables is too, and has that value, or any of a list.

    Example:
        >>> import noisyopt
        >>> def cost(x, rng):
        ...     return rng.normal(x["rate"] + 0.01 / x["rate"], 0.01)
        >>> space = {"rate": noisyopt.Real(0.001, 1, log=True)}
        >>> 0.001 <= noisyopt.minimize(cost, bounds=space, budget=30, rng=1).x["rate"] <= 1
        True
    """

    low: float | None
    high: float | None
    log: bool = False
    step: float | None = None
    when: When = field(default=None, hash=False)

    def __post_init__(self) -> None:
        self._check_when()
        limits_of(self)


@dataclass(frozen=True, repr=False)
class Integer(_Variable):
    """A variable that is a whole number from ``low`` to ``high``, both included.

    Args:
        low: The least value, or None to leave that side open.
        high: The greatest value, or None to leave that side open.
        log: Treat equal ratios as equal steps. ``low`` must then be above 0.
        step: A whole number, for things that come in packs. It counts as for `Real`.
        when: Makes the variable conditional, as for `Real`.

    Example:
        >>> import noisyopt
        >>> def cost(x, rng):
        ...     return rng.normal(abs(x["servers"] - 4), 0.1)
        >>> noisyopt.minimize(cost, bounds={"servers": noisyopt.Integer(1, 8)}, budget=40, rng=1).x
        {'servers': 4}
    """

    low: float | None
    high: float | None
    log: bool = False
    step: float | None = None
    when: When = field(default=None, hash=False)

    def __post_init__(self) -> None:
        self._check_when()
        limits_of(self)


@dataclass(frozen=True, repr=False)
class Categorical(_Variable):
    """A variable that is one of several choices, which have no order.

    Args:
        choices: A list of any objects, a million at most. A set is refused, since its order
            differs between runs.
        when: Makes the variable conditional, as for `Real`.

    Example:
        >>> import noisyopt
        >>> def wait(x, rng):
        ...     return rng.normal({"oldest": 5, "shortest": 3, "random": 6}[x["next"]], 0.1)
        >>> space = {"next": noisyopt.Categorical(["oldest", "shortest", "random"])}
        >>> noisyopt.minimize(wait, bounds=space, budget=30, rng=1).x
        {'next': 'shortest'}
    """

    choices: Sequence[Any]
    when: When = field(default=None, hash=False)

    def __post_init__(self) -> None:
        self._check_when()
        object.__setattr__(self, "choices", _as_tuple("choices", self.choices, checks.MOST_LISTED))


@dataclass(frozen=True, repr=False)
class Permutation(_Variable):
    """A variable that is all of ``items`` in some order, as a list.

    Args:
        items: A list of any objects, 10,000 at most. A number n stands for ``range(n)``.
        when: Makes the variable conditional, as for `Real`.

    Example:
        >>> import noisyopt
        >>> def delay(x, rng):
        ...     return rng.normal(x["jobs"].index("urgent"), 0.1)
        >>> space = {"jobs": noisyopt.Permutation(["long", "short", "urgent"])}
        >>> noisyopt.minimize(delay, bounds=space, budget=40, rng=1).x["jobs"][0]
        'urgent'
    """

    items: Sequence[Any]
    when: When = field(default=None, hash=False)

    def __init__(self, items: Iterable[Any] | int, when: When = None) -> None:
        listed = items if isinstance(items, Iterable) else range(checks.whole("items", items))
        object.__setattr__(self, "items", _as_tuple("items", listed, MOST_ITEMS))
        object.__setattr__(self, "when", when)
        self._check_when()


Variable = Real | Integer | Categorical | Permutation


def options_of(variable: Variable | None) -> Sequence[Any]:
    """Its choices or its items. A number has none."""
    if isinstance(variable, Categorical):
        return variable.choices
    return variable.items if isinstance(variable, Permutation) else ()


def limits_of(variable: Real | Integer) -> tuple[float, float]:
    """The least and the greatest value that the variable can take."""
    low, high = _bounds(variable)
    if variable.step is None:
        return low, high
    origin, step = spacing_of(variable)
    if high - low < math.inf:
        return low, float(origin + (_as_meant(high) - origin) // step * step)
    return low, high


def spacing_of(variable: Real | Integer) -> tuple[Fraction, Fraction]:
    """One of its values, and the step from each to the next. Both are 0 if it takes any value."""
    if variable.step is None:
        return Fraction(0), Fraction(isinstance(variable, Integer))
    check = checks.whole if isinstance(variable, Integer) else checks.positive
    step, ends = check("step", variable.step), list(filter(math.isfinite, _bounds(variable)))
    if step < max([_FINEST_STEP, *map(abs, ends)]) * _FINEST_STEP:
        raise ValueError(f"step={step:g} is too small for numbers of this size: leave it out")
    return _as_meant(next(iter(ends), 0)), _as_meant(step)


def _as_meant(number: float) -> Fraction:
    """0.1 is a tenth, and 1 / 3 a third, though floats hold neither."""
    simple = Fraction(number := float(number)).limit_denominator(10**6)
    return simple if math.isclose(simple, number, rel_tol=1e-15) else Fraction(repr(number))


def _bounds(variable: Real | Integer) -> tuple[float, float]:
    low, high = _limit("low", variable.low, -math.inf), _limit("high", variable.high, math.inf)
    if low > high:
        raise ValueError(f"the bounds are reversed: low={low:g} is above high={high:g}")
    if variable.log and low <= 0:
        raise ValueError(f"log=True needs low above 0, not {low:g}")
    if isinstance(variable, Real):
        return low, high
    if any(_LARGEST_WHOLE < abs(limit) < math.inf for limit in (low, high)):
        raise ValueError("the bounds of a whole number must lie within ±2**53")
    first = float(math.ceil(low)) if low > -math.inf else low
    last = float(math.floor(high)) if high < math.inf else high
    if first > last:
        raise ValueError(f"no whole number lies within the bounds {low:g} and {high:g}")
    return first, last


def describe(variable: Variable) -> dict[str, Any]:
    when = {"when": variable.when} if variable.when else {}
    if isinstance(variable, Categorical):
        return {"choices": variable.choices, **when}
    if isinstance(variable, Permutation):
        return {"items": variable.items, **when}
    kind = "real" if isinstance(variable, Real) else "integer"
    step = spacing_of(variable)[1]
    stepped = {"step": float(step)} if step != isinstance(variable, Integer) else {}
    return {kind: limits_of(variable), "log": bool(variable.log), **stepped, **when}


def described(form: Mapping[str, Any]) -> Variable:
    """Undo ``describe``, from its form in JSON."""
    when = form.get("when")
    if "choices" in form:
        return Categorical(form["choices"], when)
    if "items" in form:
        return Permutation(form["items"], when)
    kind, limits = (Real, form["real"]) if "real" in form else (Integer, form["integer"])
    low, high = map(float, limits)
    return kind(low, high, form["log"], form.get("step"), when)


def _limit(name: str, value: Any, open_side: float) -> float:
    return open_side if value is None or value == open_side else checks.number(name, value)


def _as_tuple(name: str, values: Iterable[Any], most: int) -> tuple[Any, ...]:
    # A set's order differs between processes, and with it the result for a given rng.
    if isinstance(values, str | bytes | Set) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a list, not {values!r}")
    listed = tuple(checks.listed(name, values, most))
    if not listed:
        raise ValueError(f"{name} must not be empty")
    return listed
