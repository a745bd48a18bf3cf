"""What Windows and macOS users would trip over, as far as it shows on any system."""

import os
import subprocess
import sys

import pytest

# No fork or SIGKILL, and an error for each text file whose encoding is not named.
SESSION = """
import os, signal, sys, warnings

from noisyopt import *

assert not {name.partition(".")[0] for name in sys.modules} & set(sys.argv[1:])
for module, name in [(os, "fork"), (signal, "SIGKILL"), (signal, "SIGALRM")]:
    vars(module).pop(name, None)
warnings.filterwarnings("error", category=EncodingWarning, module="noisyopt")

from noisyopt.cli import main

for command in (
    "check p.toml",
    "run p.toml --budget 60 --journal j",
    "report j --csv calls.csv",
    "select calls.csv --design city --value value --ignore seed --csv ranks.csv",
):
    assert not main(command.split(), standalone_mode=False)
"""
LOADED_LATER = ["joblib", "dask", "click", "rich", "matplotlib", "pandas", "deap", "pymoo"]


@pytest.mark.slow
def test_the_commands_need_neither_utf_8_nor_fork(tmp_path):
    model = "def cost(x, rng):\n    return rng.normal(x['city'] != 'Łódź', 0.1)\n"
    problem = "function = 'm.py:cost'\n[variables]\ncity = { choices = ['Łódź', '東京'] }\n"
    (tmp_path / "m.py").write_text(model, "utf-8")
    (tmp_path / "p.toml").write_text(problem, "utf-8")
    legacy = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": "cp1252"}
    command = [sys.executable, "-X", "utf8=0", "-X", "warn_default_encoding", "-c", SESSION]
    done = subprocess.run(
        [*command, *LOADED_LATER], cwd=tmp_path, env=os.environ | legacy, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    assert r"\u0141ód\u017a" in done.stdout.decode("cp1252")
    assert "東京" in (tmp_path / "ranks.csv").read_text("utf-8")
