"""The notebooks' cells run here, which saves starting a kernel for each."""

import json
from pathlib import Path

import pytest
from matplotlib import pyplot

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:A class named")  # DEAP's, if another test made it first
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_is_stored_with_its_plots(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    pyplot.close("all")
    namespace = {"__name__": "__main__"}
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        if cell["cell_type"] != "code":
            continue
        exec(compile("".join(cell["source"]), f"{path.name}:{cell['id']}", "exec"), namespace)
        drawn = len(pyplot.get_fignums())
        pyplot.close("all")
        assert cell["execution_count"], "run `make notebooks`"
        assert sum("image/png" in output.get("data", ()) for output in cell["outputs"]) == drawn
        assert not [out for out in cell["outputs"] if "ename" in out or out.get("name") == "stderr"]
