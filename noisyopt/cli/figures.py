"""The options ``--plot`` and ``--html``."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from noisyopt.selection.result import Selection

_FORMATS = (".png", ".svg", ".pdf")
_PANEL = 5.8, 4.4  # inches


def _in_folder(_context: click.Context, _option: click.Parameter, path: Path | None) -> Path | None:
    """Whatever would keep a file from being saved is refused before the run."""
    if path is None:
        return None
    if not path.parent.is_dir():
        raise click.BadParameter(f"there is no folder {path.parent}")
    if not (path.exists() or os.access(path.parent, os.W_OK)):
        raise click.BadParameter(f"the folder {path.parent} is not writable")
    if path.is_dir():  # as an empty name is
        raise click.BadParameter("give the name of a file")
    return path.absolute()  # the objective may change the folder


def _drawable(context: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in _FORMATS:
        raise click.BadParameter(f"the name must end in one of {', '.join(_FORMATS)}")
    if (path := _in_folder(context, option, path)) and find_spec("matplotlib") is None:
        raise click.UsageError("--plot needs Matplotlib: pip install matplotlib")
    return path


plot_option = click.option(
    "--plot",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    callback=_drawable,
    metavar="FILE",
    help="Draw the result in a .png, .svg or .pdf file.",
)
html_option = click.option(
    "--html",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    callback=_in_folder,
    metavar="FILE",
    help="Write a report of one page, to hand on.",
)


def save_figure(path: Path, result: Selection | Mapping[str, Any], confidence: float) -> None:
    """The plots that suit the result, and any model. Without pyplot, no display is needed."""
    from matplotlib.figure import Figure

    from noisyopt import plot
    from noisyopt.plot.slices import COLUMNS, PANEL

    finalists = partial(plot.finalists, confidence=confidence)
    panels: list[Callable[..., Any]]
    if not isinstance(result, Selection):
        panels = [plot.progress, finalists] if result.get("finalists") else [plot.progress]
    elif result.means.ndim == 1:
        panels = [finalists, plot.allocation]
    else:
        panels = [partial(plot.front, confidence=confidence), plot.allocation]
    slices = [] if isinstance(result, Selection) else result.get("model") or []
    rows = math.ceil(len(slices) / COLUMNS)
    heights = [_PANEL[1], *[PANEL[1]] * rows]
    figure = Figure((len(panels) * _PANEL[0], sum(heights)), layout="constrained")
    top, *lower = figure.subfigures(1 + rows, height_ratios=heights, squeeze=False)[:, 0]
    for index, panel in enumerate(panels, start=1):
        panel(result, top.add_subplot(1, len(panels), index))
    if slices and not isinstance(result, Selection):
        columns = min(len(slices), COLUMNS)
        places = (divmod(index, COLUMNS) for index in range(len(slices)))
        plot.model(result, [lower[row].add_subplot(1, columns, at + 1) for row, at in places])
    figure.savefig(path, dpi=130)
