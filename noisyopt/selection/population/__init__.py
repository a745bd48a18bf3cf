"""Noise handling for any population-based optimiser. The plugins are thin layers over it."""

from noisyopt.selection.population.selector import EliteSelector

__all__ = ["EliteSelector"]
