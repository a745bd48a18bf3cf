"""Which earlier calls the model takes in, and their values on the scale of the new calls."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.models.alignment import alignment
from noisyopt.models.gp.regression import Regression
from noisyopt.search.earlier.evidence import Evidence, excesses, ranking
from noisyopt.search.observations import Samples, distinct
from noisyopt.search.space.frame import Frame

EARLIER_SITES = 300  # points in a model: more fit closer, at a cost that is their cube
_MOST_REPEATS = 20  # calls at one of them: more know it better, and slow every fit
_GOOD_SHARE = 0.7  # of those points, that lie where values are good: more see less of the rest
_RELIEF = 10.0  # noise deviations above the best that count as good: more see slopes, and walls
_AT_ONCE = 2_000  # predictions: more take more memory


class EarlierModel:
    """A model of each output as it was, from the earlier calls alone.

    It chooses a few hundred ``rows`` by where they lie. To go by their own values would choose the
    lucky ones. ``owners`` tells at which of them each of the chosen calls was.
    """

    def __init__(self, earlier: Evidence, frame: Frame) -> None:
        self._earlier, self.frame = earlier, frame.holding(earlier.rows, None)
        self._x = self.frame.coordinates(earlier.rows)
        self._fit(np.arange(len(self._x))[:EARLIER_SITES])
        if self.is_fitted and len(self._x) > EARLIER_SITES:
            self._fit(self._telling(np.arange(len(self._x))))

    @property
    def is_fitted(self) -> bool:
        return all(model.is_fitted for model in self._models)

    def choose_within(self, frame: Frame) -> None:
        self._choose(self._telling(np.flatnonzero(frame.holds(self._earlier.rows))))

    def aligned_with(self, new: Samples) -> Samples:
        """The chosen calls, with each output shifted and scaled as far as the new calls demand."""
        new = new[np.isfinite(new.objective)]
        x, outputs = self.frame.coordinates(new.rows), self._calls.outputs.copy()
        for model, then, now in zip(self._models, outputs.T, new.outputs.T, strict=True):
            means, deviations = model.forecast(x)
            line = alignment(model.values(means), deviations * model.slopes_of_values(means), now)
            then[:] = line(then)
        return replace(self._calls, values=outputs.reshape(self._calls.values.shape))

    def _choose(self, points: Ints) -> None:
        owners = self._earlier.owners
        calls = [np.flatnonzero(owners == point)[:_MOST_REPEATS] for point in points]
        self._calls = self._earlier.calls[np.concatenate([points[:0], *calls])]
        self.rows, self.owners = distinct(self._calls.rows)

    def _fit(self, points: Ints) -> None:
        self._choose(points)
        self._models = [Regression() for _ in self._calls.outputs.T]
        for model, values in zip(self._models, self._calls.outputs.T, strict=True):
            model.fit(self.frame, self._x[points], self.owners, values, self._calls.streams, False)

    def _telling(self, points: Ints) -> Ints:
        """Those of these points that tell most about the best one."""
        if len(points) <= EARLIER_SITES:
            return points
        x, limits, objective = self._x[points], self._earlier.limits, self._models[0]
        expected = np.column_stack([_expected(model, x) for model in self._models])
        order = ranking(expected, limits)
        best = objective.warped(expected[order[:1], 0])
        relief = objective.values(best + _RELIEF * np.sqrt(objective.noise(best)))
        near = np.count_nonzero((expected[:, 0] <= relief) & (excesses(expected, limits) == 0))
        wanted = int(_GOOD_SHARE * EARLIER_SITES)
        # The points are in a random order, so the first of them are a fair sample.
        good = np.sort(order[: max(near, wanted)])[:wanted]
        others = np.setdiff1d(order, good)[: EARLIER_SITES - wanted]
        return points[np.append(good, others)]


def _expected(model: Regression, x: Floats) -> Floats:
    parts = np.split(x, range(_AT_ONCE, len(x), _AT_ONCE))
    return model.values(np.concatenate([model.means(part) for part in parts]))
