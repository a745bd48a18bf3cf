"""Noisy constraints through ``run``, ``check`` and ``report``."""

import csv
import shutil
from pathlib import Path

import pytest

from tests.cli.commands import EXAMPLES, as_json, invoke

MODEL = """
def outputs(x, rng):
    return rng.normal([x["a"], 5 - x["a"]], 0.1)
"""
RUN = ["run", "model.py:outputs", "--bounds", "a=0:5", "--budget", 400, "--seed", 1]


@pytest.fixture(autouse=True)
def _model(write_model):
    write_model(MODEL)


@pytest.mark.slow
@pytest.mark.parametrize(("direction", "limit"), [("--minimize", ":2"), ("--maximize", "2:")])
def test_the_answer_lies_just_inside_the_limit(direction, limit):
    arguments = [*RUN, direction, "--noisy-constraints", f"wait={limit}", "--journal", "j"]
    result = as_json(*arguments)
    (wait,) = result["constraints"]
    assert 0 < (result["x"]["a"] - 3) * (1 if direction == "--minimize" else -1) < 0.3
    assert (wait["name"], {wait["low"], wait["high"]}) == ("wait", {None, 2})
    assert result["p_feasible"] == wait["p_feasible"] >= 0.95

    reported = as_json("report", "j", "--csv", "calls.csv")["result"]
    assert all(reported[key] == result[key] for key in ("x", "constraints", "p_feasible"))
    assert invoke(*arguments).stdout in invoke("report", "j").stdout
    with Path("calls.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == result["nfev"]
    assert all(abs(float(row["a"]) + float(row["wait"]) - 5) < 0.6 for row in rows)


@pytest.mark.slow
def test_a_run_cut_short_resumes_to_the_same_result():
    arguments = [*RUN, "--noisy-constraints", ":2", "--journal", "j"]
    whole = as_json(*arguments)
    Path("j").write_bytes(Path("j").read_bytes()[:20_000])
    assert as_json(*arguments) == whole
    assert as_json(*arguments, "--budget", 500)["success"]


@pytest.mark.slow
def test_without_a_feasible_point_the_command_fails_and_says_so():
    printed = invoke(*RUN, "--noisy-constraints", "wait=:-1", "--plot", "p.svg", status=1).stdout
    assert all(part in printed for part in ("at most -1", " 0%", "feasible"))


@pytest.mark.parametrize(
    ("option", "message"),
    [([], "needs an entry in noisy_constraints"), (["--noisy-constraints", ":1,:1"], "3 numbers")],
)
@pytest.mark.parametrize("command", ["run", "check"])
def test_a_wrong_number_of_outputs_is_named(command, option, message):
    assert message in invoke(command, *RUN[1:], *option, status=1).stderr


def test_check_measures_each_constraint():
    arguments = ["check", *RUN[1:], "--noisy-constraints", "wait=0:2"]
    (wait,) = as_json(*arguments, "--replications", 100)["constraints"]
    assert (wait["mean"], wait["noise"]) == pytest.approx((2.5, 0.1), abs=4 * 0.1 / 100**0.5)
    assert "0 to 2" in invoke(*arguments).stdout


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("awk"), reason="needs awk")
def test_a_program_gives_all_its_numbers_in_one_run():
    program = "BEGIN { srand({seed}); print {a}, 4.9 - {a} + rand() / 5 }"
    Path("p.toml").write_text(
        f"command = ['awk', '{program}']\n"
        "[variables]\na = [0, 5]\n[noisy_constraints]\nwait = { high = 2 }"
    )
    result = as_json("run", "p.toml", "--budget=150", "--seed=1")
    assert 3 < result["fun"] < 3.5
    assert result["constraints"][0]["mean"] == pytest.approx(5 - result["fun"], abs=0.1)
    findings = as_json("check", EXAMPLES / "awk_queue/service_level.toml")
    assert [each["name"] for each in findings["constraints"]] == ["wait", "lost"]
    assert findings["seed"] == "honoured"  # although only a constraint is noisy
