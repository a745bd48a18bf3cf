"""Where the marks of a page's charts go. Places are percentages, so that any width will do."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.report.findings import Entry, Findings, Leeway
from noisyopt.sampling.display import is_finite

_MOST_POINTS = 40
_TICKS = 4  # about
_PADDING = 0.05  # of an axis, at each end
_ZOOM = 6  # the view's height is at most this many times that of the run's second half
_FAR = 1000.0  # percent, to which a place outside the view is drawn in


class Axis:
    """It holds all the finite ones of these values."""

    def __init__(self, values: Iterable[float | None]) -> None:
        # Halves, so that the width of the largest floats does not overflow.
        halves = [value / 2 for value in values if value is not None and is_finite(value)] or [0.0]
        low, high = min(halves), max(halves)
        room = _PADDING * ((high - low) or abs(high) or 1.0)
        self._low, self._high = low - room, high + room

    def place(self, value: float) -> float:
        share = (value / 2 - self._low) / (self._high - self._low)
        return round(min(max(100 * share, -_FAR), _FAR), 2)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """Places and labels, at round values."""
        rough = (self._high - self._low) / _TICKS * 2
        unit = 10.0 ** math.floor(math.log10(rough))
        step = min(
            (unit * factor for factor in (1, 2, 5, 10)), key=lambda s: abs(math.log(s / rough))
        )
        counts = range(math.ceil(self._low / step * 2), math.floor(self._high / step * 2) + 1)
        return [(self.place(count * step), f"{count * step:,.12g}") for count in counts]


class Bar(NamedTuple):
    """A range, with a mark in it."""

    start: float
    end: float
    mark: float


class Chart(NamedTuple):
    """Heights count upward. The ``answer`` is its place along, and its interval upward."""

    x: Axis
    y: Axis
    line: Sequence[tuple[float, float]] = ()
    dots: Sequence[tuple[float, float, bool]] = ()
    answer: tuple[float, Bar] | None = None
    today: float | None = None


def gain_bar(findings: Findings) -> tuple[Axis, Bar] | None:
    """The interval of the gain, on an axis that shows 0. None if it has no width."""
    gain = findings.improvement
    if not (gain and all(map(is_finite, (gain["mean"], *gain["ci"]))) and np.ptp(gain["ci"])):
        return None
    axis = Axis([0.0, *gain["ci"]])
    return axis, Bar(*map(axis.place, (*gain["ci"], gain["mean"])))


def design_bars(findings: Findings) -> list[Bar | None]:
    """Each design's mean and two standard errors to each side, all on one axis."""
    ranges = []
    for design in findings.designs:
        mean, stderr = design.means[0], design.stderrs[0]
        margin = 2 * stderr if is_finite(stderr) else 0.0
        ranges.append((mean - margin, mean + margin, mean) if is_finite(mean) else ())
    axis = Axis(value for each in ranges for value in each)
    return [Bar(*map(axis.place, each)) if each else None for each in ranges]


def leeway_bar(leeway: Leeway) -> Bar | None:
    """Within the span of the calls. A choice has none."""
    if leeway.span is None:
        return None
    scale = math.log if leeway.log else float
    axis = Axis(map(scale, leeway.span))
    return Bar(*(axis.place(scale(value)) for value in (*leeway.values, leeway.answer)))


def progress_chart(findings: Findings) -> Chart | None:
    if len(table := thinned(findings.history)) < 2:
        return None
    calls, means = table[:, 0], table[:, 1]
    today: Any = (findings.improvement or {}).get("baseline")
    measured: list[Any] = (
        [*(findings.ci or ()), findings.fun] if findings.margin is not None else []
    )
    ending = [*means[calls >= calls[-1] / 2].tolist(), *filter(is_finite, [*measured, today])]
    # The first draws can be so bad that the rest would look flat.
    low, high = min(ending), max(ending)
    room = _ZOOM * (high - low) or math.inf
    y = Axis([*means.clip(high - room, low + room).tolist(), *ending])
    x = Axis([0, last := max(float(calls[-1]), findings.nfev or 0)])
    line = [
        (x.place(n), y.place(mean)) for n, mean in zip(calls.tolist(), means.tolist(), strict=True)
    ]
    answer = (x.place(last), Bar(*map(y.place, measured))) if measured else None
    return Chart(x, y, line, answer=answer, today=y.place(today) if is_finite(today) else None)


def front_chart(findings: Findings) -> Chart | None:
    """Of the first two objectives."""
    designs = [each for each in findings.designs if all(map(is_finite, each.means))]
    if not (findings.is_front and designs):
        return None
    x, y = (Axis(design.means[objective] for design in designs) for objective in (0, 1))
    dots = [(x.place(d.means[0]), y.place(d.means[1]), d.is_selected) for d in designs]
    return Chart(x, y, dots=dots)


def thinned(history: Sequence[Entry]) -> Floats:
    """Rows of calls, mean and standard error, with neighbours merged where there are many."""
    entries = [[e["nfev"], e["fun"], e["stderr"]] for e in history if is_finite(e["fun"])]
    if not entries:
        return np.empty((0, 3))
    groups = np.array_split(np.array(entries, float), min(len(entries), _MOST_POINTS))
    return np.array(
        [(*(g[:, :2] / len(g)).sum(axis=0), math.hypot(*g[:, 2]) / len(g)) for g in groups]
    )
