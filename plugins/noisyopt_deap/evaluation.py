"""Further evaluations, through the user's toolbox."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Hashable
from functools import partial
from typing import Any

from noisyopt_deap.advice import Advice
from noisyopt_deap.bookkeeping import notes_among
from noisyopt_deap.copies import Values
from noisyopt_deap.fitness import Ledger
from noisyopt_deap.genome import Names


class Evaluator:
    """Evaluates copies of ``designs``, which are by key, and sees what that does to them."""

    def __init__(
        self, toolbox: Any, ledger: Ledger, designs: dict[Hashable, Any], advice: Advice
    ) -> None:
        self._toolbox, self._ledger, self._designs, self._advice = toolbox, ledger, designs, advice
        self.notes: Names = frozenset()  # that evaluate was found to leave

    def __call__(self, keys: list[Any]) -> list[Values]:
        toolbox, ledger = self._toolbox, self._ledger
        originals = [self._designs[key] for key in keys]
        batch = list(map(getattr(toolbox, "clone", copy.deepcopy), originals))
        rows = list(map(ledger.values, originals, toolbox.map(toolbox.evaluate, batch)))
        for key, values in zip(keys, rows, strict=False):
            ledger.copies.note_replication(key, values)
        if keys != list(map(ledger.key_of, batch)):
            self._account_for_changes(originals, batch)
        return rows

    def _account_for_changes(self, before: list[Any], after: list[Any]) -> None:
        groups = before, after, self._designs.values()
        notes = notes_among(*(list(map(self._ledger.genome, group)) for group in groups))
        if notes is None:
            self._advice.warn("changed genome")
        else:
            self.notes |= notes


def require_evaluate(toolbox: Any) -> None:
    if not hasattr(toolbox, "evaluate"):
        raise AttributeError(
            'the toolbox has no evaluate: call toolbox.register("evaluate", function), or '
            "after loading a checkpoint set `selector.toolbox = toolbox`"
        )


def accepts(function: Any, *args: Any, **keywords: Any) -> bool:
    """True also if its signature cannot be read."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return True
    try:
        signature.bind(*args, **keywords)
    except TypeError:
        return False
    return True


def is_same_function(first: Any, second: Any) -> bool:
    """Registering one function twice, with the same arguments, makes two partials."""
    if not (isinstance(first, partial) and isinstance(second, partial)):
        return first is second or (
            (inspect.ismethod(first) or _is_plain(first)) and first == second
        )
    if len(first.args) != len(second.args) or list(first.keywords) != list(second.keywords):
        return False
    parts = ((each.func, *each.args, *each.keywords.values()) for each in (first, second))
    return all(map(is_same_function, *parts))


def _is_plain(value: Any) -> bool:
    return type(value) in (int, float, str)
