"""A baseline through ``run``, ``check`` and ``report``, and in their plots."""

import re
from pathlib import Path

import pytest

from tests.cli.commands import as_json, invoke

MODEL = """
def cost(x, rng):
    a, b = (x["a"], x["b"]) if isinstance(x, dict) else x
    return rng.normal(a**2 + {"dear": 4, "old": 9, "plain": 0}.get(b, b), 0.1 + a**2 / 10)
"""
PROBLEM = """
function = "model.py:cost"
budget = 80
seed = 1
[variables]
a = [-3, 3]
b = { choices = ["plain", "dear"] }
[baseline]
a = 2
b = "dear"
"""
RUN = ["run", "model.py:cost", "--budget", 80, "--seed", 1]


@pytest.fixture(autouse=True)
def _model(write_model):
    write_model(MODEL)
    Path("p.toml").write_text(PROBLEM, encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "value"),
    [
        ([*RUN, "--bounds", "-3:3,0:5", "--baseline", "-2,4"], 8),
        ([*RUN, "--bounds", "a=-3:3,b=0:5:int", "--baseline", "2, 4"], 8),
        ([*RUN, "--bounds", "a=-3:3,b=0:5", "--baseline", "b=7,a=2"], 11),
        (["run", "p.toml"], 8),
        (["run", "p.toml", "--baseline", "a=1,b=dear"], 5),
        (["run", "p.toml", "--baseline", "1,old"], 10),
    ],
)
def test_each_way_to_write_it(arguments, value):
    assert as_json(*arguments)["improvement"]["baseline"] == pytest.approx(value, abs=1)


@pytest.mark.slow
def test_the_result_its_report_and_their_plots_give_the_gain():
    printed = invoke("run", "p.toml", "--confidence", 0.9, "--journal", "j", "--plot", "run.svg")
    gain = re.search(r"better by [\d.]+ \(90%: [\d.]+ to [\d.]+\)", printed.stdout)[0]
    assert printed.stdout in invoke("report", "j", "--plot", "report.svg").stdout
    for name in ("run.svg", "report.svg"):
        assert Path(name).read_text(encoding="utf-8").count(gain) == 2


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("a = 2\n", "", "lacks 'a'"),
        ("a = 2\n", 'a = "two"\n', "baseline['a']"),
        ("a = 2\n", "a = 2\nworkers = 2\n", "workers is inside [baseline]"),
        ("[baseline]", "[[baseline]]", "[baseline] must be a table"),
    ],
)
def test_a_bad_table_is_refused_by_check_too(old, new, words):
    Path("p.toml").write_text(PROBLEM.replace(old, new), encoding="utf-8")
    for command in ("run", "check"):
        assert words in invoke(command, "p.toml", status=2).stderr


def test_names_need_named_bounds():
    result = invoke(*RUN, "--bounds", "0:1,0:1", "--baseline", "a=1,b=1", status=2)
    assert "--baseline has names" in result.stderr
