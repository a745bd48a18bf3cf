import ast
import importlib
import re
import runpy
import sys
from pathlib import Path

import pytest

import noisyopt

FRAMEWORKS = ["deap", "pymoo"]


@pytest.mark.parametrize("framework", FRAMEWORKS)
def test_a_missing_framework_says_what_to_install(framework, monkeypatch):
    monkeypatch.setitem(sys.modules, framework, None)
    monkeypatch.delitem(sys.modules, f"noisyopt_{framework}", raising=False)
    with pytest.raises(ImportError, match=f"pip install {framework}"):
        importlib.import_module(f"noisyopt_{framework}")


@pytest.mark.parametrize("framework", FRAMEWORKS)
def test_plugins_use_only_public_names(framework):
    folder = Path(importlib.import_module(f"noisyopt_{framework}").__file__).parent
    used = set()
    for path in folder.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "noisyopt":
                used.add(node.module)
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "noisyopt":
                used.add(node.attr)
    assert "EliteSelector" in used
    assert used <= set(noisyopt.__all__)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:A class named")  # DEAP's, if another test made it first
@pytest.mark.parametrize("name", ["deap_flow_shop", "pymoo_appointments"])
def test_examples_show_a_report_that_is_nearer_the_truth(name, capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / f"{name}.py"))
    figures = re.findall(r"reports (\S+?),? .*truly (\S+)", capsys.readouterr().out)
    before, after = (abs(float(reported) - float(truth)) for reported, truth in figures)
    assert after < before / 2
