"""Run the notebooks in a kernel and store their outputs: all of them, or the files named."""

from __future__ import annotations

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = Path(__file__).resolve().parents[1] / "notebooks"

if __name__ == "__main__":
    for path in list(map(Path, sys.argv[1:])) or sorted(NOTEBOOKS.glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        # Without timings, a notebook changes only when its results do.
        NotebookClient(notebook, record_timing=False, coalesce_streams=True).execute()
        nbformat.write(notebook, path)
        print(path.name, flush=True)
