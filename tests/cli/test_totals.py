"""Steps and sums in problem files."""

import pytest

from noisyopt import Integer, Real
from noisyopt.cli.problem_file import read_problem
from tests.cli.commands import EXAMPLES, as_json, invoke

PROBLEM = """function = "math:fsum"
budget = 50
[variables]
early = { type = "integer", low = 0, high = 20, step = 5 }
late = { low = 0, high = 1, step = 0.25 }
[[constraints]]
name = "staff"
sum = { early = 1, late = 4 }
equals = 12
"""


def written(folder, text):
    (path := folder / "problem.toml").write_text(text, "utf-8")
    return path


def test_steps_and_sums_are_read(tmp_path):
    problem = read_problem(written(tmp_path, PROBLEM))
    assert problem["bounds"] == {"early": Integer(0, 20, step=5), "late": Real(0, 1, step=0.25)}
    assert problem["constraints"] == [
        {"name": "staff", "sum": {"early": 1, "late": 4}, "equals": 12}
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("equals = 12", "equals = 12.5", "meets staff (early + 4 * late = 12.5)"),
        ("late = 4", "lat = 4", "Did you mean 'late'"),
        ("equals = 12", "equal = 12", "Did you mean 'equals'"),
        ("equals = 12", "equals = 12\nseed = 1", "seed is inside [[constraints]]"),
        ("[[constraints]]", "[constraints]", "needs a heading [[constraints]]"),
        ("sum = { early = 1, late = 4 }", "", "[[constraints]] needs lines"),
        ("step = 5", "step = 0.5", "variables.early: step must be a whole number"),
    ],
)
def test_a_mistake_is_named_before_any_call(tmp_path, old, new, message):
    assert message in invoke("run", written(tmp_path, PROBLEM.replace(old, new)), status=2).stderr


@pytest.mark.slow
def test_the_staffing_example_keeps_its_totals_and_beats_the_rota_of_today():
    problem = EXAMPLES / "staffing/problem.toml"
    result = as_json("run", problem, "--seed", 1, "--budget", 1000)
    for x in (result["x"], as_json("check", problem)["x"]):
        assert x["early"] + x["middle"] + x["late"] == 12
        assert x["morning"] <= 4
        assert x["evening"] % 2 == 0
    assert result["constraints"][0]["mean"] > 0.9
    assert result["improvement"]["mean"] >= 500
