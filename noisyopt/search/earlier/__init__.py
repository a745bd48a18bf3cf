"""Evaluations from before the run, which inform the search and never enter its interval."""
