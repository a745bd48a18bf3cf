"""What the model recommends to the clean-up."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.observations import distinct
from noisyopt.search.strategies.base import Context, Recommendation
from noisyopt.search.strategies.gp.beliefs import Beliefs

_TRUSTED = 2.0  # times the variance at the best point called: more lets the answer stray further
_HOW = "A model of all the calls chose the answer, and fresh calls measured it."
_WAYPOINTS = np.linspace(0, 1, 9)[1:-1, None]


def recommendation(context: Context, beliefs: Beliefs, minimum: Floats) -> Recommendation:
    """The few calls of the clean-up could seldom overrule the model, so its answer has no rivals.

    It has them if there is no noise, or if a guarantee is wanted.
    """
    tried = beliefs.best_tried()
    # A point that has not been called may be one that fails.
    best = tried[0] if context.log.has_failed else _trusted(context, beliefs, tried[0], minimum)
    rivalled = context.needs_rivals or context.noise.absent
    rows = distinct(np.vstack([best, tried]))[0] if rivalled else best[None]
    return Recommendation(rows, final=not rivalled, how_chosen=_HOW)


def _trusted(context: Context, beliefs: Beliefs, tried: Floats, minimum: Floats) -> Floats:
    """The best row on the way from one to the other, of those that the model knows well."""
    frame, model = beliefs.frame, beliefs.objective
    start, end = frame.coordinates(np.array([tried, minimum]))
    between = frame.rows(start + _WAYPOINTS * (end - start))
    rows = np.vstack([tried, between[context.constraints.hold(between)], minimum])
    prediction = model.predict(frame.coordinates(rows))
    trusted = _TRUSTED * max(prediction.variances[0], model.noise(prediction.means[:1])[0])
    return np.asarray(beliefs.ranked(rows[prediction.variances <= trusted])[0])
