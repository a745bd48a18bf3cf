"""A search's progress."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from noisyopt.core.arrays import Floats
from noisyopt.plot.canvas import CHOSEN, FRESH, axes, legend, mark_baseline, say_empty
from noisyopt.report.charts import thinned
from noisyopt.sampling.display import is_finite

_REACH = 5  # neighbours on each side
_MEDIAN_BEND = 0.6745 * math.sqrt(6)  # of the second differences of standard normal values, in size
_LOG_RATIO = 30  # of the largest value to the smallest, from which the scale is logarithmic
_ZOOM = 8  # the view's height is at most this many times that of the run's second half


def progress(result: Any, ax: Axes | None = None) -> Axes:
    """The average of the search's draws against calls, and the final estimate with its interval.

    The draws spread around the search's centre, so the answer is usually better than their average.
    A Gaussian process gives its own estimate of the best value instead, and a plugin that of each
    generation's leader, in the first objective.

    Args:
        result: From `noisyopt.minimize`, `noisyopt.maximize` or an optimizer; or the DEAP selector
            or pymoo callback of a run, or its ``history``.
        ax: The Matplotlib Axes to draw on. By default a new figure is made.

    Returns:
        The Axes.

    Example:
        >>> import noisyopt
        >>> from noisyopt import plot
        >>> def cost(x, rng):
        ...     return rng.normal(x @ x, 0.1)
        >>> result = noisyopt.minimize(cost, bounds=[(-2, 2)] * 2, budget=30, rng=1)
        >>> ax = plot.progress(result)
        >>> ax.get_xlabel()
        'Calls'
    """
    line = "Average of the search's calls"
    if isinstance(history := getattr(result, "history", result), list) and not isinstance(
        result, Mapping
    ):
        result, line = {"history": list(map(_in_first_objective, history))}, "The leader's estimate"
    if not isinstance(result, Mapping) or "history" not in result:
        raise TypeError(
            f"result must come from minimize, maximize or a plugin, not {type(result).__name__}"
        )
    ax = axes(ax)
    ax.set(xlabel="Calls", ylabel="Objective")
    if not len(table := thinned(result["history"])):
        return say_empty(ax, "No value yet")
    calls, means, stderrs = table.T
    errors = 2 * np.fmax(stderrs, _scatter(means))
    lows, highs = means - errors, means + errors
    line = "The model's best value" if result.get("method") == "gp" else line
    ax.plot(calls, means, ".-", color=CHOSEN, label=f"{line}, ± 2 standard errors")
    ax.fill_between(calls, lows, highs, color=CHOSEN, alpha=0.2, linewidth=0)

    late = calls >= calls[-1] / 2
    ending = [*lows[late], *highs[late]]
    fun, interval = result.get("fun", np.nan), result.get("ci") or ()
    if interval and all(map(is_finite, (fun, *interval))):
        bar = np.abs(np.subtract(interval, fun))[:, None]
        label = "The answer, measured afresh"
        ax.errorbar(result["nfev"], fun, bar, fmt="D", capsize=4, color=FRESH, label=label)
        ending += interval
    ending += mark_baseline(ax, result, upright=False)
    _frame(ax, means, min(ending), max(ending))
    ax.set_xlim(left=0)
    legend(ax)
    return ax


def _in_first_objective(entry: Any) -> dict[str, float]:
    if not isinstance(entry, Mapping):
        raise TypeError(
            "result must come from minimize, maximize or a plugin: pass the callback itself"
        )
    return {name: float(np.ravel(entry[name])[0]) for name in ("nfev", "fun", "stderr")}


def _scatter(means: Floats) -> Floats:
    """The standard error that the means show among their neighbours, whatever their trend.

    Common random numbers shift a whole generation, which its own standard error cannot show.
    """
    if len(means) < 3:
        return np.zeros(len(means))
    bends = np.abs(np.diff(means, 2))
    near = [np.median(bends[max(i - 1 - _REACH, 0) : i + _REACH]) for i in range(len(means))]
    return np.asarray(np.array(near) / _MEDIAN_BEND, float)


def _frame(ax: Axes, means: Floats, low: float, high: float) -> None:
    """The first draws can be so bad that the rest would look flat."""
    if min(means.min(), low) > 0 and means.max() > _LOG_RATIO * low:
        ax.set_yscale("log")
    elif high > low:
        bottom, top = ax.get_ylim()
        room = _ZOOM * (high - low)
        top, bottom = min(top, low + room), max(bottom, high - room)
        margin = 0.08 * (top - bottom)
        if means[0] > high:
            bottom = max(bottom, min(low, means.min()) - margin)
        elif means[0] < low:
            top = min(top, max(high, means.max()) + margin)
        ax.set_ylim(bottom, top)
