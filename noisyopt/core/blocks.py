"""Paired evidence from runs that were made elsewhere, in blocks such as seeds or folds.

Unlike shared streams, blocks come in no order, and any design may lack any of them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from noisyopt.core.arrays import Bools, Floats, Ints, ranking
from noisyopt.core.paired import View
from noisyopt.core.statistics import RunningStatistics

# Where two designs share only some blocks, the pairs count if their interval is at most this
# share of the unpaired one. More would also choose them when they are narrower by luck.
_NARROWER = 0.75
_CONVINCING = 5  # equal differences between values that all differ, after which it is no accident


class Comparison(NamedTuple):
    """``means`` rank the designs, and ``view`` sees each from the m-th best.

    ``paired`` marks the designs whose difference from that one rests on shared blocks.
    """

    means: Floats
    view: View
    paired: Bools


def compare_in_blocks(
    own: RunningStatistics, owners: Ints, blocks: Ints, values: Floats, m: int
) -> Comparison:
    """No design may have two values in one block.

    The best of those with the most blocks keeps its mean, as does any with the same blocks. Each
    of the rest gets that mean plus its paired difference, so that it gains nothing by lacking
    the hard ones.
    """
    fullest = int(np.lexsort((own.means, -own.counts))[0])
    first = _seen_from(fullest, own, owners, blocks, values)
    anchor = int(ranking(first.means)[m - 1])
    if anchor == fullest:
        return first
    return _seen_from(anchor, own, owners, blocks, values)._replace(means=first.means)


def _seen_from(
    anchor: int, own: RunningStatistics, owners: Ints, blocks: Ints, values: Floats
) -> Comparison:
    reference = np.full(blocks.max() + 1, np.nan)
    reference[blocks[owners == anchor]] = values[owners == anchor]
    differences = RunningStatistics(len(own.counts))
    differences.add(owners, np.where(owners == anchor, np.nan, values - reference[blocks]))
    pairs, variances = differences.counts, differences.cautious_variances

    # Without pairs, the smaller count gives cautious degrees of freedom.
    fewer, errors = np.minimum(own.counts, own.counts[anchor]), own.cautious_variances / own.counts
    apart = (errors + errors[anchor]) * fewer
    complete = (pairs == own.counts) & (pairs == own.counts[anchor])
    narrower = _half_width(variances, pairs) <= _NARROWER * _half_width(apart, fewer)
    paired = (pairs > 1) & (complete | narrower)
    if differences.silent and not differences.noise_free:  # as 0/1 results often are, by chance
        distinct = len(np.unique(values[owners == anchor])) == own.counts[anchor]
        paired &= distinct & (pairs >= _CONVINCING) & (differences.means != 0)

    anchors = np.arange(len(pairs)) == anchor
    means = np.where(paired & ~complete, own.means[anchor] + differences.means, own.means)
    variances = np.where(anchors, 0.0, np.where(paired, variances, apart))
    return Comparison(
        means, View(means, variances, np.where(paired, pairs, fewer), anchors), paired
    )


def _half_width(variances: Floats, counts: Ints) -> Floats:
    counts = np.maximum(counts, 2)
    return np.asarray(special.stdtrit(counts - 1, 0.975) * np.sqrt(variances / counts))


def fold_inflation(counts: Ints, folds: int) -> Floats:
    """By how much the variance of a mean over folds exceeds that over independent runs.

    The training sets overlap. Nadeau and Bengio (2003) put 1/n + 1/(K - 1) in the place of 1/n.
    """
    return np.asarray(1 + counts / (folds - 1))
