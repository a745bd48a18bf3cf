"""What loading noisyopt adds to the NumPy and SciPy modules that it needs."""

from __future__ import annotations

import json
import os
import subprocess
import sys

import numpy as np

from benchmarks.harness import print_table

STATEMENTS = (
    "import noisyopt",
    "from noisyopt import select_best",
    "from noisyopt import minimize",
)

_NEEDED = """
import json, sys
{}
print(json.dumps([name for name in sys.modules if name.split(".")[0] in ("numpy", "scipy")]))
"""
_TIMED = """
import importlib, sys, time
started = time.process_time()
for name in sys.argv[1:]:
    importlib.import_module(name)
between = time.process_time()
{}
print([between - started, time.process_time() - between])
"""


def import_time(repeats: int = 5) -> None:
    """The first import compiles the bytecode, as an installation does."""
    rows = []
    for statement in STATEMENTS:
        needed = _answer(_NEEDED.format(statement))
        public = [name for name in needed if name.count(".") < 2 and "._" not in name]
        times = [_answer(_TIMED.format(statement), *public) for _ in range(repeats)]
        rows.append([f"`{statement}`", *(f"{1000 * t:.0f}" for t in np.median(times, axis=0))])
    header = ["Statement", "The NumPy and SciPy that it needs", "noisyopt after them"]
    print_table(f"ms of CPU, the median of {repeats}", header, rows)


def _answer(code: str, *arguments: str) -> list[str]:
    cached = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    return json.loads(subprocess.check_output([sys.executable, "-c", code, *arguments], env=cached))
