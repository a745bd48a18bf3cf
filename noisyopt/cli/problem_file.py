"""Reading ``problem.toml``. See docs/reference/commands.md."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from noisyopt.cli.durations import parse_duration
from noisyopt.cli.objectives import files_matching, objective_in
from noisyopt.cli.program_checks import require_fit
from noisyopt.cli.target import load_function
from noisyopt.cli.toml_text import parse_toml
from noisyopt.core import checks
from noisyopt.core.messages import brief
from noisyopt.core.text import codec_of, decode, require_text
from noisyopt.programs.command import Command
from noisyopt.programs.names import path_text
from noisyopt.programs.workspace import encoding_of
from noisyopt.search.space.bounds import make_space
from noisyopt.search.space.constraints import Constraints
from noisyopt.search.variables import Categorical, Integer, Permutation, Real, Variable
from noisyopt.selection.constraints import NoisyConstraints

VERSION = 1
SIZE_LIMIT = 2**20  # bytes
MOST_VARIABLES = 10_000  # with each item of an order: as many as the search takes of either

_TEXT, _FLAG, _NUMBER = (str,), (bool,), (int, float)
_KINDS = {
    str: "text in quotes",
    bool: "true or false",
    int: "a number",
    list: "a list",
    dict: "a table",
}
_COMMAND_KEYS = {
    **dict.fromkeys(("pattern", "output"), _TEXT),
    **dict.fromkeys(("files", "exit_codes"), (list,)),
    "timeout": _NUMBER,
    "json_key": (str, list),
    "templates": (dict,),
}
_PATHS = ("journal", "observations")
_SETTINGS = {
    **dict.fromkeys(("budget", "delta", "confidence", "step", "workers"), _NUMBER),
    **dict.fromkeys(("method", "allocation", "cleanup", *_PATHS), _TEXT),
    **dict.fromkeys(("maximize", "crn", "asynchronous"), _FLAG),
    "seed": (int,),
    "on_error": (str, int),
    "time_limit": (*_NUMBER, str),
    "objective": (str, dict, list),
    "instances": (list, str),
    "encoding": (str, dict),
}
_KEYS = {"version": (int,), "command": (list,), "function": _TEXT, **_COMMAND_KEYS, **_SETTINGS}
_FREE_FOR_TEMPLATES = ("objective", "instances", "encoding")  # which were files' names first
_RANGE_KEYS = ("low", "high", "log", "step", "start", "scale")
_VARIABLE_KEYS = {
    "real": _RANGE_KEYS,
    "integer": _RANGE_KEYS,
    "categorical": ("choices", "start"),
    "permutation": ("items", "start"),
}


def read_problem(
    path: Path,
    *,
    remote: bool = False,
    instances: list[Any] | None = None,
    encoding: str | None = None,
) -> dict[str, Any]:
    """``fun``, ``bounds``, ``x0`` and ``scale``, and the settings that the file gives.

    Any ``instances`` take the place of its own. The ``encoding`` that is given is the file's, and
    the one in the result is for its observations.
    """
    if not path.exists():
        raise ValueError(f"there is no file {path}")
    try:
        table = _parse(path, encoding) | ({"instances": instances} if instances else {})
        return _problem(table, path.parent, remote)
    except (TypeError, ValueError) as error:
        raise ValueError(brief(f"{path}: {error}")) from error


def _parse(path: Path, encoding: str | None) -> dict[str, Any]:
    with path.open("rb") as file:
        data = file.read(SIZE_LIMIT + 1)
    if len(data) > SIZE_LIMIT:
        raise ValueError(f"it is larger than the limit of {SIZE_LIMIT >> 20} MiB")
    text, found, _ = decode(data, encoding, "--encoding")
    require_text(text, "--encoding")
    if encoding is None and not found.startswith("utf"):
        warnings.warn(
            f"{path} is not UTF-8, so it is read as {found}. To confirm or change that, name its "
            "encoding with --encoding.",
            stacklevel=1,
        )
    return parse_toml(text)


def _problem(table: dict[str, Any], folder: Path, remote: bool) -> dict[str, Any]:
    if table.get("version", VERSION) != VERSION:
        raise ValueError(f"it has version {table['version']!r}, and this release reads {VERSION}")
    _require_known(table, [*_KEYS, "variables", "constraints", "noisy_constraints", "baseline"])
    for key, kinds in _KEYS.items():
        if key in table and type(table[key]) not in kinds:
            raise TypeError(f"{key} must be {_KINDS[kinds[0]]}, not {table[key]!r}")
    problem = {key: table[key] for key in _SETTINGS if key in table}
    for key in problem.keys() & _PATHS:
        try:
            problem[key] = folder / Path(path_text(key, problem[key])).expanduser()
        except RuntimeError:
            raise ValueError(f"{key}: {problem[key]!r} starts with no user's home folder") from None
    if "time_limit" in problem:
        try:
            problem["time_limit"] = parse_duration(problem["time_limit"])
        except ValueError as error:
            raise ValueError(f"time_limit: {error}") from None
    if "objective" in problem:
        problem["objective"] = objective_in(problem["objective"])
    if isinstance(problem.get("instances"), str):
        problem["instances"] = files_matching(problem["instances"], folder)
    if (encoding := encoding_of("observations", problem.pop("encoding", None))) is not None:
        problem["encoding"] = codec_of(encoding)
    _check_templates(table.get("templates", {}))
    problem |= _variables(table.get("variables"))
    if "constraints" in table:
        problem["constraints"] = _sums(table["constraints"], problem)
    if constraints := _constraints(table.get("noisy_constraints", {})):
        problem["noisy_constraints"] = constraints
    if "baseline" in table:
        problem["baseline"] = _baseline(table["baseline"], problem["bounds"])
    return {**problem, "fun": _objective(table, problem["bounds"], folder, remote)}


def _require_known(table: dict[str, Any], keys: Collection[str]) -> None:
    for key in table:
        checks.one_of("key", key, keys)


def _objective(
    table: dict[str, Any], variables: dict[str, Variable], folder: Path, remote: bool
) -> Any:
    options = {key: table[key] for key in _COMMAND_KEYS if key in table}
    if isinstance(encoding := table.get("encoding"), dict):
        encoding = {part: name for part, name in encoding.items() if part != "observations"} or None
    if ("command" in table) == ("function" in table):
        raise ValueError("give either a command or a function, above [variables]")
    if "function" in table:
        for part in encoding if isinstance(encoding, dict) else ():
            checks.one_of("key of encoding", part, ["observations"])
        if options:
            raise ValueError(f"{min(options)} applies to a command, not to a function")
        return load_function(table["function"], folder, remote=remote)
    constraints = list(table.get("noisy_constraints", ()))
    if constraints and isinstance(options.get("json_key"), str):
        options["json_key"] = [options["json_key"], *constraints]
    command = Command(table["command"], cwd=folder, encoding=encoding, **options)
    _require_all_outputs(options, constraints)
    try:
        require_fit(command, variables, instances="instances" in table)
    except ValueError as error:
        if "exit_codes" not in variables:  # whose [0, 10] passes for a range
            raise
        raise ValueError(
            f"{error}\nIf exit_codes is a setting, move it above [variables]."
        ) from None
    return command


def _check_templates(table: dict[str, Any]) -> None:
    for name, source in table.items():
        if name in _KEYS and name not in _FREE_FOR_TEMPLATES:
            raise ValueError(
                f"{name} is inside [templates]: move it above that line. For a file of that name, "
                f'write "./{name}".'
            )
        if isinstance(source, dict):
            raise TypeError(
                f'templates.{name}: put a name with a dot in quotes, as in "a.ini" = "a.ini.in"'
            )


def _require_all_outputs(options: dict[str, Any], constraints: list[str]) -> None:
    if "pattern" in options:
        rule, parts, count = "pattern", "group", re.compile(options["pattern"]).groups
    elif isinstance(options.get("json_key"), list):
        rule, parts, count = "json_key", "key", len(options["json_key"])
    else:
        return
    if count != 1 + len(constraints):
        outputs = ", ".join(["the value", *constraints])
        raise ValueError(f"{rule} needs one {parts} for each output ({outputs}), but has {count}")


def _require_above(section: str, names: Iterable[str]) -> None:
    """A line below a table's heading belongs to that table."""
    for name in filter(_KEYS.__contains__, names):
        raise ValueError(f"{name} is inside {section}: move it above the first heading")


