import sys

import pytest


@pytest.fixture
def write_model(tmp_path, monkeypatch):
    """Writes model.py into an empty current folder, and forgets the module afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield (tmp_path / "model.py").write_text
    sys.modules.pop("model", None)
