"""What the log says about the objective, its noisy constraints and its failures."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from noisyopt.core.arrays import Bools, Floats
from noisyopt.models.gp.regression import Regression
from noisyopt.search.observations import Samples, distinct
from noisyopt.search.space.frame import Frame
from noisyopt.search.strategies.base import Context
from noisyopt.search.strategies.gp.earlier import EarlierModel

MOST_SITES = 300  # different points in a model: more fit closer, at a cost that is their cube
_TOO_MANY_SITES, _KEPT_SITES = 360, 200  # where repeats are of no use, or calls were inherited
_BEST_TRIED = 15  # points that are weighed again in each turn: more take more time
_BEYOND_CHANCE = 0.2  # in the failure rate: less keeps further from failures, and from good points
_SURE = 2.0  # deviations by which the answer is to pass its check: more is surer, and costs value


@dataclass(frozen=True)
class Limit:
    """The expected value of a model's output is to lie between ``low`` and ``high``."""

    model: Regression
    low: float
    high: float

    def slacks(self, x: Floats, margin: float, errors: float) -> tuple[Floats, Floats]:
        """For each finite side, the warped distance inside it, and that distance's deviation.

        The limits are drawn in by ``margin`` deviations of one call. The check that follows has an
        error of ``errors`` such deviations.
        """
        prediction = self.model.predict(x)
        ends = self.model.warped(np.array([self.low, self.high]))
        sides = np.isfinite([self.low, self.high])
        noise = np.sqrt(self.model.noise(np.clip(prediction.means, *ends)))
        inside = np.array([prediction.means - ends[0], ends[1] - prediction.means])[sides]
        scale = self.model.understatement
        deviations = np.sqrt(prediction.variances + (errors * noise) ** 2)
        return inside - margin * scale * noise, scale * deviations