def _unlike_ranges(table: dict[str, Any]) -> Iterator[str]:
    """The names whose values show that they are no variables or limits."""
    for name, given in table.items():
        has_text = isinstance(given, list) and any(isinstance(item, str) for item in given)
        fits = isinstance(given, list | dict) and not has_text
        if name == "objective" and isinstance(given, dict):
            fits = given.keys().isdisjoint(("quantile", "cvar", "ratio"))
        if name in ("command", "json_key") or not fits:
            yield name


def _sums(tables: Any, problem: dict[str, Any]) -> list[dict[str, Any]]:
    example = 'such as `sum = ["early", "late"]` and `high = 30`'
    if not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
        raise TypeError(
            f"each constraint needs a heading [[constraints]], and lines {example}. Did you mean "
            "'noisy_constraints', for limits on outputs?"
        )
    for each in tables:
        _require_above("[[constraints]]", each)
        if "sum" not in each:
            raise ValueError(f"[[constraints]] needs lines {example}")
    space = make_space(problem["bounds"], problem["x0"], problem["scale"], None)
    if conflict := Constraints(tables, space).conflict:
        raise ValueError(f"constraints: {conflict}")
    return tables


def _constraints(tables: Any) -> dict[str, Any]:
    example = "such as `wait = { high = 5 }`"
    if not isinstance(tables, dict):
        raise TypeError(f"[noisy_constraints] must be a table, with lines {example}")
    _require_above("[noisy_constraints]", _unlike_ranges(tables))
    pairs = {}
    for name, given in tables.items():
        if isinstance(given, dict):
            for key in given:
                checks.one_of(f"key of noisy_constraints.{name}", key, ("low", "high"))
            given = [given.get("low"), given.get("high")]
        if not isinstance(given, list) or len(given) != 2:
            raise TypeError(f"noisy_constraints.{name} must be [low, high], or a line {example}")
        pairs[name] = tuple(given)
    NoisyConstraints.parse(pairs)
    return pairs


