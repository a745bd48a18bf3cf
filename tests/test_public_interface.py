"""Programs are written against what public_interface.txt lists, so it may only be added to.

To write it anew, run this file.
"""

import ast
import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

from noisyopt.cli import main
from noisyopt.core.objectives import Statistic

ROOT = Path(__file__).parent.parent
PINNED = Path(__file__).with_name("public_interface.txt")
MODULES = ["noisyopt", "noisyopt.plot", "noisyopt.testbed", "noisyopt_deap", "noisyopt_pymoo"]
LAYERS = [
    *("core", "models", "tables", "programs", "sampling"),
    *("report", "selection", "search", "testbed", "plot", "cli"),
]


def signature_of(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception with no __init__ of its own
        return ""
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def interface():
    for module in map(import_module, MODULES):
        for name in sorted(module.__all__):
            public = getattr(module, name)
            yield f"{module.__name__}.{name}{signature_of(public)}"
            members = vars(public) if inspect.isclass(public) else {}
            fields = public.__dataclass_fields__ if dataclasses.is_dataclass(public) else ()
            for key, member in sorted(members.items()):
                is_inner = key.startswith("_") or issubclass(public, Statistic)
                if not is_inner and key not in fields:
                    arguments = signature_of(member) if inspect.isfunction(member) else ""
                    yield f"    {key}{arguments}"
    for name, command in sorted(main.commands.items()):
        flags = (flag for each in command.params for flag in each.opts + each.secondary_opts)
        yield f"noisyopt {name} {' '.join(flags)}"


def test_the_interface_is_the_pinned_one():
    assert list(interface()) == PINNED.read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("module", MODULES)
def test_each_name_is_documented(module):
    module = import_module(module)
    listed = re.findall(r"`(\w+)`", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"))
    for name in module.__all__:
        assert name in listed
        assert getattr(module, name).__doc__


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    above = tuple(f"noisyopt.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :])
    paths = [*ROOT.glob(f"noisyopt/{layer}/**/*.py"), *ROOT.glob(f"noisyopt/{layer}.py")]
    assert paths
    assert not [(p.name, name) for p in paths for name in imported_by(p) if name.startswith(above)]


if __name__ == "__main__":
    PINNED.write_text("\n".join(interface()) + "\n", encoding="utf-8")
