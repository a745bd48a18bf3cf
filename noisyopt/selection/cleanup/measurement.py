"""The replications that had no part in the choice."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.statistics import OutputStatistics
from noisyopt.sampling.batch import Batch
from noisyopt.selection.outputs import OutputLog
from noisyopt.selection.run import Designs


class Measurement:
    """Of the designs with these numbers, in this order. Calls that failed are only counted.

    ``rows`` has the values of each call that worked.
    """

    def __init__(self, designs: Ints, among: Designs) -> None:
        self.designs, self._estimand, self._outputs = designs, among.estimand, among.outputs or 1
        self.statistics = OutputStatistics(len(designs), self._outputs)
        self.rows: Floats = np.empty((0, among.width or 1))
        self.streams: Ints = np.empty(0, np.int64)
        self.outputs, self.failures = OutputLog(among.estimand, among.limited), 0

    @property
    def values(self) -> Floats:
        """Of the objective."""
        return self.rows[:, 0]

    def take_in(self, batch: Batch) -> None:
        """Those of its calls that belong to these designs."""
        own = np.isin(batch.owners, self.designs)
        worked, order = own & (batch.objective < np.inf), self.designs.argsort()
        self.failures += int(np.count_nonzero(own & (batch.objective == np.inf)))
        self.rows = np.vstack([self.rows, rows := batch.values.reshape(len(batch), -1)[worked]])
        self.streams = np.append(self.streams, batch.streams[worked])
        self.outputs.take_in(batch, worked)
        places = order[self.designs[order].searchsorted(batch.owners[worked])]
        if self._estimand and len(rows):  # which only a single winner is measured for
            rows = self._estimand.scores(self.rows, self.streams)
            places = np.zeros(len(rows), np.int64)
            self.statistics = OutputStatistics(1, self._outputs)
        self.statistics.add(places, rows[:, : self._outputs])
