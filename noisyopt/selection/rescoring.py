"""Each design's calls as scores, whose plain mean is what is wanted of that design."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.estimand import Estimand
from noisyopt.core.strata import calls_to_stratify


class Rescoring:
    """A design's new calls change its estimate, and with it the scores of its earlier ones.

    Calls without a value keep their NaN or ``inf``.
    """

    def __init__(self, estimand: Estimand, outputs: int | None) -> None:
        self._estimand, self._outputs = estimand, outputs
        self.owners, self._streams = np.empty((2, 0), np.int64)
        self._values = np.empty((0, estimand.width(outputs) or 1))
        self._influences = estimand.outputs(self._values)

    def scores_with(self, owners: Ints, values: Floats, streams: Ints) -> Floats:
        """Of all the calls so far, with these as the last."""
        estimand = self._estimand
        self.owners = np.append(self.owners, owners)
        self._streams = np.append(self._streams, streams)
        self._values = np.vstack([self._values, values.reshape(len(owners), -1)])
        self._influences = np.vstack([self._influences, estimand.outputs(values)])
        for own in self._calls_of(np.unique(owners)) if estimand.statistic else ():
            self._influences[own] = estimand.influences(self._values[own], self._streams[own])
        scores = self._evened() if estimand.instances else self._influences
        return scores if self._outputs else scores[:, 0]

    def _evened(self) -> Floats:
        """Designs that have yet to run all the instances borrow their levels from the most run."""
        influences, count = self._influences, self._estimand.instances
        calls = np.bincount(self.owners, np.isfinite(influences[:, 0]))  # that have a value
        if not (covering := self._calls_of(np.flatnonzero(calls >= calls_to_stratify(count)))):
            return influences
        most, instances = max(covering, key=len), self._streams % count
        sizes, sums = (
            np.bincount(instances[most], minlength=count),
            np.zeros((count, influences.shape[1])),
        )
        np.add.at(sums, instances[most], influences[most])
        levels = sums / np.maximum(sizes, 1)[:, None]
        levels[sizes > 0] -= levels[sizes > 0].mean(axis=0)
        scores = influences - levels[instances]
        for own in covering:
            strata = self._estimand.strata(self._streams[own])
            scores[own] = np.column_stack([strata.evened(column) for column in influences[own].T])
        return np.asarray(scores)

    def _calls_of(self, designs: Ints) -> list[Ints]:
        """For each that has any, the places of those that worked."""
        places = np.flatnonzero(np.isin(self.owners, designs) & np.isfinite(self._values[:, 0]))
        places = places[self.owners[places].argsort(kind="stable")]
        firsts = np.flatnonzero(np.diff(self.owners[places])) + 1
        return np.split(places, firsts) if len(places) else []
