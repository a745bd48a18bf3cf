"""Where the next calls go: to new points, or to points that have been called before."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.observations import distinct
from noisyopt.search.strategies.base import Context
from noisyopt.search.strategies.gp.beliefs import MOST_SITES, Beliefs
from noisyopt.search.strategies.gp.candidates import around
from noisyopt.search.strategies.gp.knowledge import KnowledgeGradient
from noisyopt.search.strategies.gp.minimum import Minimum

_AT_THE_ANSWER = 0.15  # of the calls: more would catch a wrong model sooner, and teach it less
_FOR_LOSSES = 0.3  # of the calls, while lopsided outliers may mislead: more finds that out sooner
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
        self._owed = 0.0  # calls at the answer

    def pick(self, minimum: Minimum, count: int, pending: Floats, last: bool) -> Floats:
        """Each of the rows counts on those before it, and on the ``pending`` ones."""
        context, beliefs, rng = self._context, self._beliefs, self._context.rng
        frame, exact, best = beliefs.frame, context.noise.absent, beliefs.best_tried()
        fresh = [frame.neighbours(minimum.row), self.hopeful, around(frame, minimum, rng)]
        feasible = context.constraints.feasible(np.vstack(fresh), _REPAIRED)
        tried = beliefs.rows[rng.integers(len(beliefs.rows), size=len(best))]
        rows, places = distinct(np.vstack([minimum.row, *pending, best, tried, feasible]))
        is_new, running = ~beliefs.has_tried(rows), places[1 : 1 + len(pending)]
        is_new[running] = False
        prediction = beliefs.objective.predict(x := frame.coordinates(rows))
        chances = beliefs.chances(x)
        hopes = np.where(chances > _LIKELY, prediction.means, np.inf)
        optimistic = np.argsort(hopes - np.sqrt(prediction.variances))[:_HOPEFUL]
        self.hopeful = rows[[hopes.argmin(), *optimistic]]
        suspects = beliefs.losses.suspects(beliefs.objective.values(prediction.means), chances)

        knowledge = KnowledgeGradient(beliefs.objective, prediction, chances, minimum.curvature)
        for index in running:
            knowledge.plan(index)
        picks: list[int] = []
        for turn in range(count):
            self._owed += _AT_THE_ANSWER
            if (self._owed >= 1 or (last and not turn)) and (is_new[0] or not exact):
                self._owed, pick = self._owed % 1 if self._owed >= 1 else 0.0, 0
            elif len(suspects) and rng.random() < _FOR_LOSSES:
                pick = int(rng.choice(suspects))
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
