"""The search methods by name, each with its settings and the strategy that carries it out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

from noisyopt.search.methods import MRAS, CrossEntropy, GaussianProcess, Method
from noisyopt.search.space.genes import Space
from noisyopt.search.strategies.base import Context, Strategy
from noisyopt.search.strategies.ce.basins import Basins
from noisyopt.search.strategies.ce.strategy import CrossEntropyRun
from noisyopt.search.strategies.ce.textbook import TextbookCrossEntropy
from noisyopt.search.strategies.gp import limits
from noisyopt.search.strategies.gp.strategy import GaussianProcessSearch
from noisyopt.search.strategies.mras.strategy import ModelReference
from noisyopt.search.strategies.restarts import Restarts


class Registered(NamedTuple):
    defaults: Method
    strategy: Callable[[Context, Any], Strategy]  # is given settings of the defaults' class
    objection: Callable[[Space, int], str] = lambda space, budget: ""  # why it cannot run
    chooses: bool = False  # whether it settles on one answer, which the clean-up need only measure


def _cross_entropy(context: Context, settings: CrossEntropy) -> Strategy:
    if settings.textbook:
        return Restarts(lambda _: TextbookCrossEntropy(context, settings))
    if len(context.space.axes) and not context.log.has_merit:
        return Basins(context, settings)
    return Restarts(lambda restarts: CrossEntropyRun(context, settings, restarts))


def _mras(context: Context, settings: MRAS) -> Strategy:
    return Restarts(lambda _: ModelReference(context, settings))


METHODS = {
    "ce": Registered(CrossEntropy(), _cross_entropy),
    "mras": Registered(MRAS(), _mras),
    "gp": Registered(GaussianProcess(), GaussianProcessSearch, limits.objection, chooses=True),
}


def make_strategy(context: Context, settings: Method) -> Strategy:
    return METHODS[name_of(settings)].strategy(context, settings)


def describe_method(settings: Method) -> dict[str, Any]:
    """Its name and the settings that were changed, so that a new setting changes no journal."""
    defaults = METHODS[name := name_of(settings)].defaults
    changed = {k: v for k, v in asdict(settings).items() if v != getattr(defaults, k)}
    return {"name": name, **changed}


def name_of(settings: Method) -> str:
    for name, registered in METHODS.items():
        if isinstance(settings, type(registered.defaults)):
            return name
    raise ValueError(f"method {settings!r} has no entry in METHODS")
