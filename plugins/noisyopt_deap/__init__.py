"""Noise-aware selection for DEAP: ``toolbox.register("select", OCBASelector(toolbox))``."""

from importlib.util import find_spec

if find_spec("deap") is None:
    raise ModuleNotFoundError("noisyopt_deap needs DEAP: run `pip install deap`", name="deap")

from noisyopt_deap.budget import BudgetSpent
from noisyopt_deap.selector import OCBASelector

__all__ = ["BudgetSpent", "OCBASelector"]
