import ast
import inspect
import subprocess
import sys

import pytest

import noisyopt


def test_type_checkers_see_the_names_that_load_on_first_use():
    tree = ast.parse(inspect.getsource(noisyopt))
    declared = {
        (line.module, line.names[0].name)
        for line in next(node for node in tree.body if isinstance(node, ast.If)).body
    }
    loaded = {(f"noisyopt.{module}", name) for name, module in noisyopt._HOMES.items()}
    assert declared == loaded | {("noisyopt", "plot"), ("noisyopt", "testbed")}
    assert set(noisyopt.__all__) <= set(dir(noisyopt))


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="minimise"):
        noisyopt.minimise  # noqa: B018


@pytest.mark.slow
def test_the_table_reader_loads_only_for_a_table():
    session = """
import sys, noisyopt
noisyopt.minimize(sum, bounds=[(0, 1)], budget=20, observations=[(0.5, 1)])
assert "noisyopt.tables" not in sys.modules
noisyopt.minimize(sum, bounds=[(0, 1)], budget=20, observations={"x": [0.5], "value": [1]})
assert "noisyopt.tables" in sys.modules
assert not {"pandas", "openpyxl", "click"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", session], capture_output=True)
    assert done.returncode == 0, done.stderr
