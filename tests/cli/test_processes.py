"""The command as a real process: signals, children, and a Dask cluster at an address."""

import json
import os
import signal
import subprocess
import sys
from unittest import mock

import psutil
import pytest
from click.testing import CliRunner
from distributed import LocalCluster

from noisyopt.cli import main
from tests.sampling.toy import is_gone, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

# Calls hang once the journal has 40 lines, for as long as the file `hang` exists.
MODEL = """
import os, pathlib, time

def cost(x, rng):
    os.write(1, b"chatter")
    if os.path.exists("hang") and pathlib.Path("j").read_text().count("\\n") > 40:
        pathlib.Path("hanging").touch()
        time.sleep(300)
    return x["a"] ** 2 + rng.normal()
"""
SCRIPT = """
if [ -e hang ] && [ $(wc -l < j) -gt 40 ]; then sleep 300 & touch hanging; wait; fi
echo $(( $1 * $1 * 10 + $2 % 7 ))
"""
OBJECTIVES = {
    "function": 'function = "hanging_model.py:cost"',
    "command": 'command = ["sh", "model.sh", "{a}", "{seed}"]',
}


def write_problem(folder, kind):
    (folder / "hanging_model.py").write_text(MODEL)
    (folder / "model.sh").write_text(SCRIPT)
    (folder / "p.toml").write_text(
        f"{OBJECTIVES[kind]}\nbudget = 80\nseed = 1\njournal = 'j'\n"
        "[variables]\na = { type = 'integer', low = -50, high = 50 }"
    )
    return folder / "p.toml"


def run_here(folder, kind):
    arguments = ["run", str(write_problem(folder, kind)), "--json"]
    sys.modules.pop("hanging_model", None)
    with mock.patch.object(sys, "path", sys.path.copy()):
        return json.loads(CliRunner().invoke(main, arguments).stdout)


def start(folder, kind, *arguments):
    problem = write_problem(folder, kind)
    return subprocess.Popen(
        [sys.executable, "-m", "noisyopt", "run", problem, "--json", *arguments],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        # A background job inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def result_of(process, status=0):
    output, errors = process.communicate(timeout=120)
    assert process.returncode == status, errors
    assert b"Traceback" not in errors
    return json.loads(output)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return {kind: run_here(tmp_path_factory.mktemp(kind), kind) for kind in OBJECTIVES}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "workers", "name"),
    [
        ("function", 2, "SIGINT"),
        ("function", 2, "SIGKILL"),
        ("command", 1, "SIGTERM"),
        ("command", 3, "SIGINT"),
    ],
)
def test_a_signal_leaves_a_usable_journal_and_no_child(tmp_path, expected, kind, workers, name):
    (tmp_path / "hang").touch()
    process, number = start(tmp_path, kind, f"--workers={workers}"), getattr(signal, name)
    wait_until((tmp_path / "hanging").exists)
    children = psutil.Process(process.pid).children(recursive=True)
    assert children
    (os.killpg if name == "SIGINT" else os.kill)(process.pid, number)  # as a terminal does
    if name == "SIGKILL":
        process.communicate(timeout=120)
    else:
        assert not result_of(process, 128 + number)["success"]
    wait_until(lambda: all(is_gone(child.pid) for child in children), 20)
    (tmp_path / "hang").unlink()
    assert run_here(tmp_path, kind) == expected[kind]


@pytest.mark.slow
def test_a_cluster_needs_no_copy_of_the_file(tmp_path, expected):
    settings = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with LocalCluster(n_workers=1, processes=False, **settings) as cluster:
        process = start(tmp_path, "function", "--scheduler", cluster.scheduler_address)
        assert result_of(process) == expected["function"]
