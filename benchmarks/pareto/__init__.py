"""Fronts and noisy constraints among given designs: ``python -m benchmarks.pareto``."""
