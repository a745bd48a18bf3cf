import csv
import json
import re
import shutil
import sys
from pathlib import Path

import pytest

import noisyopt
from noisyopt.cli.journal_result import result_of
from noisyopt.cli.journal_summary import summarise
from noisyopt.sampling.journal.lines import Reader
from tests.cli.commands import EXAMPLES, as_json, invoke

MODEL = """
import random
print("loading")
calls = 0

def cost(x, rng):
    print("chatter")
    return (x[0] - 1) ** 2 + 0.1 * rng.normal()

def profit(x, rng):
    return -abs(x["n"] - 3) + 0.1 * rng.normal()

def interrupted(x, rng):
    global calls
    calls += 1
    if calls == 100:
        raise KeyboardInterrupt
    return cost(x, rng)

def fragile(x, rng):
    return 1 / 0 if x[0] < 0 else cost(x, rng)

def ignoring(x, seed):
    return random.random()

def constant(x, seed):
    return 1.0

def unseeded(x):
    return random.random()

def labelled(x, rng):
    return len(x["value"]) + rng.normal()
"""
PROBLEM = ["--bounds", "-5:5", "--budget", "200", "--seed", "1"]


@pytest.fixture(autouse=True)
def _model(write_model):
    write_model(MODEL)


@pytest.mark.slow
def test_a_file_and_a_module_give_the_same_result():
    result = as_json("run", "model:cost", *PROBLEM)
    assert result == as_json("run", "model.py:cost", *PROBLEM)
    assert result["x"] == pytest.approx([1], abs=0.5)
    assert result["ci"][0] < result["fun"] < result["ci"][1]


@pytest.mark.slow
def test_a_file_named_like_a_loaded_module_leaves_it_alone():
    shutil.copy("model.py", "json.py")
    assert as_json("run", "json.py:cost", *PROBLEM)["success"]
    assert sys.modules["json"] is json


def test_named_whole_variables_and_maximising():
    arguments = ["--bounds", "n=0:9:int", "--maximize", "--budget", "2e2", "--seed", 1]
    assert as_json("run", "model.py:profit", *arguments)["x"] == {"n": 3}


@pytest.mark.slow
def test_the_table():
    printed = invoke("run", "model.py:cost", *PROBLEM, "--confidence", 0.9).stdout
    assert all(part in printed for part in ("x[0]", "Estimate", "90% interval", "Calls"))
    assert "chatter" not in printed


@pytest.mark.slow
def test_the_demo_comes_near_the_best_cost():
    assert as_json("demo", "--seed", 1, "--budget", 600)["fun"] == pytest.approx(118.1, rel=0.05)


@pytest.mark.slow
def test_ctrl_c_prints_the_best_so_far_as_unconfirmed():
    printed = invoke("run", "model.py:interrupted", *PROBLEM, status=130).stdout
    assert "unconfirmed" in printed
    assert "x[0]" in printed
    assert not as_json("run", "model.py:interrupted", *PROBLEM, status=130)["success"]


def test_a_failure_shows_where_and_how_to_repeat_it():
    errors = invoke("run", "model.py:fragile", *PROBLEM, status=1).stderr
    assert all(part in errors for part in ("in fragile", "ZeroDivisionError", "To repeat it"))
    assert "callers.py" not in errors


