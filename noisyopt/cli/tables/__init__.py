"""Results files as people save them. What is ambiguous gets a message, and never a guess."""

from noisyopt.cli.tables.hints import Hints
from noisyopt.cli.tables.results import Results, read_results

__all__ = ["Hints", "Results", "read_results"]
