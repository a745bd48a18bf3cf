"""Warnings for loops in which the selector, as it is set, would do harm."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import pairwise
from types import FrameType
from typing import Any

from deap import base, tools

from noisyopt_deap.hall import HallOfFame

_WEAK_CUT = 2 / 3  # keeping more than this share presses far less than tournaments of 3 do
_FEW = 1 / 4  # of the population: the best so few are no parents to use again and again
_PATIENCE = {"weak cut": 2, "whole front": 2, "same few": 20}  # calls in a row
_ISLAND_WEIGHT = 0.1  # of a call, if all are strangers: it may be just another island
_COMPARISONS = ("__lt__", "__le__", "__gt__", "__ge__", "dominates")
_PACKAGES = ("noisyopt", "noisyopt_deap", "deap")

_MESSAGES = {
    "weak cut": (
        "select was asked for {k} of {n} and returned the best {k}, but the loop uses them as "
        "parents, so there is almost no selection pressure. Write OCBASelector(toolbox, "
        "tournsize=3) to hold tournaments."
    ),
    "whole front": (
        "With several weights, select works as selNSGA2 does, and returns everyone when asked for "
        "{k} of {n}. So this loop selects nothing. Write OCBASelector(toolbox, "
        "select=tools.selTournament, tournsize=3), or for NSGA-II use eaMuPlusLambda."
    ),
    "same few": (
        "select keeps returning the best {k} of a population that hardly changes. If they are "
        "parents, write OCBASelector(toolbox, tournsize=3), or name the selector that the loop "
        "had, as in select=tools.selRandom. If the best are meant, pass select=tools.selBest."
    ),
    "stock hall": (
        "The fitness is noisy, so the tools.{kind} in `{name}` keeps the luckiest evaluations and "
        "not the best individuals. Write `{name} = selector.hall_of_fame(n)`, and take the answer "
        "from selector.cleanup(population)."
    ),
    "changed genome": (
        "toolbox.evaluate changes the genome that it is given. The selector evaluates copies, so "
        "its estimates and intervals are for what evaluate makes of an individual, and not for "
        "the individual as it stands. Move the change into toolbox.mutate; or, if only "
        "bookkeeping changes, give OCBASelector a key= that leaves it out."
    ),
    "more arguments": (
        "toolbox.evaluate needs more than an individual, so the selector cannot evaluate again, "
        "and selects on the loop's own values with no budget. Bind the other arguments before "
        'each selection, as in toolbox.register("evaluate", function, opponents=best). '
        "If the loop passes a seed, leave that out, and the selector will give one."
    ),
    "own order": (
        "The fitness compares in a way of its own, which selection follows. But the extra "
        "evaluations, the hall of fame and the clean-up go by its values and weights. Let evaluate "
        "return values that rank as they stand."
    ),
    "unconfirmed": "{message}",
}


class Advice:
    """Each warning is given once, at the user's own line."""

    def __init__(self, given: Iterable[str] = ()) -> None:
        self.given = set(given)
        self._last_keys: set[Hashable] = set()
        self._strangers = 0  # in the latest generation
        self._streaks: dict[str, float] = dict.fromkeys(_PATIENCE, 0.0)

    def warn(self, topic: str, **details: object) -> None:
        if topic not in self.given:
            self.given.add(topic)
            depth = len(list(_frames_to_user()))
            warnings.warn(_MESSAGES[topic].format(**details), stacklevel=depth)

    def see_generation(self, keys: Sequence[Hashable], newcomers: Sequence[Hashable]) -> None:
        """The newcomers have values that no selection has seen. Of those, a genome that was in
        the last generation is no stranger."""
        self._strangers = sum(key not in self._last_keys for key in newcomers)
        self._last_keys = set(keys)

    def check_cut(self, k: int, n: int, changed: int, several: bool) -> None:
        """After a call that kept the best k of n, of which ``changed`` have new values.

        Had the last k been survivors, no more than the rest could be strangers now.
        """
        strangers, self._strangers = self._strangers, 0
        were_parents = strangers > 2 * max(n - k, 0)
        signs = {
            "weak cut": not several and k > _WEAK_CUT * n and were_parents,
            "whole front": several and k >= n and were_parents,
            "same few": k <= _FEW * n and changed <= k,
        }
        weight = 1 if strangers < n else _ISLAND_WEIGHT
        for topic, shows in signs.items():
            self._streaks[topic] = self._streaks[topic] + weight if shows else 0
            if self._streaks[topic] >= _PATIENCE[topic]:
                self.warn(topic, k=k, n=n)

    def check_order(self, fitnesses: Sequence[Any]) -> None:
        """For a class of fitness that overrides a comparison."""
        kind = type(fitnesses[0]) if fitnesses else base.Fitness
        for name in _COMPARISONS:
            stock = getattr(base.Fitness, name)
            theirs = getattr(kind, name, stock)
            is_own = not getattr(theirs, "__module__", "deap").startswith("deap")
            if is_own and any(theirs(a, b) != stock(a, b) for a, b in pairwise(fitnesses)):
                self.warn("own order")

    def check_halls(self, has_seen: Callable[[Any], bool]) -> None:
        """A loop never shows its hall of fame to ``select``, so the callers' variables are read.

        A hall belongs to this run if the selector ``has_seen`` its best member's value.
        """
        for frame in reversed(list(_frames_to_user())):
            for name, value in list(frame.f_locals.items()):
                kind = type(value)
                is_stock = issubclass(kind, tools.HallOfFame) and kind is not HallOfFame
                if is_stock and len(value) and has_seen(value[0]):
                    self.warn("stock hall", name=name, kind=kind.__name__)


def _frames_to_user() -> Iterator[FrameType]:
    """From the caller of this function, up to and with the first frame of the user's code."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        yield frame
        if frame.f_globals.get("__name__", "").partition(".")[0] not in _PACKAGES:
            return
        frame = frame.f_back
