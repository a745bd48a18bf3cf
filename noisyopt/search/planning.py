"""Fitting a search to a time limit, under which its budget is known only once calls are timed."""

from __future__ import annotations

from noisyopt.sampling.batch import Budget
from noisyopt.sampling.pace import TimedBudget
from noisyopt.search.observations import Samples
from noisyopt.search.result import History
from noisyopt.search.settings import SearchSettings
from noisyopt.search.state import MOST_KEPT, SearchState
from noisyopt.search.strategies.registry import name_of

_OFF = 2.0  # the factor by which a plan may miss the forecast: less starts anew more often
_LATEST = 0.25  # of the calls, after which starting anew loses more than a better plan gains
_NEGLIGIBLE = 0.03  # of the calls: a distribution does better without so few than fitted to them


class Planner:
    """A method and its rates are chosen for a budget. If that was far off, they are chosen anew.

    Smaller and later changes of the forecast reach the strategy through its context.
    """

    state: SearchState
    _planned: int  # the calls that it was made for

    def __init__(self, settings: SearchSettings, budget: Budget, key: int, sign: float) -> None:
        self._settings, self._budget, self._key, self._sign = settings, budget, key, sign
        self._history = History()
        self._plan()

    def plans_anew(self) -> bool:
        """Whether ``state`` has just been replaced."""
        budget, old = self._budget, self.state
        if not isinstance(budget, TimedBudget) or budget.spent > MOST_KEPT:
            return False
        near = 1 / _OFF < budget.capacity / self._planned < _OFF
        if near or budget.spent > _LATEST * budget.capacity:
            return False
        method = name_of(self._settings.for_calls(budget.capacity).method)
        if method == old.method == "gp":  # which has no rates to choose
            self._planned = budget.capacity
            return False
        self._plan()
        if old.made and (method == "gp" or budget.spent > _NEGLIGIBLE * budget.capacity):
            self.state.inherit(Samples.join(old.made))
        return True

    def _plan(self) -> None:
        budget, settings = self._budget, self._settings
        if isinstance(budget, TimedBudget):
            self._planned = budget.capacity
            settings = settings.for_calls(budget.capacity)
        self.state = SearchState(settings, budget, self._key, self._sign, self._history)
