import ast
import inspect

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
