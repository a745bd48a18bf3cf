"""What a pickled selector keeps of its toolbox."""

from __future__ import annotations

import pickle
import warnings
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from types import SimpleNamespace
from typing import Any

from noisyopt_deap.streams import registered

_probing = ContextVar("probing", default=False)


def picklable_tools(toolbox: Any) -> dict[str, Any]:
    """``evaluate`` and ``map``, unless pickle refuses them, as it does a pool's ``map``."""
    if _probing.get():  # a tool refers back to the selector
        return {}
    token = _probing.set(True)
    try:
        tools = {name: registered(toolbox, name) for name in ("evaluate", "map")}
        return {name: tool for name, tool in tools.items() if tool and _pickles(tool)}
    finally:
        _probing.reset(token)


class StandIn(SimpleNamespace):
    """The toolbox of a selector that has been loaded."""

    def __init__(self, **tools: Any) -> None:
        super().__init__(**{"map": _serial_map, **tools})


def _pickles(tool: Any) -> bool:
    try:
        pickle.dumps(tool)
    except Exception:  # each kind of object refuses in its own way
        return False
    return True


def _serial_map(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterable[Any]:
    warnings.warn(
        "The checkpoint could not hold toolbox.map, so replications run one at a time. Set "
        "`selector.toolbox = toolbox` after loading it.",
        stacklevel=1,
    )
    return map(function, items)
