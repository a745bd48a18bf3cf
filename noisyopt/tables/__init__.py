"""Results files as people save them. What is ambiguous gets a message, and never a guess."""

from noisyopt.tables.hints import Hints
from noisyopt.tables.results import Results, read_results

__all__ = ["Hints", "Results", "read_results"]
