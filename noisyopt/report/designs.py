"""Designs by their settings, for people to read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from noisyopt.core.messages import plain, shorten
from noisyopt.report.export import as_plain
from noisyopt.sampling.display import shown

UNUSED = "not used"  # for a conditional variable that is inactive


def point_of(design: Any) -> Any:
    """An individual of pymoo's stands for its X."""
    is_pymoo = any(kind.__module__ == "pymoo.core.individual" for kind in type(design).__mro__)
    return design.X if is_pymoo else design


def readable(design: Any) -> Any:
    """As plain data. A list that prints in a way of its own, as DEAP's trees do, is that text."""
    if isinstance(design, list) and type(design).__str__ is not list.__str__:
        return str(design)
    return as_plain(point_of(design))


def variables_of(x: Any) -> dict[str, Any]:
    """The parts of a point in plain data, by name."""
    if isinstance(x, dict):
        return x
    return {f"x[{i}]": item for i, item in enumerate(x)} if isinstance(x, list) else {"x": x}


def value_text(value: Any) -> str:
    """None may be one of a variable's choices."""
    return "None" if value is None else shown(value)


def setting_of(variables: dict[str, Any], name: str) -> str:
    return value_text(variables[name]) if name in variables else UNUSED


def distinct_labels(points: Sequence[Any], longest: int) -> list[str]:
    """Texts that tell these points apart, of about that many characters at most.

    Where whole points are too long, each has only the settings in which it differs from the first.
    """
    if not points:
        return []
    for digits in (4, 6):
        whole = [plain(shown(point, digits)) for point in points]
        if len(set(whole)) == len(whole) and all(len(text) <= longest for text in whole):
            return whole
    first = variables_of(points[0])
    others = [_differences(variables_of(x), first) or shown(x) for x in points[1:]]
    texts = [shorten(plain(text), longest) for text in (shown(points[0]), *others)]
    counts = Counter(texts)
    return [
        text if counts[text] == 1 else f"{text} (in place {place})"
        for place, text in enumerate(texts, start=1)
    ]


def _differences(variables: dict[str, Any], first: dict[str, Any]) -> str:
    """Empty if the two have no setting in common, or all."""
    variables, first = _by_place(variables, first), _by_place(first, variables)
    texts = {name: setting_of(variables, name) for name in first | variables}
    changed = [f"{name}={text}" for name, text in texts.items() if text != setting_of(first, name)]
    return f"as the first, but {', '.join(changed)}" if 0 < len(changed) < len(texts) else ""


def _by_place(variables: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    """An order that both have becomes a setting for each of its places."""
    settings: dict[str, Any] = {}
    for name, value in variables.items():
        if isinstance(value, list) and isinstance(other.get(name), list):
            settings |= {f"{name}[{place}]": item for place, item in enumerate(value)}
        else:
            settings[name] = value
    return settings
