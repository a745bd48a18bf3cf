"""Plots with a row for each design."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from noisyopt.core.arrays import Bools, Floats, Ints
from noisyopt.plot import canvas
from noisyopt.plot.canvas import CHOSEN, FRESH, OTHER
from noisyopt.sampling.display import is_finite, to_precision
from noisyopt.selection.result import Selection

_MOST_ROWS = 25  # that have room for a label each


def allocation(selection: Selection, ax: Axes | None = None) -> Axes:
    """Each design's replications, best first, with the boundary between selected and not."""
    if not isinstance(selection, Selection):
        raise TypeError(f"selection must be a Selection, not {type(selection).__name__}")
    rows, ax = _rows(selection), canvas.axes(ax)
    places, counts = np.arange(len(rows.order)) + 1, rows.counts[rows.order]
    chosen = rows.chosen[rows.order]
    if len(places) <= _MOST_ROWS:
        bars = ax.barh(places, counts, color=np.where(chosen, CHOSEN, OTHER).tolist())
        canvas.name_rows(ax, places, rows.labels(rows.order))
        if rows.means.ndim == 1:
            ax.bar_label(bars, list(map(rows.summary, rows.order)), padding=4, fontsize="small")
            ax.margins(x=0.4)
    else:
        edges = np.arange(len(places) + 1) + 0.5
        for part, colour in ((chosen, CHOSEN), (~chosen, OTHER)):
            ax.stairs(counts * part, edges, orientation="horizontal", fill=True, color=colour)
        ax.set_ylabel("Rank")
    if chosen.any():
        label = f"Boundary of the {chosen.sum()} {'selected' if rows.success else 'leading'}"
        ax.axhline(chosen.sum() + 0.5, color=FRESH, linestyle="--", label=label)
    ax.set(xlabel="Replications", ylim=(len(places) + 0.7, 0.3))
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    canvas.legend_above(ax)
    return ax


def finalists(
    result: Selection | Mapping[str, Any], ax: Axes | None = None, *, confidence: float = 0.95
) -> Axes:
    """The means of the best 25 designs or finalists, each with an interval of its own.

    After a clean-up, a further row has the winner's fresh estimate, with the result's interval.
    """
    rows = _rows(result)
    if rows.means.ndim > 1:
        raise ValueError("result has several objectives: use plot.front")
    errors = canvas.half_widths(rows.stderrs, rows.counts, confidence)
    ax = canvas.axes(ax)
    ax.set_xlabel(f"Mean and {canvas.interval_name(confidence)}")
    order = rows.order[np.isfinite(rows.means[rows.order])]
    if len(order) > _MOST_ROWS:
        ax.set_ylabel(f"The first {_MOST_ROWS} of {len(order):,}")
        order = order[:_MOST_ROWS]
    places, labels = np.arange(len(order)), rows.labels(order)
    chosen, broken = rows.chosen[order], rows.infeasible[order]
    kinds = [
        (chosen, "o", CHOSEN, "Selected" if rows.success else "Leading"),
        (~chosen & ~broken, "o", OTHER, None),
        (~chosen & broken, "x", OTHER, "Likely infeasible"),
    ]
    for part, marker, colour, label in kinds:
        if part.any():
            x, xerr = rows.means[order[part]], errors[order[part]]
            ax.errorbar(
                x, places[part], xerr=xerr, fmt=marker, capsize=3, color=colour, label=label
            )
    if rows.fresh is not None:
        fun, low, high = rows.fresh
        ax.errorbar(
            fun, -1, xerr=[[abs(fun - low)], [abs(high - fun)]], fmt="D", capsize=4, c=FRESH
        )
        places, labels = np.append(-1, places), ["The winner, afresh", *labels]
    if not len(places):
        return canvas.say_empty(ax, "No finalists yet")
    if isinstance(result, Selection) and result.standard is not None:
        ax.axvline(result.standard.mean, color=FRESH, linestyle="--", label="The standard")
    canvas.name_rows(ax, places, labels)
    ax.set_ylim(places[-1] + 0.7, places[0] - 0.7)
    canvas.legend_above(ax)
    return ax


@dataclass
class _Rows:
    designs: Sequence[Any]
    means: Floats
    stderrs: Floats
    counts: Ints
    chosen: Bools
    infeasible: Bools
    fresh: tuple[float, float, float] | None  # the winner's estimate and its interval
    success: bool

    def __post_init__(self) -> None:
        # A result does not say which way it optimised, but the selected lie at the better end.
        means = self.means if self.means.ndim == 1 else self.means[:, 0]
        finite = np.isfinite(means)
        inside, outside = means[finite & self.chosen], means[finite & ~self.chosen]
        rivals = means[finite & ~self.chosen & ~self.infeasible]
        outside = rivals if len(rivals) else outside
        larger = len(inside) and len(outside) and np.median(inside) > np.median(outside)
        keys = np.where(finite, -means if larger else means, np.inf)
        self.order: Ints = np.lexsort((keys, ~self.chosen))

    def labels(self, indices: Ints) -> list[str]:
        return canvas.labels_of([self.designs[index] for index in indices], indices.tolist())

    def summary(self, index: int) -> str:
        mean, stderr = float(self.means[index]), float(self.stderrs[index])
        if not is_finite(mean):
            return "failed" if self.counts[index] else ""
        error = f" ± {to_precision(stderr, stderr)}" if is_finite(stderr) else ""
        return to_precision(mean, stderr) + error


def _rows(result: Selection | Mapping[str, Any]) -> _Rows:
    columns: list[Any]
    if isinstance(result, Selection):
        designs, columns = result.designs, [result.means, result.stderrs, result.counts]
        chosen = np.isin(np.arange(len(designs)), result.selected)
        chances = np.ones(len(designs)) if result.feasibilities is None else result.feasibilities
        fun, interval, success = result.fun, result.ci, result.success
    elif isinstance(result, Mapping) and "finalists" in result:
        entries = result["finalists"]
        designs = [entry["x"] for entry in entries]
        columns = [
            np.array([e[key] for e in entries], float) for key in ("mean", "stderr", "count")
        ]
        chosen = np.array([entry["selected"] for entry in entries], bool)
        chances = np.array([entry.get("p_feasible", 1.0) for entry in entries], float)
        fun, interval, success = result["fun"], result["ci"], result["success"]
    else:
        raise TypeError(
            f"result must be a Selection, or come from minimize, not {type(result).__name__}"
        )
    fresh: Any = None if interval is None else (fun, *interval)
    measured = fresh is not None and all(map(is_finite, fresh))
    means, stderrs, counts = columns
    return _Rows(
        designs, means, stderrs, counts, chosen, chances < 0.5, fresh if measured else None, success
    )
