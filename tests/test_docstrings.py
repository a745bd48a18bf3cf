"""The reference is generated from the docstrings, so each must be complete and its example run."""

import doctest
import inspect
import random
import re
from importlib import import_module

import matplotlib.pyplot as plt
import pytest

import noisyopt
from noisyopt.core.objectives import Statistic
from noisyopt.search.result import Result

MODULES = ["noisyopt", "noisyopt.plot", "noisyopt.testbed", "noisyopt_deap", "noisyopt_pymoo"]
NAMES = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in map(import_module, MODULES)
    for name in module.__all__
} | {"Result": Result}
MEMBERS = {
    f"{name}.{key}": getattr(public, key)
    for name, public in NAMES.items()
    if inspect.isclass(public) and not issubclass(public, Statistic)  # whose methods are internal
    for key, member in vars(public).items()
    if isinstance(member, property | classmethod) or inspect.isfunction(member)
    if not key.startswith("_") or (key == "__call__" and member.__doc__)
}
CALLABLES = {name: each for name, each in (NAMES | MEMBERS).items() if callable(each)}
FUNCTIONS = {name: each for name, each in CALLABLES.items() if not inspect.isclass(each)}


def section(public, title):
    text = inspect.cleandoc(public.__doc__ or "")
    found = re.search(rf"^{title}:\n((?:    .*\n?|\n)+)", text, re.MULTILINE)
    return found[1] if found else ""


def entries(public, title):
    return set(re.findall(r"^    \**(\w+): \S", section(public, title), re.MULTILINE))


def parameters(public):
    try:
        return set(inspect.signature(public).parameters) - {"self"}
    except ValueError:  # a class with no __init__ of its own
        return set()


@pytest.mark.parametrize("name", MEMBERS)
def test_each_member_has_a_docstring(name):
    assert MEMBERS[name].__doc__


@pytest.mark.parametrize("name", CALLABLES)
def test_the_documented_parameters_are_those_of_the_signature(name):
    public = CALLABLES[name]
    # maximize takes its signature from minimize, and refers the reader there.
    described = noisyopt.minimize if public is noisyopt.maximize else public
    fields = entries(described, "Attributes") & parameters(public)
    assert entries(described, "Args") | fields == parameters(public)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_returns(name):
    returns_something = inspect.signature(FUNCTIONS[name]).return_annotation != "None"
    assert bool(section(FUNCTIONS[name], "Returns")) == returns_something


def test_each_field_of_a_search_result_is_documented():
    result = noisyopt.minimize(lambda x, rng: rng.normal(x[0]), bounds=[(0, 1)], budget=8, rng=1)
    assert entries(Result, "Attributes") == set(result)


@pytest.fixture
def global_state():
    """The examples seed ``random`` for DEAP, and open figures."""
    state = random.getstate()
    plt.switch_backend("agg")
    yield
    plt.close("all")
    random.setstate(state)


@pytest.mark.usefixtures("global_state")
@pytest.mark.parametrize("name", NAMES)
def test_each_name_has_an_example_that_runs(name):
    example = doctest.DocTestParser().get_doctest(section(NAMES[name], "Example"), {}, name, "", 0)
    report = []
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert attempted, "it has no example"
    assert not failed, "".join(report)
