"""Tuning algorithms over instances, with conditional parameters."""
