"""Where the next calls go: to new points, or to points that have been called before."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Bools, Floats, Ints
from noisyopt.core.knowledge import KnowledgeGradient
from noisyopt.core.statistics import worth
from noisyopt.models.gp.regression import Prediction, Regression
from noisyopt.search.observations import distinct
from noisyopt.search.strategies.base import Context
from noisyopt.search.strategies.gp.beliefs import MOST_SITES, Beliefs
from noisyopt.search.strategies.gp.candidates import around, neighbours
from noisyopt.search.strategies.gp.minimum import Minimum
from noisyopt.selection.procedures.elite import ALLOCATIONS

_CHECKING = 0.15  # of the calls: more would catch a wrong model sooner, and teach it less
_CANCELLED = 0.9  # of the noise that a stream shares, which a call can count on cancelling
_REPEAT = 0.9  # of a new point's gain, for which a repeat is preferred, since it costs no time
_NO_GAIN = 1e-9  # of the values' spread: more tests a confident model sooner, and wastes calls
_HOPEFUL = 4  # candidates that are kept for the next turn: more carry more over, and take time
_LIKELY = 0.3  # the chance of keeping the limits, from which one is worth keeping
_REPAIRED = 10  # of the candidates that break a constraint, since each takes many of its calls


class Picker:
    """``hopeful`` has the rows of the last candidates that might turn out the best."""

    def __init__(self, context: Context, beliefs: Beliefs) -> None:
        self._context, self._beliefs = context, beliefs
        self.hopeful = np.empty((0, context.space.width))
        self._owed = 0.0  # calls that check the answer

    def pick(self, minimum: Minimum, count: int, pending: Floats, last: bool) -> Floats:
        """Each of the rows counts on those before it, and on the ``pending`` ones."""
        context, beliefs, rng = self._context, self._beliefs, self._context.rng
        frame, exact, best = beliefs.frame, context.noise.absent, beliefs.best_tried()
        near, most = neighbours(frame, context.constraints, minimum.row), 2 * len(frame.variable_of)
        near = beliefs.ranked(near)[:most] if len(near) > most else near
        fresh = [near, self.hopeful, around(frame, minimum, rng)]
        feasible = context.space.merged(context.constraints.feasible(np.vstack(fresh), _REPAIRED))
        tried = beliefs.rows[rng.integers(len(beliefs.rows), size=len(best))]
        rows, places = distinct(np.vstack([minimum.row, *pending, best, tried, feasible]))
        is_new, running = ~beliefs.has_tried(rows), places[1 : 1 + len(pending)]
        is_new[running] = False
        prediction = beliefs.objective.predict(x := frame.coordinates(rows))
        chances = beliefs.chances(x)
        hopes = np.where(chances > _LIKELY, prediction.means, np.inf)
        optimistic = np.argsort(hopes - np.sqrt(prediction.variances))[:_HOPEFUL]
        self.hopeful = rows[[hopes.argmin(), *optimistic]]

        knowledge = knowledge_of(beliefs.objective, prediction, chances, minimum)
        for index in running:
            knowledge.plan(index)
        picks: list[int] = []
        for turn in range(count):
            self._owed += _CHECKING
            if (self._owed >= 1 or (last and not turn)) and (is_new[0] or not exact):
                self._owed = self._owed % 1 if self._owed >= 1 else 0.0
                likely = chances >= min(chances[0], _LIKELY)
                pick = 0 if is_new[0] else self._repeat(prediction, ~is_new & likely, picks)
            elif exact:
                pick = int(np.where(is_new, knowledge.gains(), -1).argmax())
            else:
                room = max(1 - ((beliefs.sites + turn) / MOST_SITES) ** 2, 0)
                gains = knowledge.gains()
                pick = int((gains * np.where(is_new, _REPEAT * room, 1)).argmax())
                # A model that expects to learn nothing is more likely wrong than finished.
                if gains.max() < _NO_GAIN and room and (new := is_new & (chances > _LIKELY)).any():
                    pick = int(rng.choice(np.flatnonzero(new)))
            picks.append(pick)
            is_new[pick] = False
            if turn < count - 1:
                knowledge.plan(pick)
        return rows[picks]

    def _repeat(self, prediction: Prediction, tried: Bools, picks: list[int]) -> int:
        """By the allocation rule, for which the model's belief counts as the calls it is worth."""
        if len(places := np.flatnonzero(tried)) < 2:
            return 0
        noise = self._beliefs.objective.noise(prediction.means)
        counts = worth(noise, prediction.variances) + 1
        counts += np.bincount(np.array(picks, np.int64), minlength=len(counts))
        rule = ALLOCATIONS[self._context.allocation]
        return int(
            places[rule(prediction.means[places], noise[places], counts[places], 1, 1).argmax()]
        )


def knowledge_of(
    model: Regression, candidates: Prediction, chances: Floats, minimum: Minimum
) -> KnowledgeGradient:
    def covariances(which: Ints) -> Floats:
        return model.covariances(candidates[which], candidates)

    distances = np.linalg.norm(candidates.x - candidates.x[0], axis=1)
    noise = model.noise(candidates.means) * (1 - _CANCELLED * model.correlations(distances))
    local = minimum.curvature
    slopes = local.links(model, candidates) if local else np.empty((0, len(noise)))
    return KnowledgeGradient(
        candidates.means, candidates.variances, noise, chances, covariances, slopes
    )
