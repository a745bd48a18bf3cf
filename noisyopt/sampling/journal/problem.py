"""The settings that make one problem differ from another."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from noisyopt.core.messages import plain, shorten
from noisyopt.core.objectives import CVaR, Quantile, Ratio, Statistic
from noisyopt.programs.command import Command, workspace_of
from noisyopt.sampling.encoding import FIELD_LIMIT, abridged, compact
from noisyopt.sampling.instances import MOST_INSTANCES

_SHOWN = 200
_STATISTICS: dict[str, Callable[..., Statistic]] = {
    kind.__name__: kind for kind in (Quantile, CVaR, Ratio)
}
_OPTIONAL = ("baseline", "output", "instances")  # settings whose absence is a setting too


def problem_form(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {name: abridged(value, FIELD_LIMIT) for name, value in settings.items()}


def with_templates_of(recorded: Any, objective: Any, fun: Any) -> Any:
    """The ``objective``, with the ``recorded`` one's digest for each template that is unchanged."""
    digests = recorded.get("templates") if isinstance(recorded, dict) else None
    if not (isinstance(digests, dict) and isinstance(fun, Command) and "templates" in objective):
        return objective
    workspace, templates = workspace_of(fun), dict(objective["templates"])
    for name, template in workspace.templates.items() if workspace else ():
        if (old := digests.get(str(name))) != templates[str(name)] and template.had_digest(old):
            templates[str(name)] = old
    return objective | {"templates": templates}


def limits_of(problem: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    """The low and high of each noisy constraint, in the order of the objective's outputs."""
    given = problem.get("noisy_constraints") or {}
    try:
        return {name: (float(low), float(high)) for name, (low, high) in given.items()}
    except (AttributeError, TypeError, ValueError):
        raise ValueError("the noisy_constraints in the journal's first line are damaged") from None


def statistic_of(problem: Mapping[str, Any]) -> Statistic | None:
    """None if a mean was sought."""
    if not isinstance(form := problem.get("output"), dict):
        return None
    try:
        return _STATISTICS[form["type"]](**{k: v for k, v in form.items() if k != "type"})
    except (KeyError, TypeError, ValueError):
        raise ValueError("the output in the journal's first line is damaged") from None


def instances_of(problem: Mapping[str, Any]) -> Sequence[Any]:
    """Their numbers stand for them, unless each is a number or a text. Empty if there are none."""
    count, listed = problem.get("instance_count", 0), problem.get("instances")
    if type(count) is not int or not 0 <= count <= MOST_INSTANCES:
        raise ValueError("the instances in the journal's first line are damaged")
    is_plain = isinstance(listed, list) and all(isinstance(i, str | int | float) for i in listed)
    return listed if is_plain and listed and len(listed) == count else range(count)


def require_same(path: Path, header: dict[str, Any], key: int, problem: dict[str, Any]) -> None:
    """One side may have more settings than the other, since a later release may add some."""
    recorded = header["problem"]
    differences = [
        _difference(name, recorded[name], value)
        for name, value in problem.items()
        if name in recorded and recorded[name] != value
    ]
    # These say what each recorded number means, so their absence and their order count too.
    old, new = list(limits_of(recorded)), list(limits_of(problem))
    if old != new:
        differences = [f"noisy_constraints were {compact(old)} and are now {compact(new)}"]
    differences += [
        _difference(name, recorded.get(name), problem.get(name))
        for name in _OPTIONAL
        if (name in recorded) != (name in problem)
    ]
    dropped, added = recorded.keys() - {*problem, "module"}, problem.keys() - {*recorded, "module"}
    if dropped and added:
        differences.append(f"another function wrote it, with {', '.join(sorted(dropped))}")
    if header["key"] != key:
        differences.append("rng (the seed) differs; leave it out to use the journal's")
    if differences:
        raise ValueError(
            f"journal {path} belongs to a different problem: {plain('; '.join(differences))}. "
            "Go back to its settings, or give another file."
        )


def _difference(name: str, old: Any, new: Any) -> str:
    """The innermost part that differs."""
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        part = next(key for key in old if old[key] != new[key])
        return _difference(f"{name}.{part}", old[part], new[part])
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        index = next(i for i in range(len(old)) if old[i] != new[i])
        return _difference(f"{name}[{index}]", old[index], new[index])
    return f"{name} was {shorten(compact(old), _SHOWN)} and is now {shorten(compact(new), _SHOWN)}"
