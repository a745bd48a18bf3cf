"""When one method makes way for another. docs/gp.md and docs/response-surfaces.md say why.

The Gaussian process's flexible shape pays while noise is moderate. Under more noise it would fit
luck, and under next to none a distribution that narrows converges faster.
"""

from __future__ import annotations

import math

import numpy as np

from noisyopt.models.surface import polynomial_in
from noisyopt.search.strategies.base import Context, Strategy
from noisyopt.search.strategies.gp.strategy import GaussianProcessSearch

# The deviation of repeats over that of all values, from which noise is too large at so many calls.
# With more calls the regression catches up, and the bar falls as their square root.
_LOUD, _LOUD_AT = 0.4, 100
_JUDGED, _JUDGED_A_VARIABLE = 12, 4  # calls: before that, a basin may not have shown itself
_FIRST, _FIRST_A_VARIABLE = 60, 15  # calls, before it can tell that noise is negligible
_LEAST_LEFT = 1.5  # times those calls: less hands over to a search that cannot catch up
_CLEAR = 40  # deviations between the answer and the good calls: less hands over more often
_GOOD = 0.25  # the quantile of the first values that stands for the good calls
_EARLIEST = 0.25  # of the search's calls: sooner leaves the fit more, and may start it far off
_LEAST_CALLS = 8  # for each coefficient, that must be left if all variables are real
_MOST_REALS, _MOST_NUMBERS = 30, 200  # variables: if all are real, and if some are whole
_MANY_COUNTS, _FEW_CALLS = 10, 100  # variables, and calls for each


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


def is_time_for_surfaces(strategy: Strategy, n: int, *, is_default: bool) -> bool:
    """With ``n`` calls left. Only our own choice of method, or plain "ce", gives way at once."""
    context = strategy.context
    space, log, d = context.space, context.log, len(context.space.number_columns)
    if not (context.noise.seen and log.has_worked) or space.conditions:
        return False
    is_late = n <= (1 - _EARLIEST) * context.calls
    if not space.grid.any_whole or not 0 < d <= _MOST_NUMBERS:
        ample = _LEAST_CALLS * len(polynomial_in(d)) <= n and d == space.width <= _MOST_REALS
        return bool(context.merit and ample and is_late and strategy.is_limited_by_noise)
    at_once = is_default and bool(space.grid.numeric.all())
    if context.merit:
        return at_once or (is_late and not isinstance(strategy, GaussianProcessSearch))
    is_hard = bool(context.constraints) or (d >= _MANY_COUNTS and context.calls < _FEW_CALLS * d)
    return at_once and is_hard and space.discrete and len(space.axes) == d


def is_too_clear(context: Context, model: Strategy, n: int) -> bool:
    """With ``n`` calls left. Whole numbers need no precision, and a merit would start anew."""
    first, log = _FIRST + _FIRST_A_VARIABLE * context.space.width, context.log
    if context.space.axes.whole.all() or context.merit or log.count < first:
        return False
    if n < _LEAST_LEFT * first or (level := model.level()) is None:
        return False
    good = np.quantile((values := log.samples.objective)[np.isfinite(values)][:first], _GOOD)
    return context.noise.absent or bool(abs(good - level.mean) > _CLEAR * level.noise)
