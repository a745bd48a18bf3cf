"""Means at points, with their errors, from values that were seen elsewhere."""
