"""Narrowing the model to the good points, where the others would blur what it sees of them."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.space.frame import Frame
from noisyopt.search.strategies.gp.beliefs import Beliefs

_KEPT, _KEPT_AN_AXIS = 20, 6  # points, at least: fewer zoom sooner, and know less afterwards
_RELIEF = 30.0  # noise deviations above the best that stay in view, since slopes show there best
_WORTHWHILE = 0.45  # of the width along a typical axis
_MARGIN = 0.25  # of the good points' extent, on each side
_LEAST_FAILURES, _ODDS = 12, 6  # fewer close in on a small region sooner, and on luck too
_FENCE = 4  # failures that stay in view: more leave the region more room, and more calls fail
_NARROWEST = 1e-12  # of a position, below which rounding would show


def narrower(beliefs: Beliefs) -> Frame | None:
    """A frame around the points that are near the best in value, if that is much smaller."""
    frame, model = beliefs.frame, beliefs.objective
    real, least = ~frame.space.axes.whole, _KEPT + _KEPT_AN_AXIS * frame.axes
    # Where calls fail, the few points that work may be all in one corner.
    enough = least / 3 if beliefs.failure_limit else 1.3 * least
    if beliefs.limits or not real.any() or len(beliefs.rows) < enough:
        return None
    means = model.site_means
    relief = means.min() + _RELIEF * np.sqrt(model.noise(means.min(keepdims=True)))[0]
    good = frame.space.folded(beliefs.rows[means <= max(relief, np.sort(means)[:least][-1])])
    low, high = good.min(axis=0), good.max(axis=0)
    return _widened(frame, low, high, _MARGIN * (high - low))


def around_what_works(beliefs: Beliefs) -> Frame | None:
    """If nearly all calls fail, a frame that reaches from those that work to the nearest others."""
    frame = beliefs.frame
    mostly_failing = len(beliefs.failed) >= max(_LEAST_FAILURES, _ODDS * len(beliefs.rows))
    if frame.space.axes.whole.all() or not len(beliefs.rows) or not mostly_failing:
        return None
    good, bad = frame.space.folded(beliefs.rows), frame.space.folded(beliefs.failed)
    low, high, widths = good.min(axis=0), good.max(axis=0), frame.high - frame.low
    beyond = (np.maximum(low - bad, bad - high) / widths).max(axis=1)
    return _widened(frame, low, high, np.sort(beyond)[:_FENCE][-1] * widths)


def _widened(frame: Frame, low: Floats, high: Floats, margin: Floats) -> Frame | None:
    """That box with its margin, if it is much smaller than the frame along the real axes."""
    real = ~frame.space.axes.whole
    margin = np.maximum(margin, _NARROWEST * (1 + abs(low)))
    margin = np.maximum(margin, 0.01 * (frame.high - frame.low))
    low = np.where(real, np.maximum(low - margin, frame.low), frame.low)
    high = np.where(real, np.minimum(high + margin, frame.high), frame.high)
    shrinkage = np.log((high - low) / (frame.high - frame.low))[real].mean()
    return Frame(frame.space, low, high) if shrinkage < np.log(_WORTHWHILE) else None
