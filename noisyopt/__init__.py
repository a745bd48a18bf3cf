"""Optimise noisy functions such as simulations, with error bars that hold."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from noisyopt.sampling.command import Command
from noisyopt.sampling.errors import Interrupted, ObjectiveError
from noisyopt.search.api import maximize, minimize, scipy_method
from noisyopt.search.methods import MRAS, CrossEntropy
from noisyopt.search.optimizer import Optimizer
from noisyopt.search.variables import Categorical, Integer, Permutation, Real
from noisyopt.selection.allocate import allocate
from noisyopt.selection.api import clean_up, compare_with_standard, select_best, select_top
from noisyopt.selection.front import select_pareto
from noisyopt.selection.population import EliteSelector
from noisyopt.selection.result import Selection

__version__ = "0.1.0"

__all__ = [
    "MRAS",
    "Categorical",
    "Command",
    "CrossEntropy",
    "EliteSelector",
    "Integer",
    "Interrupted",
    "ObjectiveError",
    "Optimizer",
    "Permutation",
    "Real",
    "Selection",
    "allocate",
    "clean_up",
    "compare_with_standard",
    "maximize",
    "minimize",
    "scipy_method",
    "select_best",
    "select_pareto",
    "select_top",
]

if TYPE_CHECKING:
    from noisyopt import plot as plot
    from noisyopt import testbed as testbed
else:

    def __getattr__(name: str) -> object:
        """These two load on first use, which keeps ``import noisyopt`` quick."""
        if name in ("plot", "testbed"):
            return _import_module(f"noisyopt.{name}")
        raise AttributeError(f"module 'noisyopt' has no attribute {name!r}")
