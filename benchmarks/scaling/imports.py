"""What ``import noisyopt`` adds to the NumPy and SciPy modules that it needs."""

from __future__ import annotations

import json
import os
import subprocess
import sys

import numpy as np

from benchmarks.harness import print_table

_NEEDED = """
import json, sys, noisyopt
print(json.dumps([name for name in sys.modules if name.split(".")[0] in ("numpy", "scipy")]))
"""
_TIMED = """
import importlib, sys, time
started = time.process_time()
for name in sys.argv[1:]:
    importlib.import_module(name)
between = time.process_time()
import noisyopt
print([between - started, time.process_time() - between])
"""


def import_time(repeats: int = 7) -> None:
    """The first import compiles the bytecode, as an installation does."""
    public = [name for name in _answer(_NEEDED) if name.count(".") < 2 and "._" not in name]
    theirs, ours = 1000 * np.median([_answer(_TIMED, *public) for _ in range(repeats)], axis=0)
    header = ["NumPy and SciPy", "noisyopt after them", "Ratio"]
    print_table(f"ms of CPU, the median of {repeats}", header, [[theirs, ours, ours / theirs]])


def _answer(code: str, *arguments: str) -> list[str]:
    cached = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    return json.loads(subprocess.check_output([sys.executable, "-c", code, *arguments], env=cached))
