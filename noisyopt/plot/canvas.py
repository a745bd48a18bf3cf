"""What the plots share: their Axes, colours, labels and intervals."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from noisyopt.core import checks
from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.messages import plain
from noisyopt.report.designs import distinct_labels, readable
from noisyopt.report.words import gain
from noisyopt.sampling.display import is_finite

CHOSEN, FRESH, BASELINE, OTHER = "C0", "C1", "C2", "0.62"

_LONGEST_LABEL, _LABEL_WIDTH = 60, 36  # characters
_LEGEND_WIDTH = 50
_ROOMY = 15  # rows


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend(ax: Axes, **settings: Any) -> None:
    if "handles" in settings or ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small", **settings)


def legend_above(ax: Axes) -> None:
    legend(ax, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, ncols=3)


def name_rows(ax: Axes, places: Ints, labels: list[str]) -> None:
    ax.set_yticks(places, labels, fontsize="x-small" if len(places) > _ROOMY else "medium")


def mark_baseline(ax: Axes, result: Mapping[str, Any], *, upright: bool) -> list[float]:
    """A line at its value, with the gain over it for the legend. Returns the values drawn."""
    improvement = result.get("improvement")
    if not improvement or not is_finite(value := improvement["baseline"]):
        return []
    words = gain(improvement, result["confidence"])
    label = f"The baseline. Against it:\n{textwrap.fill(words, _LEGEND_WIDTH)}"
    (ax.axvline if upright else ax.axhline)(value, color=BASELINE, linestyle="--", label=label)
    return [value]


def say_empty(ax: Axes, text: str) -> Axes:
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes)
    return ax


def literal(text: object) -> str:
    """Matplotlib would typeset what stands between two dollar signs."""
    return plain(text).replace("$", r"\$")


def tick_labels(designs: list[Any]) -> list[str]:
    """Each may take two lines, unless there are many."""
    points = list(map(readable, designs))
    if len(points) > _ROOMY:
        return list(map(literal, distinct_labels(points, _LABEL_WIDTH)))
    wrapped = (
        textwrap.wrap(text, _LABEL_WIDTH) for text in distinct_labels(points, _LONGEST_LABEL)
    )
    return ["\n".join(map(literal, lines)) for lines in wrapped]


def half_widths(stderrs: Floats, counts: Ints, confidence: float) -> Floats:
    """Of Student's interval for each mean alone."""
    level = (1 + checks.fraction("confidence", confidence)) / 2
    return np.asarray(special.stdtrit(np.maximum(counts - 1, 1), level) * stderrs)
