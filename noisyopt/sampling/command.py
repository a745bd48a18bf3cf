"""An external program as an objective."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import threading
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from noisyopt.core import checks
from noisyopt.sampling.child import Finished, run_program
from noisyopt.sampling.failures import BadValueError, MisuseError, shorten
from noisyopt.sampling.reading import check_rule, read_value

_NAME = r"[^\W\d][\w-]*(?:\[\d+\])?"
_PLACEHOLDER = re.compile(rf"\{{(\{{{_NAME}\}})\}}|\{{({_NAME})\}}")
_SHOWN_OUTPUT = 500  # characters


@dataclass(frozen=True)
class Command:
    """An objective that runs a program, without a shell, and reads its standard output.

    Args:
        arguments: The program and its arguments. ``{seed}`` stands for the replication's seed,
            ``{name}`` for a named variable, ``{x[0]}`` for an element of an array, and ``{x}`` for
            a whole design. ``{{name}}`` is the text ``{name}``, and other braces stay as they are.
        json_key: The value is under this key of the JSON object that ends the output.
        pattern: The value is the group of this regular expression's last match. With neither
            rule, it is the last line that is not blank. For several outputs, give a list of keys or
            a group for each, or print them on that line with spaces between.
        timeout: Seconds after which the program and its process group are killed.
        cwd: The folder in which it runs, and from which a relative program is found.
    """

    arguments: Sequence[Any]
    _: KW_ONLY
    json_key: str | Sequence[str] | None = None
    pattern: str | None = None
    # These two are no part of the problem, so a journal does not mind if they change.
    timeout: float | None = field(default=None, compare=False)
    cwd: str | os.PathLike[str] = field(default=".", compare=False)

    def __post_init__(self) -> None:
        if isinstance(self.arguments, str | bytes) or not isinstance(self.arguments, Sequence):
            raise TypeError(
                'the command must be a list such as ["./simulate", "{seed}"], since no shell '
                f"splits it, not {self.arguments!r}"
            )
        if not self.arguments:
            raise ValueError("the command is empty")
        check_rule(self.json_key, self.pattern)
        if self.timeout is not None:
            checks.positive("timeout", self.timeout)
        if not Path(self.cwd).is_dir():
            raise ValueError(f"cwd {str(self.cwd)!r} is not a folder")
        object.__setattr__(self, "arguments", tuple(map(_text, self.arguments)))
        object.__setattr__(self, "cwd", Path(self.cwd).absolute())
        if any("\0" in argument for argument in self.arguments):
            raise ValueError("the command holds a NUL character, which no program can be given")
        self._check_program()

    def __call__(self, x: Any, seed: int) -> float | list[float]:
        return self.run(x, seed)

    @property
    def placeholders(self) -> set[str]:
        matches = (match for text in self.arguments for match in _PLACEHOLDER.finditer(text))
        return {match[2] for match in matches if match[2]}

    def unknown_placeholder(self, names: Collection[str]) -> str | None:
        """A description of the first placeholder that is neither ``seed`` nor one of these."""
        for name in sorted(self.placeholders - {"seed", *names}):
            return (
                f"the placeholder {{{name}}}, which is not a variable."
                f"{checks.suggestion(name, ['seed', *names])} For that text itself, write "
                f"{{{{{name}}}}}."
            )
        return None

    def run(
        self, x: Any, seed: int, cancelled: threading.Event | None = None
    ) -> float | list[float]:
        """One replication, which another thread can end by setting ``cancelled``."""
        arguments = self._filled(x, seed)
        program = [self._located(arguments[0]), *arguments[1:]]
        try:
            finished = run_program(program, Path(self.cwd), self.timeout, cancelled)
        except OSError as error:
            finished = Finished("", "", f"could not be started ({error.strerror})")
        problem = finished.problem
        if problem is None:
            try:
                return read_value(finished.output, self.json_key, self.pattern)
            except BadValueError as error:
                problem = str(error)
        raise BadValueError(self._report(problem, arguments, finished))

    def _filled(self, x: Any, seed: int) -> list[str]:
        values = {"x": x}
        if isinstance(x, Mapping):
            values = dict(x)
        elif isinstance(x, np.ndarray | list | tuple):
            values |= {f"x[{index}]": item for index, item in enumerate(x)}
        if "seed" in values:
            raise MisuseError("has a variable 'seed', a name that is kept for the replication's")
        if unknown := self.unknown_placeholder(list(map(str, values))):
            raise MisuseError(f"cannot be run\nIts command has {unknown}")
        values["seed"] = seed
        return [
            _PLACEHOLDER.sub(lambda match: match[1] or _text(values[match[2]]), argument)
            for argument in self.arguments
        ]

    def _located(self, program: str) -> str:
        has_folder = Path(program).name != program
        return str(Path(self.cwd, program)) if has_folder else program

    def _check_program(self) -> None:
        program = self.arguments[0]
        if _PLACEHOLDER.search(program) or shutil.which(self._located(program)):
            return
        if not Path(self.cwd, program).is_file():
            where = "on the PATH" if self._located(program) == program else f"from {self.cwd}"
            split = " Give each argument as an item of its own." if " " in program else ""
            raise ValueError(f"the program {program!r} was not found {where}.{split}")
        if self._located(program) == program:
            raise ValueError(f"the program {program!r} is not on the PATH: write './{program}'")
        raise ValueError(
            f"the program {program!r} is not executable: make it so, or name its interpreter first"
        )

    def _report(self, problem: str, arguments: list[str], finished: Finished) -> str:
        join = subprocess.list2cmdline if os.name == "nt" else shlex.join
        line = shorten(join(arguments), 5000)
        parts = [problem, f"To repeat it: cd {join([str(self.cwd)])} && {line}"]
        ends = {"output": finished.output[-_SHOWN_OUTPUT:], "error": finished.errors}
        for stream, text in ends.items():
            if text.strip():
                parts.append(f"Its standard {stream} ended with:")
                parts.extend(f"  {line}" for line in text.strip().splitlines()[-20:])
        return "\n".join(parts)


def _text(value: Any) -> str:
    """One argument. Numbers read back exactly, and a whole one has no decimal point."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, list | tuple):
        return ",".join(map(_text, value))
    return str(value)
