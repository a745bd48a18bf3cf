"""``objective`` and ``instances``, as a problem file and the options give them."""

from __future__ import annotations

import glob
from pathlib import Path
from typing import Any

from noisyopt.core.objectives import CVaR, Quantile, Ratio, Statistic
from noisyopt.sampling.outputs import SEVERAL_OBJECTIVES

_OF_TAILS = {"quantile": Quantile, "cvar": CVaR}


def objective_in(given: Any) -> str | Statistic:
    """A name, or a table such as ``{ quantile = 0.95, of = "wait" }``."""
    match given:
        case str():
            return given
        case {"ratio": [numerator, denominator], **rest} if not rest:
            return Ratio(numerator, denominator)
        case dict() if len(kinds := given.keys() - {"of"}) == 1 and kinds <= _OF_TAILS.keys():
            return _OF_TAILS[kind := kinds.pop()](given[kind], given.get("of"))
    raise ValueError(
        'objective must be a name, { quantile = 0.95, of = "wait" }, { cvar = 0.95 } or '
        f'{{ ratio = ["cost", "served"] }}, not {given!r}.'
        + f" {SEVERAL_OBJECTIVES}"
        * isinstance(given, list)
    )


def objective_written(text: str) -> str | Statistic:
    """A name, or as in ``quantile:0.95:wait``."""
    kind, *parts = text.split(":")
    match kind.lower(), parts:
        case "ratio", [numerator, denominator]:
            return Ratio(numerator, denominator)
        case "quantile" | "cvar", [level, *of] if level.replace(".", "", 1).isdecimal():
            return _OF_TAILS[kind.lower()](float(level), ":".join(of) or None)
        case "quantile" | "cvar" | "ratio", [_, *_]:
            raise ValueError(
                "write it as quantile:0.95[:NAME], cvar:0.95[:NAME] or ratio:NAME:NAME"
            )
    if "," in text:
        raise ValueError(f"give one output. {SEVERAL_OBJECTIVES}")
    return text


def files_matching(pattern: str, folder: Path) -> list[str]:
    """Their whole paths, which hold in any call's folder."""
    found = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
    if not found:
        raise ValueError(f"instances: no file matches {str(folder / pattern)!r}")
    return [str((folder / name).absolute()) for name in sorted(found)]


def instances_written(text: str) -> list[Any]:
    """Items between commas, each a number, a text, or a pattern of files."""
    instances: list[Any] = []
    for item in map(str.strip, text.split(",")):
        if not item:
            raise ValueError("--instances has an empty item")
        instances += files_matching(item, Path()) if {*"*?"} & {*item} else [_as_number(item)]
    return instances


def _as_number(text: str) -> Any:
    """Only if it reads back the same, since 007 and 1.10 are names."""
    for kind in (int, float):
        try:
            if str(number := kind(text)) == text and text[-1].isdecimal():
                return number
        except ValueError:
            continue
    return text
