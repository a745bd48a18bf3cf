"""OCBAss, the strongest simple peer for the top m, written as a user's own rule."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats, Ints, pick, ranking, unsort


def ocbass(means: Floats, variances: Floats, counts: Ints, extra: Ints | int, m: int) -> Ints:
    """Take the closest pair across the boundary, and sample it on the side with the lesser ΣN²/s².

    The stage is handed out one replication at a time, each counted before the next is placed.
    """
    order = ranking(means)
    means, variances, totals = pick(means, order), pick(variances, order), pick(counts, order)
    rows, k = np.arange(len(means)), means.shape[1]
    squared_gaps = (means[:, None, m:] - means[:, :m, None]) ** 2
    for handed_out in range(np.max(extra)):
        errors = variances / totals
        closeness = squared_gaps / (errors[:, :m, None] + errors[:, None, m:])
        inner, outer = np.divmod(closeness.reshape(len(rows), -1).argmin(axis=1), k - m)
        weights = totals / errors
        inside = weights[:, :m].sum(axis=1) < weights[:, m:].sum(axis=1)
        totals[rows, np.where(inside, inner, m + outer)] += handed_out < extra
    return np.asarray(unsort(totals, order) - counts)
