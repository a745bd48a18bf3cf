"""The manual's build, on a few pages of its own. ``make docs`` builds the real ones."""

import json
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

DOCS = Path(__file__).parent.parent / "docs"
MODULES = ["noisyopt", "noisyopt.plot", "noisyopt.testbed", "noisyopt_deap", "noisyopt_pymoo"]
HOME = "# Home\n\n## Guides\n\n- [The guide](guide.md) helps.\n"


def build(root, files):
    pytest.importorskip("sphinx")
    for name, text in ({"docs/index.md": HOME} | files).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8")
    command = [sys.executable, "-m", "sphinx", "-qW", "-c", DOCS, root / "docs", root / "site"]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


@pytest.mark.slow
def test_broken_links_and_stray_pages_fail_the_build(tmp_path):
    links = ["no-page.md", "index.md#no-heading", "#nor-here", "../examples/no-file.py"]
    guide = "# Guide\n\n" + "\n\n".join(f"[A link]({link})" for link in links)
    run = build(tmp_path, {"docs/guide.md": guide, "docs/stray.md": "# Stray\n"})
    assert run.returncode
    for fault in ("no-page", "no-heading", "nor-here", "no-file", "stray.md"):
        assert fault in run.stderr


@pytest.mark.slow
def test_a_link_that_only_the_built_site_shows_to_be_broken_fails_the_build(tmp_path):
    guide = '# Guide\n\n<a href="index.html#no-heading">One</a> <a href="no-page.html">Two</a>\n'
    run = build(tmp_path, {"docs/guide.md": guide})
    assert run.returncode
    assert "index.html#no-heading" in run.stderr
    assert "no-page.html" in run.stderr


@pytest.mark.slow
def test_a_page_called_search_stands_beside_the_search_box(tmp_path):
    home = HOME.replace("guide.md", "search.md")
    run = build(tmp_path, {"docs/index.md": home, "docs/search.md": "# Guide\n\nOn spaces.\n"})
    assert not run.returncode, run.stderr
    guide = (tmp_path / "site" / "search.html").read_text(encoding="utf-8")
    assert "On spaces." in guide
    results = tmp_path / "site" / re.search(r'<form [^>]*action="([^"]+)"', guide)[1]
    assert 'id="search-results"' in results.read_text(encoding="utf-8")


@pytest.mark.slow
def test_links_to_the_repository_lead_to_pages_of_the_site(tmp_path):
    cells = [
        {"cell_type": "markdown", "source": ["# Tour\n", "See [the guide](../docs/guide.md)."]},
        {"cell_type": "code", "source": ["print(6 * 7)"], "outputs": [{"text": ["forty-two"]}]},
    ]
    files = {
        "docs/guide.md": "# Guide\n\n[Home](index.md#guides) and [examples](../examples).\n",
        "examples/model.py": "# holds ``` a fence\nspeed = 1\n",
        "examples/tour.ipynb": json.dumps({"cells": cells}),
    }
    (tmp_path / "examples").mkdir()
    (tmp_path / "examples" / "plot.png").write_bytes(b"\x89PNG")
    run = build(tmp_path, files)
    assert not run.returncode, run.stderr

    def follow(page, text):
        link = rf'href="([^"#]+)"[^>]*>(?:<[^>]+>)*{text}<'
        return page.parent / re.search(link, page.read_text(encoding="utf-8"))[1]

    folder = follow(tmp_path / "site" / "guide.html", "examples")
    model, tour = follow(folder, "model.py"), follow(folder, "tour.ipynb")
    assert "holds ``` a fence" in model.read_text(encoding="utf-8")
    assert follow(model, "download").read_text(encoding="utf-8") == files["examples/model.py"]
    assert "forty-two" in tour.read_text(encoding="utf-8")
    assert follow(tour, "the guide").resolve() == (tmp_path / "site" / "guide.html").resolve()


@pytest.mark.parametrize("module", MODULES)
def test_the_reference_holds_every_public_name(module):
    pages = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("reference/*.md"))
    listed = set(re.findall(r"^\.\. auto\w+:: ([\w.]+)", pages, re.MULTILINE))
    names = {f"{module}.{name}" for name in import_module(module).__all__}
    assert module in listed or not names - listed
