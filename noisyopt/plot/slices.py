"""What a Gaussian process learnt: the objective along each variable, through the answer."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import MaxNLocator

from noisyopt.core.arrays import Floats
from noisyopt.plot.canvas import CHOSEN, FRESH, axes, legend, literal, tick_labels
from noisyopt.sampling.display import is_finite

COLUMNS = 3
PANEL = 3.9, 3.0  # inches

_FADING = 0.25  # the distance from the line, in widths of the space, at which a call is pale
_PALEST = 0.1
_IN_VIEW = 0.8  # the share of the calls that the view holds, so that a wall flattens nothing


def model(
    result: Mapping[str, Any],
    ax: Axes | Iterable[Axes] | None = None,
    *,
    variables: Sequence[Any] | None = None,
) -> list[Axes]:
    """The expected value along each variable, with the others held at the answer.

    Args:
        result: The result of a finished search whose ``method`` is "gp".
        ax: A Matplotlib Axes for each of the ``variables``. By default a new figure is made.
        variables: The names or indices of those to draw. By default all are drawn.

    Returns:
        A list with the Axes of each variable.

    Example:
        >>> import noisyopt
        >>> from noisyopt import plot
        >>> def cost(x, rng):
        ...     return rng.normal(x @ x, 0.1)
        >>> result = noisyopt.minimize(cost, bounds=[(-2, 2)] * 2, budget=30, rng=1)
        >>> [ax.get_xlabel() for ax in plot.model(result)]
        ['x[0]', 'x[1]']
    """
    slices = _slices_of(result, variables)
    panels = _panels(ax, len(slices))
    for panel, along in zip(panels, slices, strict=True):
        _draw(panel, along, result)
    panels[0].set_ylabel("Objective")
    legend(panels[0])
    return panels


def _slices_of(result: Mapping[str, Any], variables: Sequence[Any] | None) -> list[dict[str, Any]]:
    if not isinstance(result, Mapping) or "history" not in result:
        raise TypeError(f"result must come from minimize or maximize, not {type(result).__name__}")
    if not result.get("model"):
        raise ValueError("this result has no model: it needs a finished run with method='gp'")
    by_name = {along["name"]: along for along in result["model"]}
    names = list(by_name if variables is None else variables)
    if not names or any(name not in by_name for name in names):
        raise ValueError(f"variables must be a list of some of {list(by_name)}, not {variables!r}")
    return [by_name[name] for name in names]


def _panels(ax: Axes | Iterable[Axes] | None, count: int) -> list[Axes]:
    if ax is None:
        from matplotlib import pyplot

        rows, columns = math.ceil(count / COLUMNS), min(count, COLUMNS)
        figure = pyplot.figure(figsize=np.multiply((columns, rows), PANEL), layout="constrained")
        ax = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    given = np.ravel(np.array(ax, object)).tolist()
    if len(given) < count:
        raise ValueError(f"ax must have an Axes for each of {count} variables, not {len(given)}")
    return [axes(each) for each in given[:count]]


def _draw(ax: Axes, along: dict[str, Any], result: Mapping[str, Any]) -> None:
    name, x, calls = along["name"], along["x"], along["calls"]
    mean, low, high = (np.array(along[key], float) for key in ("mean", "low", "high"))
    label = "The model, ± 2 standard errors"
    if along["scale"] == "choice":
        places = list(range(len(x)))
        ax.set_xticks(places, tick_labels(x), rotation=45 * (len(x) > 4))
        ax.set_xlim(-0.5, len(x) - 0.5)
        ax.errorbar(places, mean, [mean - low, high - mean], fmt="_", color=CHOSEN, ms=24)
        ax.containers[-1].set_label(label)
    else:
        places = x
        ax.plot(x, mean, color=CHOSEN, label=label)
        ax.fill_between(x, low, high, color=CHOSEN, alpha=0.2, linewidth=0)
        ax.set_xscale(along["scale"])
        if along["scale"] == "linear" and isinstance(x[0], int):
            ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    nearness = np.exp(-((np.array(calls["distance"]) / _FADING) ** 2))
    colours = to_rgba_array(["0.15"] * len(nearness), np.maximum(nearness, _PALEST))
    sizes = 12 * np.sqrt(calls["count"])
    ax.scatter(calls["x"], calls["fun"], sizes, colours, linewidths=0)
    ax.plot([], [], ".", color="0.15", label="Calls, pale if far from this line")
    kept, fun = [low[along["answer"]], high[along["answer"]]], result["fun"]
    if is_finite(fun):
        label = "The answer, measured afresh"
        ax.plot(places[along["answer"]], fun, "D", color=FRESH, label=label)
        kept.append(fun)
    ax.set_xlabel(f"x[{name}]" if isinstance(name, int) else literal(name))
    _frame(ax, np.array(calls["fun"], float), mean, kept)


def _frame(ax: Axes, funs: Floats, mean: Floats, kept: list[float]) -> None:
    """Around the answer, out to most of the calls and most of the curve."""
    level = float(np.mean(kept))
    nearest = (each[abs(each - level).argsort()] for each in (funs, mean))
    shown = np.concatenate([kept, *(v[: math.ceil(_IN_VIEW * len(v))] for v in nearest)])
    if margin := 0.1 * np.ptp(shown):
        bottom, top = ax.get_ylim()
        ax.set_ylim(max(bottom, shown.min() - margin), min(top, shown.max() + 5 * margin))