class Beliefs:
    """``rows`` are the different points that have worked, and ``x`` their coordinates.

    ``failed`` has a row for each call in the frame that has not. With a model of ``earlier``
    calls, the first ``earlier_sites`` rows are theirs. ``calls`` and ``sites`` never count those.
    """

    def __init__(self, context: Context, earlier: EarlierModel | None = None) -> None:
        self._context, self._earlier = context, earlier
        self.frame = earlier.frame if earlier else Frame.first(context.space)
        self.rows, self.x = np.empty((0, context.space.width)), np.empty((0, 0))
        self.failed, self.calls, self.sites = self.rows, 0, 0
        self._kept: Bools = np.empty(0, bool)  # which of the log's calls are modelled
        self._called: set[bytes] = set()
        self._is_skewed = False  # once it is, warping the values would lead away from their mean
        self._start_afresh()

    def _start_afresh(self) -> None:
        merit = self._context.merit
        self.earlier_sites = earlier = len(self._earlier.rows) if self._earlier else 0
        self.objective = Regression(plain=self._is_skewed, earlier=earlier)
        self._failures = Regression(0.0)
        self._limits = [
            Limit(Regression(low if high == math.inf else high, earlier=earlier), low, high)
            for low, high in (merit.constraints.limits.tolist() if merit else ())
        ]
        self.limits: list[Limit] = []  # those that have a fit
        self.failure_limit: Limit | None = None

    @property
    def is_limited(self) -> bool:
        return bool(self.limits or self.failure_limit)

    @property
    def outputs(self) -> list[Regression]:
        """The models of the objective and of each noisy constraint, whether fitted or not."""
        return [self.objective, *(limit.model for limit in self._limits)]

    def narrow_to(self, frame: Frame) -> None:
        """Model only the calls within this frame, and those that are yet to come."""
        self._kept &= frame.holds(self._context.log.samples.rows)
        self.frame = frame
        if self._earlier:
            self._earlier.choose_within(frame)
        self._start_afresh()
        self.update(None)

    def update(self, best: Floats | None) -> None:
        everything, exact = self._context.log.samples, self._context.noise.absent
        self._take_in(everything)
        self._forget_surplus(everything, best)
        samples = everything[self._kept]
        if not (worked := samples.objective < np.inf).any():
            return
        self.frame = frame = self.frame.holding(samples.rows, best)
        modelled, self.failed = samples[worked], samples.rows[~worked]
        self.rows, owners = distinct(modelled.rows)
        self.sites = len(self.rows)
        if earlier := self._earlier:
            modelled = Samples.join([earlier.aligned_with(everything), modelled])
            owners = np.append(earlier.owners, self.earlier_sites + owners)
            self.rows = np.vstack([earlier.rows, self.rows])
        self.x, values = frame.coordinates(self.rows), modelled.outputs.T

        def fit(model: Regression, outputs: Floats) -> None:
            model.fit(frame, self.x, owners, outputs, modelled.streams, exact)

        if self._context.noise.skew and not self._is_skewed:
            self._is_skewed, self.objective = (
                True,
                Regression(plain=True, earlier=self.earlier_sites),
            )
        fit(self.objective, values[0])
        for limit, outputs in zip(self._limits, values[1:], strict=True):
            fit(limit.model, outputs)
        self.limits = [limit for limit in self._limits if limit.model.is_fitted]
        if not worked.all():
            self._fit_failures(samples)

    def has_tried(self, rows: Floats) -> Bools:
        return np.array([row.tobytes() in self._called for row in rows], bool)

    def ranked(self, rows: Floats) -> Floats:
        """Best first. Those that break a limit go last, by how far they do."""
        x = self.frame.coordinates(rows)
        shortfalls = np.maximum(-self.slacks(x), 0).sum(axis=0)
        return rows[np.lexsort((self.objective.means(x), shortfalls))]

    def best_tried(self) -> Floats:
        """The best few of ``rows`` by the model, best first."""
        # A point that worked before this run may be one that fails now.
        first = self.earlier_sites if self._context.log.has_failed else 0
        if self.is_limited:
            return self.ranked(self.rows[first:])[:_BEST_TRIED]
        return self.rows[first + self.objective.site_means[first:].argsort()[:_BEST_TRIED]]

    def slacks(self, x: Floats) -> Floats:
        """A row for each side of each limit. The answer must have none below 0."""
        rows = [np.empty((0, len(x)))]
        for limit in self.limits:
            inside, deviations = limit.slacks(x, *self._check)
            rows.append(inside - _SURE * deviations)
        if self.failure_limit:
            rows.append(self.failure_limit.slacks(x, 0.0, 0.0)[0])
        return np.vstack(rows)

    def chances(self, x: Floats) -> Floats:
        """The probability that each point keeps all the limits, and works."""
        chances = np.ones(len(x))
        for limit in self.limits:
            margin, errors = self._check
            inside, deviations = limit.slacks(x, margin + _SURE * errors, 0.0)
            chances *= special.ndtr(inside / deviations).prod(axis=0)
        if self.failure_limit:
            inside, deviations = self.failure_limit.slacks(x, 0.0, 0.0)
            chances *= special.ndtr(inside / deviations)[0] ** 2
        return chances

    @property
    def _check(self) -> tuple[float, float]:
        """What the clean-up's check needs, and its error, in deviations of one call."""
        assert self._context.merit is not None
        margins, one = self._context.merit.margins, np.ones(1)
        return float(margins.sizes(one, 0)[0]), 1 / math.sqrt(margins.checks)

    def _take_in(self, samples: Samples) -> None:
        self._called.update(map(np.ndarray.tobytes, samples.rows[self.calls :]))
        self._kept = np.append(self._kept, ~np.isnan(samples.objective[self.calls :]))
        self.calls = len(self._kept)

    def _fit_failures(self, samples: Samples) -> None:
        rows, owners = distinct(samples.rows)
        failed, model = (samples.objective == np.inf).astype(float), self._failures
        model.fit(self.frame, self.frame.coordinates(rows), owners, failed, samples.streams, False)
        self.sites, self.failure_limit = len(rows), None
        if model.is_fitted:
            # Failures at a point that had worked are by chance, as are those of the safest places.
            first_successes = np.full(len(rows), len(owners))
            np.minimum.at(first_successes, owners[failed == 0], np.flatnonzero(failed == 0))
            repeats = failed[np.arange(len(owners)) > first_successes[owners]]
            by_repeats = (repeats.sum() + 0.5) / (len(repeats) + 1)
            by_places = max(float(np.quantile(model.values(model.site_means), 0.1)), 0.0)
            usual = min(by_places, by_repeats)
            self.failure_limit = Limit(model, -math.inf, usual + _BEYOND_CHANCE)

    def _forget_surplus(self, samples: Samples, best: Floats | None) -> None:
        """Of too many points, keep the first few and those nearest the best, whatever they gave."""
        rows, owners = distinct(samples.rows[self._kept])
        if len(rows) <= _TOO_MANY_SITES:
            return
        x = self.frame.coordinates(rows)
        if best is None:
            leading = samples.objective[self._kept].argsort()[: len(owners) // 10]
            centre = np.median(x[owners[leading]], axis=0)
        else:
            [centre] = self.frame.coordinates(best[None])
        distances = np.linalg.norm(x - centre, axis=1)
        distances[: _KEPT_SITES // 4] = 0
        self._kept[self._kept] = np.isin(owners, distances.argsort()[:_KEPT_SITES])
        self._start_afresh()
