"""Starting a search from earlier calls.

They never enter the log. So whatever counts this run's calls, watches its noise and its failures,
or reports its values, cannot take them for its own.
"""

from __future__ import annotations

import zlib

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.core.estimand import Estimand
from noisyopt.sampling.batch import Budget
from noisyopt.search.earlier.calls import EarlierCalls
from noisyopt.search.earlier.evidence import Evidence, ranking
from noisyopt.search.observations import Samples
from noisyopt.search.strategies.base import Context

_MOST_USED = 20_000  # calls: more place the start a little better, and take longer to weigh
_FAR_STREAM = 2**28  # beyond those of any run without earlier calls


def evidence_of(
    earlier: EarlierCalls, signs: Floats, context: Context, budget: Budget, key: int
) -> Evidence | None:
    """None if no call meets the constraints. ``signs`` make smaller values better."""
    budget.reserve_streams(max(_first_stream(earlier) - budget.streams_used, 0))
    limits = context.merit.constraints.limits if context.merit else np.empty((0, 2))
    values, estimand = signs * earlier.values, context.estimand
    if estimand.statistic and not estimand.has_tail:  # a tail is too noisy a guide, unlike the mean
        values = Estimand(estimand.statistic).influences(values, earlier.streams)
        values = values if context.merit else values[:, 0]
    calls = Samples(earlier.rows, values, -1 - earlier.streams)
    # A table may be sorted in any way. In a random order, its first few calls stand for all.
    order = np.random.default_rng(key).permutation(len(calls.rows))
    if len(order) > _MOST_USED:
        best = ranking(calls.outputs, limits)[0]
        order = np.append(best, order[order != best])[:_MOST_USED]
    usable = [index for index in order if context.constraints.hold(calls.rows[index])]
    return Evidence(calls[np.array(usable)], context.space, limits) if usable else None


def _first_stream(earlier: EarlierCalls) -> int:
    """One from which on the earlier calls used none, even if their run had this run's key.

    The answer is fitted to their noise, and would be flattered by meeting it again. Pairs and most
    tables do not tell their streams, so the run goes to far ones, which a digest of them picks.
    """
    digest = zlib.crc32(earlier.values.astype("<f8").tobytes())
    return max(earlier.streams_used, _FAR_STREAM + digest % _FAR_STREAM)
