"""Finding the function that ``file.py:function`` or ``module:function`` names."""

from __future__ import annotations

import importlib
import importlib.machinery
import importlib.util
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from noisyopt.core import checks


def load_function(target: str, folder: Path, *, remote: bool = False) -> Callable[..., Any]:
    """With ``remote``, a file's code travels with the function, for workers that lack the file."""
    place, _, name = target.rpartition(":")
    if not place or not all(part.isidentifier() for part in name.split(".")):
        raise ValueError(
            f"{target!r} names no function: write file.py:function or module:function, or give a "
            ".toml file"
        )
    is_file = place.lower().endswith(".py")
    path = (folder / place).absolute()
    if is_file and not path.is_file():
        raise ValueError(f"there is no file {folder / place}")
    # As under `python file.py`, it can import its neighbours. Local workers inherit the path.
    sys.path.insert(0, str(path.parent if is_file else folder.absolute()))
    try:
        module = _run_file(path, remote) if is_file else importlib.import_module(place)
    except (Exception, SystemExit) as error:
        raise ValueError(f"{place} cannot be imported:\n{users_traceback(error)}") from error
    return _attribute(module, name, place)


def users_traceback(error: BaseException) -> str:
    """The traceback without our own frames, or those of the import system."""
    summary = traceback.TracebackException.from_exception(error)
    ours = (str(Path(__file__).parent.parent / "_")[:-1], "<frozen", importlib.__file__)
    summary.stack[:] = [frame for frame in summary.stack if not frame.filename.startswith(ours)]
    return "".join(summary.format()).rstrip()


def _run_file(path: Path, remote: bool) -> ModuleType:
    import cloudpickle

    loaded = sys.modules.get(path.stem)
    taken = loaded is not None and getattr(loaded, "__file__", None) != str(path)
    importable = path.stem.isidentifier() and path.suffix == ".py" and not taken
    name = path.stem if importable else f"_file_{path.stem.replace('.', '_')}"
    loader = importlib.machinery.SourceFileLoader(name, str(path))
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    if remote or not importable:
        cloudpickle.register_pickle_by_value(module)
    return module


def _attribute(module: ModuleType, name: str, place: str) -> Callable[..., Any]:
    found: Any = module
    for part in name.split("."):
        if not hasattr(found, part):
            public = [other for other in dir(found) if not other.startswith("_")]
            raise ValueError(f"{place} has no {name!r}.{checks.suggestion(part, public)}")
        found = getattr(found, part)
    if not callable(found):
        raise TypeError(f"{name!r} in {place} is not a function")
    function: Callable[..., Any] = found
    return function