@pytest.mark.slow
def test_failures_appear_in_the_result():
    printed = invoke("run", "model.py:fragile", *PROBLEM, "--on-error", "infeasible").stdout
    assert "Failed calls" in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["model.py:cots", *PROBLEM], "Did you mean 'cost'"),
        (["model.py", *PROBLEM], "file.py:function"),
        (["absent.py:cost", *PROBLEM], "no file absent.py"),
        (["absent:cost", *PROBLEM], "No module named 'absent'"),
        (["model.py:calls", *PROBLEM], "not a function"),
        (["model.py:cost", "--bounds", "0:1"], "--budget"),
        (["model.py:cost", "--budget", "100"], "--bounds"),
        (["model.py:cost", *PROBLEM, "--bounds", "0,1"], "LOW:HIGH"),
        (["model.py:cost", *PROBLEM, "--bounds", "1:0"], "reversed"),
        (["model.py:cost", *PROBLEM, "--budget", "1"], "the least that works"),
        (["model.py:cost", *PROBLEM, "--x0", "9"], "x0"),
        (["model.py:cost", *PROBLEM, "--workers", "0"], "workers"),
        (["model.py:cost", *PROBLEM, "--on-error", "rety"], "Did you mean 'retry'"),
        (["problem.toml", *PROBLEM], "--bounds does not go"),
        (["model.py:cost", *PROBLEM, "--plot", "picture.txt"], "must end in one of .png"),
        (["model.py:cost", *PROBLEM, "--plot", "absent/picture.png"], "no folder absent"),
        (["model.py:cost", *PROBLEM, "--noisy-constraints", "wait<5"], "LOW:HIGH"),
        (["problem.toml"], "no file problem.toml"),
    ],
)
def test_bad_input_gets_a_message_and_no_output(arguments, message):
    result = invoke("run", *arguments, "--json", status=2)
    assert message in result.stderr
    assert "chatter" not in result.stderr
    assert result.stdout == ""


@pytest.mark.parametrize(
    ("function", "verdict"),
    [
        ("cost", "honoured"),
        ("ignoring", "ignored"),
        ("constant", "no effect"),
        ("unseeded", "not passed"),
    ],
)
def test_check_judges_the_seed(function, verdict):
    assert as_json("check", f"model.py:{function}", *PROBLEM)["seed"] == verdict
    assert "200 calls take about" in invoke("check", f"model.py:{function}", *PROBLEM).stdout


def test_check_measures_the_noise_at_the_middle():
    findings = as_json("check", "model.py:cost", *PROBLEM, "--replications", 200, "--workers", 4)
    assert findings["x"] == [0.0]
    assert findings["noise"] == pytest.approx(0.1, rel=4 / (2 * 200) ** 0.5)
    assert findings["seconds"] == pytest.approx(50 * findings["seconds_per_call"])


def test_check_refuses_what_run_would():
    assert "least that works" in invoke("check", "model:cost", *PROBLEM[:3], 1, status=2).stderr


@pytest.mark.slow
def test_report_follows_a_job_from_running_to_finished():
    arguments = ["run", "model.py:fragile", *PROBLEM, "--on-error", "infeasible", "--journal", "j"]
    result, summary = as_json(*arguments), as_json("report", "j")
    assert (summary["state"], summary["nfev"]) == ("finished", result["nfev"])
    assert (summary["result"]["x"], summary["result"]["ci"]) == (result["x"], result["ci"])
    assert summary["failures"] == result["failures"]
    assert "Estimate" in invoke("report", "j").stdout

    running = b"".join(Path("j").read_bytes().splitlines(keepends=True)[:53])[:-9]
    Path("j").write_bytes(running)
    summary = as_json("report", "j")
    assert (summary["state"], summary["nfev"], summary["budget"]) == ("unfinished", 50, 200)
    assert summary["leaders"][0]["mean"] < 1
    assert "Unconfirmed leaders" in invoke("report", "j").stdout
    assert Path("j").read_bytes() == running


