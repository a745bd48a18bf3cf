"""Calls that fail, and selection on common random numbers."""
