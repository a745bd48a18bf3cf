"""Integers under a total or a service level, and SimOpt's integer and constrained problems."""