def test_report_exports_every_replication_safely():
    Path("p.toml").write_text(
        'function = "model.py:labelled"\nbudget = 60\njournal = "j"\n'
        "[variables]\nvalue = { choices = ['=1+1', 'é, \"b\"'] }",
        "utf-8",
    )
    invoke("run", "p.toml")
    invoke("report", "j", "--csv", "out.csv")
    with Path("out.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    entries = map(json.loads, Path("j").read_text().splitlines())
    assert [float(row["value"]) for row in rows] == [e["y"] for e in entries if "y" in e]
    assert {row["x.value"] for row in rows} == {"'=1+1", 'é, "b"'}
    assert "overwrite the journal" in invoke("report", "j", "--csv", "j", status=2).stderr


def test_the_newsvendor_example_orders_for_the_mean_profit():
    target = f"{EXAMPLES / 'newsvendor.py'}:profit"
    result = as_json("run", target, "--maximize", "--bounds", "0:60", "--budget", 5000, "--seed", 1)
    assert result["x"][0] == pytest.approx(10.99, abs=2.5)  # the median profit peaks at 6.9


@pytest.mark.slow
def test_the_simpy_example():
    result = as_json("run", EXAMPLES / "simpy_clinic/problem.toml", "--seed", 1, "--budget", 150)
    assert 4 <= result["x"]["doctors"] <= 7


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("awk"), reason="needs awk")
def test_the_awk_example():
    problem = EXAMPLES / "awk_queue/problem.toml"
    findings = as_json("check", problem)
    assert findings["seed"] == "honoured"
    assert as_json("run", problem, "--seed", 1, "--budget", 120)["fun"] < findings["mean"]


def texts_in(picture):
    """Matplotlib puts each text of an SVG file in a comment."""
    return Path(picture).read_text("utf-8")


@pytest.mark.slow
def test_plots_of_a_search_and_of_its_journal():
    as_json("run", "model.py:cost", *PROBLEM, "--journal", "j", "--plot", "run.png")
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")
    invoke("report", "j", "--plot", "report.svg")
    assert all(text in texts_in("report.svg") for text in ("Calls", "The winner, afresh"))
    Path("j").write_bytes(b"".join(Path("j").read_bytes().splitlines(keepends=True)[:2]))
    invoke("report", "j", "--plot", "report.svg")
    assert "No value yet" in texts_in("report.svg")


@pytest.mark.slow
def test_a_small_budget_is_searched_by_the_model_which_is_then_drawn():
    small = ["run", "model.py:cost", *PROBLEM, "--budget", 40]
    assert as_json(*small, "--journal", "j", "--plot", "run.svg")["method"] == "gp"
    assert "Calls, pale if far from this line" in texts_in("run.svg")
    assert as_json("report", "j")["result"]["method"] == "gp"
    assert as_json(*small, "--method", "ce")["method"] == "ce"
    assert "at most 5,000" in invoke(*small, "--budget", 50_000, "--method", "gp", status=2).stderr


def test_a_selections_journal_gives_its_statistics():
    top = noisyopt.select_top(
        lambda x, rng: x + rng.normal(), [3, 9, 0, 6], 2, budget=100, maximize=True, journal="j"
    )
    assert re.findall(r"^ *(\d) +yes", invoke("report", "j").stdout, re.MULTILINE) == ["9", "6"]
    for success in (True, False):
        reader = Reader(Path("j"))
        rebuilt = result_of(reader, summarise(reader))
        assert (sorted(rebuilt.selected), rebuilt.success) == ([1, 3], success)
        assert rebuilt.means == pytest.approx(top.means)
        assert rebuilt.counts.tolist() == top.counts.tolist()
        Path("j").write_bytes(Path("j").read_bytes()[:-9])


def test_an_unfinished_selections_leaders_keep_the_constraints():
    def outputs(x, rng):
        return rng.normal([x, 5 - x], 0.1)

    noisyopt.select_best(outputs, range(6), noisy_constraints=[(0, 2.5)], budget=60, journal="j")
    Path("j").write_bytes(Path("j").read_bytes()[:-9])
    summary = as_json("report", "j", "--plot", "j.svg")
    assert [leader["x"] for leader in summary["leaders"][:2]] == [3, 4]
    assert result_of(Reader(Path("j")), summary).selected == [3]
    assert all(text in texts_in("j.svg") for text in ("Leading", "Likely infeasible"))
    with pytest.raises(ValueError, match=r'noisy_constraints were \["g1"\] and are now \[\]'):
        noisyopt.select_best(outputs, range(6), budget=60, journal="j")
