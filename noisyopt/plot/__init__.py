"""Plots of results. Each takes Matplotlib Axes, or makes them, and returns them."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError("noisyopt.plot needs Matplotlib: pip install matplotlib") from error

from noisyopt.plot.curves import efficiency, target
from noisyopt.plot.designs import allocation, finalists
from noisyopt.plot.pareto import front
from noisyopt.plot.search import progress
from noisyopt.plot.slices import model

__all__ = ["allocation", "efficiency", "finalists", "front", "model", "progress", "target"]
