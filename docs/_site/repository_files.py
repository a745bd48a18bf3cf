"""Gives a page to each file or folder outside the manual that one of its pages links to.

A link such as ``../examples/newsvendor.py`` then works in the repository and on the site. Source
files are shown as text, notebooks with their stored outputs, and folders as lists of their files.
"""

from __future__ import annotations

import json
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

_FOLDER = "_files"  # within the manual, where Sphinx needs its sources; git ignores it
_SUFFIX = ".myst"  # not .md, so that nothing takes these for pages that were written
_LINK = re.compile(r"(?<=\]\()\.\./[^)#\s]+(?=\))")
_LANGUAGES = {".py": "python", ".toml": "toml", ".awk": "awk", ".md": "markdown"}


def _page_of(target: Path, manual: Path) -> str | None:
    """None for a target within the manual, and for one that is missing, which Sphinx reports."""
    if target.exists() and manual.parent in target.parents and not target.is_relative_to(manual):
        return f"/{_FOLDER}/{target.relative_to(manual.parent).as_posix()}{_SUFFIX}"
    return None


def _fenced(text: str, language: str = "text") -> str:
    fence = "`" * max(3, *(len(run) + 1 for run in re.findall("`*", text)))
    return f"{fence}{language}\n{text.rstrip()}\n{fence}"


def _output(output: dict[str, Any]) -> str:
    data = output.get("data", {})
    if picture := "".join(data.get("image/png", "")).replace("\n", ""):
        return f'<img alt="The plot that this cell draws" src="data:image/png;base64,{picture}">'
    return _fenced("".join(output.get("text") or data.get("text/plain", "")))


def _cells(notebook: Path, manual: Path) -> Iterator[str]:
    for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            yield _relinked(source, notebook.parent, manual)
        else:
            yield _fenced(source, "python")
            yield from map(_output, cell["outputs"])


def _parts(target: Path, manual: Path) -> list[str]:
    name = target.relative_to(manual.parent).as_posix()
    if target.is_dir():
        files = [each for each in sorted(target.iterdir()) if each.name[0] not in "._"]
        return [f"# {name}", "\n".join(f"- [{f.name}]({_written(f, manual)})" for f in files)]
    download = (
        f"This is `{name}` in the repository. You can {{download}}`download it </../{name}>`."
    )
    if target.suffix == ".ipynb":
        return [*_cells(target, manual), download]
    try:
        text = target.read_text(encoding="utf-8")
    except UnicodeDecodeError:  # such as a plot that a run of an example left behind
        return [f"# {target.name}", download]
    return [f"# {target.name}", download, _fenced(text, _LANGUAGES.get(target.suffix, "text"))]


def _written(target: Path, manual: Path) -> str | None:
    if (page := _page_of(target, manual)) and not (path := manual / page[1:]).exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()  # first, since a notebook may link back to its folder
        parts = ["---\norphan: true\nnosearch: true\n---", *_parts(target, manual)]
        path.write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    return page


def _relinked(text: str, folder: Path, manual: Path) -> str:
    """A notebook links to the manual by way of the repository's root, which the site lacks."""
    text = text.replace(f"](../{manual.name}/", "](/")
    return _LINK.sub(lambda link: _written((folder / link[0]).resolve(), manual) or link[0], text)


def _write_pages(app: Sphinx) -> None:
    manual = Path(app.srcdir).resolve()
    shutil.rmtree(manual / _FOLDER, ignore_errors=True)
    for page in list(manual.rglob("*.md")):
        _relinked(page.read_text(encoding="utf-8"), page.parent, manual)


def _redirect_links(app: Sphinx, page: str, source: list[str]) -> None:
    manual = Path(app.srcdir).resolve()
    source[0] = _relinked(source[0], (manual / page).parent, manual)


def setup(app: Sphinx) -> None:
    app.add_source_suffix(_SUFFIX, "markdown")
    app.connect("builder-inited", _write_pages)
    app.connect("source-read", _redirect_links)
