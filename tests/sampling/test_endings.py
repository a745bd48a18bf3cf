"""However a run on our own processes ends, it is quiet and leaves nothing running."""

import os
import subprocess
import sys

import pytest

from tests.sampling.toy import is_gone, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

JOB = """
import multiprocessing, os, signal, subprocess, sys, time
ending, parent = sys.argv[1], os.getpid()
signal.signal(signal.SIGINT, signal.default_int_handler)
if ending == "stuck":
    sys.modules["psutil"] = None
import joblib
from noisyopt import Interrupted, ObjectiveError
from noisyopt.sampling import processes
from tests.sampling.toy import run

def model(x):
    if ending != "stuck":
        joblib.Parallel(2)(joblib.delayed(abs)(i) for i in range(2))
    print(os.getpid(), *(child.pid for child in multiprocessing.active_children()), flush=True)
    if ending == "failure":
        raise OSError
    if ending == "stuck":
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if ending == "interrupt":
        print(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"]).pid)
    if ending != "success":
        os.kill(parent, signal.SIGINT)
        time.sleep(300)
    return 1.0

# No worker is killed for being slow, so one that does not end by itself shows as a time-out.
processes._GRACE = processes._SHORT_GRACE = 0.1 if ending == "stuck" else 300
try:
    run(model, 1, workers=2)
except (Interrupted, ObjectiveError) as error:
    print(type(error).__name__)
else:
    print("result")
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "expected"),
    [
        ("success", "result"),
        ("failure", "ObjectiveError"),
        ("interrupt", "Interrupted"),
        ("stuck", "Interrupted"),
    ],
)
def test_workers_and_their_children_end_without_pgrep(tmp_path, pytestconfig, ending, expected):
    done = subprocess.run(
        [sys.executable, "-c", JOB, ending],
        cwd=pytestconfig.rootpath,
        env=os.environ | {"PATH": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=60,
    )
    *pids, outcome = done.stdout.split()
    assert (outcome, done.stderr) == (expected, "")
    assert pids
    wait_until(lambda: all(is_gone(int(pid)) for pid in pids))
