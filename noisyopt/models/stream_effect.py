"""Under common random numbers: the part of the noise that all points on one stream have alike."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats, Ints

_MEMORY = 12.0  # degrees of freedom


class StreamEffect:
    """A stream's mean also holds real differences, so it is taken out only as far as it is chance.

    How far that is comes from a running analysis of variance, between streams and within them.
    """

    def __init__(self) -> None:
        self._share = 1.0  # of the variance of streams' means
        self._between = self._within = 0.0

    def removed_from(self, raw: Floats, streams: Ints, earlier_means: Floats) -> Floats:
        """Each value, less what those on its stream gave above what was expected of them."""
        finite = np.isfinite(raw)
        if not finite.any():
            return raw
        values, blocks = raw[finite], streams[finite] - streams.min()
        expected = earlier_means[finite]
        known = expected < np.inf
        if not known.any():
            self._observe(values, blocks)
        sizes, known_sizes = np.bincount(blocks), np.bincount(blocks, known)
        # Earlier means are the better guide, if a block has enough of them.
        guides = known | (2 * known_sizes < sizes)[blocks]
        surprises = guides * (values - np.where(known, expected, values.mean()))
        effects = np.bincount(blocks, surprises)[blocks] / np.bincount(blocks, guides)[blocks]
        effects *= self._share
        adjusted = raw.copy()
        adjusted[finite] = np.where(known & (sizes[blocks] == 1), np.nan, values - effects)
        return adjusted

    def _observe(self, values: Floats, blocks: Ints) -> None:
        """Neighbours may be mirrored, so that each pair is one observation."""
        end = len(values) // 2 * 2
        pairs, blocks = values[:end:2] + values[1:end:2], blocks[:end:2]
        sizes = np.bincount(blocks)
        dof = np.count_nonzero(sizes) - 1
        if not 0 < dof < len(pairs) - 1 or (spread := pairs.std()) == 0:
            return
        pairs = (pairs - pairs.mean()) / spread
        between = float((np.bincount(blocks, pairs) ** 2 / np.maximum(sizes, 1)).sum())
        keep = _MEMORY / (_MEMORY + dof)
        self._between = keep * self._between + between
        self._within = keep * self._within + (len(pairs) - between) * dof / (len(pairs) - 1 - dof)
        self._share = max(1 - self._within / max(self._between, 1e-300), 0.0)
