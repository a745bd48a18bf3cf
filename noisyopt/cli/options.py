"""The options that state a problem, and the problem that they and a target make together."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import click

from noisyopt.cli.durations import parse_duration
from noisyopt.cli.objectives import instances_written, objective_written
from noisyopt.cli.overwriting import files_read_by, refuse_overwriting
from noisyopt.cli.problem_file import read_problem
from noisyopt.cli.target import load_function
from noisyopt.core import checks
from noisyopt.programs.placeholders import as_text
from noisyopt.search.earlier.reading import CommandLineFile
from noisyopt.search.variables import Categorical, Integer, Permutation, Real

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")


def _numbers(text: str) -> list[float]:
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of numbers such as 1.5,20") from None


def _count(text: str) -> int:
    """A whole number, which may be written as 1e4."""
    try:
        return checks.whole("it", float(text), least=0)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a whole number such as 2000") from None


def _explained(parse: Callable[[str], T]) -> Callable[[str], T]:
    def parse_option(text: str) -> T:
        try:
            return parse(text)
        except ValueError as error:  # whose message older versions of click leave out
            raise click.BadParameter(str(error)) from None

    return parse_option


def _condition(text: str) -> tuple[str, str, list[float]]:
    name, _, condition = text.partition(":")
    parent, _, values = condition.partition("=")
    if not (name and parent and values):
        raise click.BadParameter(f"{text!r} is not NAME:PARENT=VALUE,..., as in gap:shifts=2,3")
    return name.strip(), parent.strip(), _numbers(values)


def _on_error(text: str) -> str | int:
    return int(text) if text.isdecimal() else text


def _each(parse: Callable[[str], T]) -> Callable[[str], list[T] | dict[str, T]]:
    """A parser of items between commas, either all of which start with NAME=, or none."""

    def parse_all(text: str) -> list[T] | dict[str, T]:
        items = [item.rpartition("=") for item in text.split(",")]
        names, parsed = [item[0].strip() for item in items], [parse(item[2]) for item in items]
        if not any(names):
            return parsed
        if not all(names) or len(set(names)) < len(names):
            raise click.BadParameter("give each a name of its own, or name none")
        return dict(zip(names, parsed, strict=True))

    return parse_all


def _limits(text: str) -> tuple[float | None, float | None]:
    try:
        low, high = (float(part) if part.strip() else None for part in text.split(":"))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not LOW:HIGH, as in 0:100,-5:5") from None
    return low, high


def _range(text: str) -> Real | Integer:
    parts = [part.strip() for part in text.split(":")]
    low, high = _limits(":".join(parts[:2]))
    try:
        flags = [checks.one_of("flag", flag, ("int", "log")) for flag in parts[2:]]
        return (Integer if "int" in flags else Real)(low, high, "log" in flags)
    except ValueError as error:
        raise click.BadParameter(f"{text}: {error}") from None


def options(*decorators: Callable[[F], F]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


budget_option = click.option("--budget", type=_count, metavar="N", help="The most calls to make.")
seed_option = click.option(
    "--seed", type=click.IntRange(0), metavar="N", help="The same seed gives the same result."
)
workers_option = click.option(
    "--workers", type=int, metavar="N", help="Calls to make at once; -1 for all cores."
)
problem_options = options(
    click.argument("target"),
    click.option(
        "--bounds",
        type=_each(_range),
        metavar="LOW:HIGH,...",
        help="Each variable's range, as [NAME=]LOW:HIGH[:int][:log]. A side may be empty.",
    ),
    click.option(
        "--when",
        type=_condition,
        multiple=True,
        metavar="NAME:PARENT=VALUE,...",
        help="That variable is active only while the other has one of these values.",
    ),
    click.option("--x0", type=_numbers, metavar="X,...", help="Where to start."),
    click.option("--scale", type=_numbers, metavar="S,...", help="The first spread around it."),
    click.option(
        "--objective",
        type=_explained(objective_written),
        metavar="WHAT",
        help="An output's NAME, quantile:0.95[:NAME], cvar:0.95[:NAME] or ratio:NAME:NAME.",
    ),
    click.option(
        "--instances",
        type=_explained(instances_written),
        metavar="I,...",
        help="Each call gets one of these. A pattern with wildcards stands for its files.",
    ),
    click.option(
        "--noisy-constraints",
        type=_each(_limits),
        metavar="LOW:HIGH,...",
        help="Limits on the means of the further outputs, as [NAME=]LOW:HIGH. A side may be empty.",
    ),
    budget_option,
    click.option(
        "--time-limit",
        type=_explained(parse_duration),
        metavar="TIME",
        help="For the whole run: seconds, or as in 90s, 30m, 8h or 1.5d.",
    ),
    click.option(
        "--observations",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Start from the earlier results in this table or journal.",
    ),
    click.option(
        "--encoding",
        metavar="NAME",
        help="Of the problem file, such as cp932. If there is none, of the observations.",
    ),
    click.option(
        "--baseline",
        type=_each(str.strip),
        metavar="X,...",
        help="Today's design, as [NAME=]VALUE. The result says how much better the answer is.",
    ),
    seed_option,
    workers_option,
)
search_options = options(
    click.option("--maximize/--minimize", default=None, help="Minimise unless told otherwise."),
    click.option("--method", metavar="NAME", help="auto (the default), gp, ce or mras."),
    click.option("--allocation", metavar="NAME", help="The rule that allocates replications."),
    click.option("--cleanup", metavar="NAME", help="ocba-ll, or kn++ with --delta."),
    click.option("--delta", type=float, help="The smallest difference that matters."),
    click.option("--confidence", type=float, help="Of the interval; 0.95 by default."),
    click.option("--crn/--no-crn", default=None, help="Use common random numbers."),
    click.option("--step", type=_count, metavar="N", help="The least calls of a stage."),
    click.option(
        "--asynchronous/--no-asynchronous",
        default=None,
        help="Give a worker its next call as soon as it finishes.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
    click.option(
        "--journal",
        type=os.path.expanduser,
        metavar="FILE",
        help="Record every call there, and resume from it.",
    ),
    click.option(
        "--on-error",
        type=_on_error,
        metavar="WHAT",
        help="raise (the default), infeasible, retry, or a number of retries.",
    ),
)


def load_problem(
    target: str,
    given: dict[str, Any],
    *,
    remote: bool = False,
    outputs: Mapping[str, Path | None] | None = None,
) -> dict[str, Any]:
    """``maximize`` and the arguments of ``minimize``. Options override a file's settings.

    ``outputs`` has the file of each option that writes one.
    """
    given = {name: value for name, value in given.items() if value not in (None, ())}
    if is_file := target.lower().endswith(".toml"):
        if clash := given.keys() & {"bounds", "when", "x0", "scale", "noisy_constraints"}:
            option = min(clash).replace("_", "-")
            raise click.UsageError(f"--{option} does not go with a .toml file: put it in the file")
        instances, encoding = given.get("instances"), given.pop("encoding", None)
        problem = read_problem(Path(target), remote=remote, instances=instances, encoding=encoding)
        problem |= given
    else:
        problem = {"fun": load_function(target, Path(), remote=remote), **given}
        if not given.keys() & {"bounds", "x0"}:
            raise click.UsageError("give --bounds, or --x0 to search around, or both")
        if "encoding" in given and "observations" not in given:
            raise click.UsageError("--encoding needs a problem file or --observations")
        for name, parent, values in problem.pop("when", ()):
            if not isinstance(bounds := given.get("bounds"), dict) or name not in bounds:
                raise click.UsageError(f"--when names {name!r}, which is no name in --bounds")
            bounds[name] = replace(bounds[name], when={**(bounds[name].when or {}), parent: values})
        for name in given.keys() & {"x0", "scale"}:
            problem[name] = _for_variables(name, given[name], given.get("bounds"))
    if "baseline" in given:
        problem["baseline"] = _baseline(given["baseline"], problem.get("bounds"))
    if "observations" in problem and not problem["observations"].is_file():
        raise ValueError(f"observations: there is no file {problem['observations']}")
    refuse_overwriting(
        {"--journal": problem.get("journal"), **(outputs or {})}, [target, *files_read_by(problem)]
    )
    encoding = problem.pop("encoding", None)
    if "observations" in problem:
        option = "the entry 'observations' in `encoding`" if is_file else "--encoding"
        problem["observations"] = CommandLineFile(problem["observations"], encoding, option)
    problem["rng"] = problem.pop("seed", None)
    return problem


def _for_variables(option: str, values: list[Any], bounds: Any) -> Any:
    if option == "scale" and len(values) == 1:
        return values[0]
    if not isinstance(bounds, dict):
        return values
    if len(values) != len(bounds):
        raise ValueError(f"--{option} has {len(values)} values, but --bounds has {len(bounds)}")
    return dict(zip(bounds, values, strict=True))


def _baseline(texts: list[str] | dict[str, str], bounds: Any) -> Any:
    if not isinstance(bounds, dict):
        if isinstance(texts, dict):
            raise ValueError("--baseline has names, but the variables in --bounds have none")
        return [_baseline_value(text, None) for text in texts]
    named = texts if isinstance(texts, dict) else _for_variables("baseline", texts, bounds)
    return {name: _baseline_value(text, bounds.get(name)) for name, text in named.items()}


def _baseline_value(text: str, variable: Any) -> Any:
    """A choice is written as a program would be given it."""
    if isinstance(variable, Permutation):
        raise ValueError("--baseline cannot hold an order: put [baseline] in the problem file")
    choices = variable.choices if isinstance(variable, Categorical) else ()
    for choice in choices:
        if as_text(choice) == text:
            return choice
    try:
        number = float(text)
    except ValueError:
        return text
    return int(number) if choices and number.is_integer() else number
