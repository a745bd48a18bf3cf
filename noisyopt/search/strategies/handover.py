"""When the Gaussian process makes way for cross-entropy. docs/gp.md gives the rules.

Its flexible shape pays while noise is moderate. Under more noise it would fit luck, and under next
to none a distribution that narrows converges faster.
"""

from __future__ import annotations

import math

import numpy as np

from noisyopt.search.strategies.base import Context, Strategy

# The deviation of repeats over that of all values, from which noise is too large at so many calls.
# With more calls the regression catches up, and the bar falls as their square root.
_LOUD, _LOUD_AT = 0.4, 100
_JUDGED, _JUDGED_A_VARIABLE = 12, 4  # calls: before that, a basin may not have shown itself
_FIRST, _FIRST_A_VARIABLE = 60, 15  # calls, before it can tell that noise is negligible
_LEAST_LEFT = 1.5  # times those calls: less hands over to a search that cannot catch up
_CLEAR = 40  # deviations between the answer and the good calls: less hands over more often
_GOOD = 0.25  # the quantile of the first values that stands for the good calls


def is_too_noisy(context: Context) -> bool:
    """The regression needs an axis, and under noisy constraints it needs many calls."""
    log, space = context.log, context.space
    if not (context.noise.seen and len(space.axes)) or context.merit:
        return False
    if log.count < min(judged := _JUDGED + _JUDGED_A_VARIABLE * space.width, context.calls / 3):
        return False
    samples = log.samples[np.isfinite(log.samples.objective)]
    if (scatter := log.by_point(samples)[1].scatter)[1] < 2:
        return False
    spread = max(samples.objective[:judged].std(), samples.objective.std())
    bar = _LOUD * math.sqrt(min(_LOUD_AT / context.calls, 1))
    return bool(math.sqrt(scatter[0] / scatter[1]) > bar * spread)


def is_too_clear(context: Context, model: Strategy, n: int) -> bool:
    """With ``n`` calls left. Whole numbers need no precision, and a merit would start anew."""
    first, log = _FIRST + _FIRST_A_VARIABLE * context.space.width, context.log
    if context.space.axes.whole.all() or context.merit or log.count < first:
        return False
    if n < _LEAST_LEFT * first or (level := model.level()) is None:
        return False
    good = np.quantile((values := log.samples.objective)[np.isfinite(values)][:first], _GOOD)
    return context.noise.absent or bool(abs(good - level.mean) > _CLEAR * level.noise)
