"""Named outputs, statistics, instances and conditions, from options and from problem files."""

import csv
import json
import re
import sys
from pathlib import Path

import pytest

from noisyopt import Categorical, Command, CVaR, Quantile, Ratio, Real, minimize
from noisyopt.cli.objectives import objective_written
from noisyopt.cli.options import load_problem
from noisyopt.cli.problem_file import read_problem
from tests.cli.commands import as_json, invoke

MODEL = """
def day(x, rng, instance=0):
    return {"cost": x["a"] + x.get("b", 0) + instance + rng.random(), "served": 2, "a": 7}
"""
RUN = "run", "model.py:day", "--bounds", "a=0:2:int,b=0:1", "--method", "ce", "--seed", 1
ECHO = """
import json, sys
with open(sys.argv[1], "a") as log:
    print(json.dumps([sys.argv[2:], open("in.ini").read()]), file=log)
print("done")
print(json.dumps({"cost": len(sys.argv), "totals": {"served": 2}}, indent=1))
"""


def test_options_state_all_of_it_and_a_report_repeats_it(write_model):
    write_model(MODEL)
    options = "--objective", "ratio:cost:served", "--instances", "10,20,30", "--when", "b:a=1,2"
    result = as_json(*RUN, *options, "--budget", 200, "--journal", "run.jsonl", "--baseline", "a=0")
    assert result["x"] == {"a": 0}
    assert result["fun"] == pytest.approx(20.5 / 2, abs=0.3)
    assert result["outputs"]["served"]["baseline"]["mean"] == 2
    assert re.search(
        r"Output +Today +Answer", invoke("report", "run.jsonl", "--csv", "calls.csv").stdout
    )
    rows = list(csv.DictReader(Path("calls.csv").read_text("utf-8-sig").splitlines()))
    assert all(0 <= float(r["cost"]) - int(r["instance"]) - int(r["a"]) < 2 for r in rows)
    assert {(row["a"] == "0", row["b"] == "", row["g.a"]) for row in rows} == {
        (True, True, "7.0"),
        (False, False, "7.0"),
    }
    checked = as_json("check", *RUN[1:4], *options)
    assert checked["seed"] == "honoured"


@pytest.mark.parametrize(
    ("option", "line", "objective"),
    [
        ("cost", '"cost"', "cost"),
        ("quantile:0.9:cost", '{ quantile = 0.9, of = "cost" }', Quantile(0.9, "cost")),
        ("CVaR:.9", "{ cvar = 0.9 }", CVaR(0.9)),
        ("ratio:cost:served", '{ ratio = ["cost", "served"] }', Ratio("cost", "served")),
    ],
)
def test_an_option_and_a_file_name_the_same_objective(option, line, objective, write_model):
    write_model(MODEL)
    Path("p.toml").write_text(
        f'function = "model.py:day"\nobjective = {line}\n[variables]\na = [0, 1]'
    )
    assert read_problem(Path("p.toml"))["objective"] == objective
    assert objective_written(option) == objective


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--objective", "cost,served"], "select_pareto"),
        (["--objective", "quantile:cost"], "quantile:0.95[:NAME]"),
        (["--objective", "cvar:95"], "strictly between 0 and 1"),
        (["--objective", "cvar:0.99:cost"], "the least that works is 1500"),
        (["--instances", "days/*.csv"], "no file matches"),
        (["--when", "b=1"], "NAME:PARENT=VALUE"),
        (["--when", "c:a=1"], "no name in --bounds"),
        (["--when", "b:a=3"], "'a' cannot take"),
    ],
)
def test_bad_options(options, message, write_model):
    write_model(MODEL)
    assert message in " ".join(invoke(*RUN, "--budget", 99, *options, status=2).stderr.split())


@pytest.mark.parametrize(
    ("above", "below", "message"),
    [
        ('objective = ["a", "b"]', "", "select_pareto"),
        ("objective = { quantil = 0.9 }", "", "objective must be a name"),
        ("instances = 5", "", "instances must be a list"),
        ("", 'objective = "cost"', "objective is inside [variables]"),
        ("", "objective = { cvar = 0.9 }", "objective is inside [variables]"),
        ("", 'b = { low = 0, high = 1, when = "a" }', "when must be a dict"),
        ("", "b = { low = 0, high = 1, when = { c = 1 } }", "names 'c'"),
    ],
)
def test_bad_files(above, below, message, write_model):
    write_model(MODEL)
    text = f'function = "model.py:day"\nbudget = 50\n{above}\n[variables]\na = [0, 1]\n{below}'
    Path("p.toml").write_text(text)
    assert message in " ".join(invoke("run", "p.toml", status=2).stderr.split())


def test_variables_may_still_have_these_names(write_model):
    write_model(MODEL)
    variables = "objective = { low = 0, high = 1 }\ninstances = [1, 5]"
    Path("p.toml").write_text(f'function = "model.py:day"\n[variables]\n{variables}')
    assert list(load_problem("p.toml", {})["bounds"]) == ["objective", "instances"]


@pytest.mark.slow
def test_a_program_gets_its_instance_and_no_inactive_variable(tmp_path):
    log, days = tmp_path / "log", [tmp_path / f"day {n}.txt" for n in (1, 2)]
    for file, text in {"echo.py": ECHO, "in": "m = {move}\r\nshare = {share}\r\nend"}.items():
        (tmp_path / file).write_bytes(text.encode())
    for day in days:
        day.touch()
    arguments = ["{instance}", "--share", "{share}", "-s={share}", "-v", "--move", "{move}"]
    command = json.dumps([sys.executable, "-S", "echo.py", str(log), *arguments])
    (tmp_path / "p.toml").write_text(f"""
        command = {command}
        files = ["echo.py"]
        objective = "cost"
        instances = "day*.txt"
        [templates]
        "in.ini" = "in"
        [variables]
        move = {{ choices = ["mix", "swap"] }}
        share = {{ choices = [0.5], when = {{ move = "mix" }} }}
    """)
    result = as_json("run", tmp_path / "p.toml", "--budget", 14, "--workers", 2, "--seed", 1)
    assert (result["x"], result["outputs"]["totals.served"]["mean"]) == ({"move": "swap"}, 2)
    calls = [json.loads(line) for line in log.read_text().splitlines()]
    assert {arguments[0] for arguments, _ in calls} == set(map(str, days))
    assert {(" ".join(arguments[1:]), text) for arguments, text in calls} == {
        ("-v --move swap", "m = swap\nend"),
        ("--share 0.5 -s=0.5 -v --move mix", "m = mix\nshare = 0.5\nend"),
    }


@pytest.mark.parametrize(
    ("arguments", "rule", "settings", "message"),
    [
        (["{m}:{a}"], {}, {}, "has both {a} and {m}"),
        (["{m}", "{a}"], {}, {"instances": [1]}, "no placeholder {instance}"),
        (["{m}", "{a}"], {"json_key": "cost"}, {"objective": "cost"}, "leave out json_key"),
    ],
)
def test_a_command_that_does_not_fit_is_refused(arguments, rule, settings, message):
    bounds = {"m": Categorical(["on", "off"]), "a": Real(0, 1, when={"m": "on"})}
    with pytest.raises(ValueError, match=message.replace("{", r"\{")):
        minimize(
            Command([sys.executable, *arguments], **rule), bounds=bounds, budget=20, **settings
        )
