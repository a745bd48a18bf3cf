"""Which columns of a table hold the variables, the value and the noisy constraints."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

from noisyopt.core import checks
from noisyopt.sampling.display import plain
from noisyopt.sampling.encoding import as_key, json_form
from noisyopt.sampling.outputs import Wanted
from noisyopt.search.space.genes import Space
from noisyopt.tables.columns import Column, listed
from noisyopt.tables.words import RUN, VALUE, any_of, folded

_OBJECTIVE = any_of("objective cost loss score fitness profit reward target fun f fx f\\(x\\)")
# These hold the value if no other column can.
_MEASURES = any_of(r"((run|wall|cpu|elapsed)[\s_-]?)?time duration elapsed second error")
_REMARKS = any_of(
    r"stream date(time)?([\s_-]\w+)? timestamp start(ed)? end(ed)? finished state status note "
    r"comment remark message host job instance stderr (user|system)_attrs_.*"
)
_UNIT = re.compile(r"\s*[(\[][^\d].*[)\]]$")
_NUMBERED = re.compile(r"x[\s_.\[]?(\d+)\]?")


@dataclass(frozen=True)
class Roles:
    """``outputs`` are the value and then the noisy constraints. ``others`` are passed over."""

    variables: list[Column]
    outputs: list[Column]
    others: list[Column]


def names_of(space: Space) -> list[str]:
    """As ``noisyopt report`` writes them."""
    if space.names is None:
        return [f"x[{index}]" for index in range(space.width)]
    return [as_key(json_form(name)) for name in space.names]


def find_roles(columns: list[Column], space: Space, wanted: Wanted) -> Roles:
    rest, constraints = list(columns), wanted.constraints
    if space.names is not None:
        variables = _take_named(rest, names_of(space), "x.", "variables")
    elif not (variables := _take_numbered(rest, space.width)) and not wanted.needs_names:
        return _by_position(rest, space.width, constraints)
    if wanted.needs_names:  # and then other columns may be other outputs
        names = list(map(str, wanted.columns))
        found = dict(
            zip(
                once := list(dict.fromkeys(names)),
                _take_named(rest, once, "g.", "outputs"),
                strict=True,
            )
        )
        if (
            not variables
            and len(variables := [c for c in rest if not _is_harmless(c)]) != space.width
        ):
            raise ValueError(
                f"name the columns of the {space.width} variables x[0], x[1] and so on"
            )
        return Roles(variables, [found[name] for name in names], rest)
    limited = _take_named(rest, constraints, "g.", "noisy constraints")
    value = _value_among(rest)
    rest.remove(value)
    if strays := [column for column in rest if not _is_harmless(column)]:
        raise ValueError(
            f"no variable matches {listed(strays)}, and the value is in {value}. Remove what is "
            "not needed, or add it to bounds"
        )
    return Roles(variables, [value, *limited], rest)


def _take_named(rest: list[Column], names: Sequence[str], prefix: str, kind: str) -> list[Column]:
    """Remove them from ``rest``. A report puts the ``prefix`` before a name such as "value"."""
    found: dict[str, Column] = {}
    for spelling, before in ((_exact, prefix), (_exact, ""), (_loose, ""), (_bare, "")):
        spelt: dict[str, list[Column]] = {}
        for column in rest:
            spelt.setdefault(spelling(column.heading), []).append(column)
        for name in (name for name in names if name not in found):
            if len(fitting := spelt.pop(spelling(before + name), [])) > 1:
                raise ValueError(f"{name!r} fits {listed(fitting)}: remove all but one")
            if fitting:
                found[name] = fitting[0]
                rest.remove(fitting[0])
    if missing := [name for name in names if name not in found]:
        nearest = checks.suggestion(missing[0], [each.heading for each in rest])
        left = f" The other columns are {listed(rest)}." if rest else ""
        raise ValueError(
            f"no column matches the {kind} {', '.join(map(repr, missing))}.{left}{nearest}"
        )
    return [found[name] for name in names]


def _exact(heading: str) -> str:
    """As a report writes it, less its guard against formulas."""
    return plain(heading).removeprefix("'")


def _loose(heading: str) -> str:
    return re.sub(r"[\s_-]", "", folded(heading).lstrip("'#"))


def _bare(heading: str) -> str:
    """Without a unit, and without what Optuna puts before a parameter."""
    return _loose(_UNIT.sub("", heading.removeprefix("params_")))


def _take_numbered(rest: list[Column], count: int) -> list[Column]:
    """Those called x[0], x[1] or x1, x2 and so on, if there are any."""
    matches = ((_NUMBERED.fullmatch(_loose(column.heading)), column) for column in rest)
    numbered = sorted(((int(m[1]), column) for m, column in matches if m), key=lambda p: p[0])
    numbers, found = [number for number, _ in numbered], [column for _, column in numbered]
    if found and numbers not in (list(range(count)), list(range(1, count + 1))):
        raise ValueError(f"there are {count} variables, but the table has {listed(found)}")
    rest[:] = [column for column in rest if column not in found]
    return found


def _by_position(columns: list[Column], count: int, constraints: Sequence[str]) -> Roles:
    """Variables that have no names stand in their order, and by default the outputs follow."""
    rest, wanted = list(columns), count + 1 + len(constraints)
    headed = any(column.heading for column in columns)
    if headed:
        rest = [column for column in columns if not _is_harmless(column)]
        if len(rest) < wanted:
            rest = [c for c in columns if c in rest or (c.called(_MEASURES) and c.numeric)]
    if len(rest) != wanted:
        raise ValueError(
            f"{wanted} columns are needed, for {count} variables and what a call returns, but the "
            f"table has {listed(rest or columns)}"
        )
    others, limited = [column for column in columns if column not in rest], []
    if any(_loose(column.heading) in map(_loose, constraints) for column in rest):
        limited = _take_named(rest, constraints, "g.", "noisy constraints")
    if len(called := _called_a_value(rest)) == 1:
        rest.remove(value := called[0])
    else:
        value = rest.pop(count)
        if headed:
            message = f"observations: {value} is taken for the value. If it is, call it 'value'."
            warnings.warn(plain(message), stacklevel=1)
    return Roles(rest[:count], [value, *limited, *rest[count:]], others)


def _value_among(rest: list[Column]) -> Column:
    unknown = [column for column in rest if not _is_harmless(column)]
    found = (
        _called_a_value(rest)
        or [column for column in unknown if _loose(column.heading) == "y"]
        or [column for column in unknown if column.numeric]
        or unknown
        or [column for column in rest if column.called(_MEASURES) and column.numeric]
    )
    if len(found) == 1:
        return found[0]
    if not found:
        raise ValueError("no column is left for the value: add one, and call it 'value'")
    raise ValueError(
        f"cannot tell which of {listed(found)} holds the value: call it 'value', and remove the "
        "others or add them to bounds"
    )


def _called_a_value(columns: list[Column]) -> list[Column]:
    return (
        [column for column in columns if folded(column.heading) == "value"]
        or [column for column in columns if column.called(VALUE)]
        or [column for column in columns if column.called(_OBJECTIVE)]
    )


def _is_harmless(column: Column) -> bool:
    """Whether it tells of the call, and not of the point at which it was made."""
    if not column.heading:  # an index, or notes in the margin
        return not column.numeric or (column.number == 1 and not column.fractional)
    counts = column.called(RUN) and not column.fractional
    return counts or column.called(_MEASURES) or column.called(_REMARKS) or not column.sample
