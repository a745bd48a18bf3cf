"""The ``noisyopt`` command."""

from noisyopt.cli.main import main

__all__ = ["main"]