def _baseline(table: Any, variables: Collection[str]) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise TypeError("[baseline] must be a table, with lines such as `speed = 5`")
    _require_above("[baseline]", table.keys() - variables)
    return table


def _variables(tables: Any) -> dict[str, Any]:
    if not tables or not isinstance(tables, dict):
        raise ValueError("it needs a table [variables], with lines such as `speed = [0, 10]`")
    if (count := sum(map(_width, tables.values()))) > MOST_VARIABLES:
        raise ValueError(
            f"it has {count:,} variables, and the limit is {MOST_VARIABLES:,}. Each item of an "
            "order counts as one."
        )
    _require_above("[variables]", _unlike_ranges(tables))
    bounds, starts, scales = {}, {}, {}
    for name, given in tables.items():
        try:
            table = _as_table(given)
            bounds[name] = _variable(table)
        except (TypeError, ValueError) as error:
            raise ValueError(f"variables.{name}: {error}") from None
        if "start" in table:
            starts[name] = table["start"]
        if "scale" in table:
            scales[name] = table["scale"]
    return {"bounds": bounds, "x0": starts or None, "scale": scales or None}


def _width(given: Any) -> int:
    """It is counted before anything is built, since ``items = n`` stands for n of them."""
    items = given.get("items") if isinstance(given, dict) else None
    if isinstance(items, int | float) and 1 <= items < math.inf:
        return int(items)
    return len(items) if isinstance(items, list | dict) else 1


def _as_table(given: Any) -> dict[str, Any]:
    if isinstance(given, dict):
        return given
    if isinstance(given, list) and len(given) == 2 and not isinstance(given[0], str):
        return {"low": given[0], "high": given[1]}
    raise ValueError(
        f"it must be [low, high], or a table such as {{ choices = [...] }}, not {given!r}"
    )


def _variable(table: dict[str, Any]) -> Variable:
    _require_known(table, ["type", *_RANGE_KEYS, "choices", "items", "when"])
    implied = "categorical" if "choices" in table else "permutation" if "items" in table else "real"
    kind = checks.one_of("type", table.get("type", implied), _VARIABLE_KEYS)
    keys, when = _VARIABLE_KEYS[kind], table.get("when")
    if foreign := table.keys() - {"type", "when", *keys}:
        raise ValueError(f"{min(foreign)} does not apply to the type {kind!r}")
    if kind in ("categorical", "permutation"):
        if keys[0] not in table:
            raise ValueError(f"it needs {keys[0]}")
        return (Categorical if kind == "categorical" else Permutation)(table[keys[0]], when)
    log = table.get("log", False)
    if not isinstance(log, bool):
        raise TypeError(f"log must be true or false, not {log!r}")
    if "start" not in table and not {"low", "high"} <= table.keys():
        raise ValueError("it needs low and high, or else a start")
    return (Real if kind == "real" else Integer)(
        table.get("low"), table.get("high"), log, table.get("step"), when
    )
